"""Opening a serial port, with a remedy for each way in which that fails."""

import errno
import sys

import serial

from zmeter.link.errors import LinkError

BAUD_RATE = 115200  # a USB port ignores it
WRITE_SECONDS = 5.0

_MISSING = "does not exist. Plug the meter in and find its port with `zmeter ports`, or try `--port sim`."
_BUSY = "is in use by another program. Close that (a terminal, an IDE, another zmeter), and try again."
_FORBIDDEN = (
    "may not be opened by this user. Join the group that owns it (usually dialout or uucp, as in "
    "`sudo usermod -aG dialout $USER`), and log in again."
)
_NOT_SERIAL = "is not a serial port. Find the meter's with `zmeter ports`."
_UNSERVED = "refuses the connection. Start `zmeter simulate --socket`, and use the port that it prints."


def open_port(url: str) -> serial.SerialBase:
    """`url` is the name of a device, or anything else that pyserial's `serial_for_url` takes."""
    try:
        return serial.serial_for_url(url, BAUD_RATE, write_timeout=WRITE_SECONDS, exclusive=True)
    except (OSError, ValueError) as error:
        raise LinkError(f"The port {url} {explain(error)}") from None


def explain(error: Exception) -> str:
    """Why a port did not open, and what to do, as the end of a sentence about it."""
    number, text = getattr(error, "errno", None), str(error)
    # On Windows pyserial gives only text, and there it is a busy port that denies access.
    if number in (errno.EBUSY, errno.EAGAIN) or (sys.platform == "win32" and "PermissionError" in text):
        return _BUSY
    if number in (errno.EACCES, errno.EPERM):
        return _FORBIDDEN
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return _MISSING
    if number == errno.EISDIR or "Could not configure port" in text:
        return _NOT_SERIAL
    if isinstance(error.__context__, ConnectionRefusedError):
        return _UNSERVED
    return f"cannot be opened ({text}). Check its name with `zmeter ports`."
