"""Starts the meter on a pyboard. State your own references and way of sampling here.

The board needs zmeter_device compiled, as `zmeter deploy` does: the source is too large for its heap.
"""

from zmeter_device.boards.pyboard import Pyboard
from zmeter_device.boards.pyboard.dual_adc import DualAdc

Pyboard(DualAdc()).run()
