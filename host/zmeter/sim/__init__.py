"""Signals and a whole meter with known faults, for tests and for trying zmeter without hardware."""

from zmeter.sim.hardware import Hardware
from zmeter.sim.meter import VirtualMeter
from zmeter.sim.signals import SinePair, sine_pair

__all__ = ["Hardware", "SinePair", "VirtualMeter", "sine_pair"]
