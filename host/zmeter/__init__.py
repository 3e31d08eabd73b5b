"""An impedance meter that knows how wrong it is."""

from zmeter.errors import Notice, ZmeterError

__version__ = "0.1.0"
__all__ = ["Notice", "ZmeterError"]
