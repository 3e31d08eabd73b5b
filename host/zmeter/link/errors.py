"""What can go wrong between the host and a meter."""

from zmeter.errors import Notice, ZmeterError


class LinkError(ZmeterError):
    """The port cannot be used, or no intact answer came through it."""


class MeterError(ZmeterError):
    """The meter refused a request. `code` is SCPI's number for the reason."""

    def __init__(self, message: str, code: int = 0) -> None:
        super().__init__(message)
        self.code = code


class ReadingError(ZmeterError):
    """The meter answered, but with no value: the signal clipped, or was not there.

    `code` is "clipping", "overrun" or "no_signal".
    """

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code

    @property
    def notice(self) -> Notice:
        return Notice(self.code, str(self))
