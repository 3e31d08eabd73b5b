"""Starts the meter on a pyboard. State your own references and way of sampling here."""

from zmeter_device.boards.pyboard import Pyboard
from zmeter_device.boards.pyboard.dual_adc import DualAdc

Pyboard(DualAdc()).run()
