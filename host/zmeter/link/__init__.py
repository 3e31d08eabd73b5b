"""Talking to a meter over a serial port."""

from zmeter.link.check import Check, check_against
from zmeter.link.description import Description, Range
from zmeter.link.errors import LinkError, MeterError, ReadingError
from zmeter.link.meter import Meter
from zmeter.link.monitor import Monitor
from zmeter.link.plan import Plan, Step
from zmeter.link.ports import list_ports
from zmeter.link.procedure import Calibrator
from zmeter.link.recognition import WrongStandardError
from zmeter.link.replies import Samples
from zmeter.link.stream import Batch, RatioStream

__all__ = [
    "Batch",
    "Calibrator",
    "Check",
    "Description",
    "LinkError",
    "Meter",
    "MeterError",
    "Monitor",
    "Plan",
    "Range",
    "RatioStream",
    "ReadingError",
    "Samples",
    "Step",
    "WrongStandardError",
    "check_against",
    "list_ports",
]
