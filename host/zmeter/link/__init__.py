"""Talking to a meter over a serial port."""

from zmeter.link.description import Description, Range
from zmeter.link.errors import LinkError, MeterError, ReadingError
from zmeter.link.meter import Meter
from zmeter.link.replies import Samples
from zmeter.link.stream import Batch, RatioStream

__all__ = [
    "Batch",
    "Description",
    "LinkError",
    "Meter",
    "MeterError",
    "Range",
    "RatioStream",
    "ReadingError",
    "Samples",
]
