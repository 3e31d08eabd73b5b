"""Bytes that survive a loss of power at any moment."""

import struct

from zmeter_device import const, errors
from zmeter_device.crc import crc32
from zmeter_device.errors import ScpiError

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from zmeter_device.board import Board
    from zmeter_device.crc import Bytes

_VERSION = const(1)
_MAGIC = const(b"ZMST")
_HEADER = const("<4sHI")  # magic, version, length of the body; the body and a CRC of all that follow
_HEADER_SIZE = const(10)


class Record:
    """Two copies, NAME.a and NAME.b, of which the first whole one counts.

    A save overwrites the copy that counts last, so there is always a whole one, old or new. It leaves both
    alike, so a copy that decays later cannot bring an older state back.
    """

    def __init__(self, board: "Board", name: str) -> None:
        self._board = board
        self._names = name + ".a", name + ".b"
        self._first_is_whole: bool | None = None

    def load(self) -> "memoryview | None":
        """What was saved last, or None if nothing was. Raises ScpiError if it cannot be read."""
        found = False
        self._first_is_whole = None
        for name in self._names:
            stored = self._board.load(name)
            if stored is None:
                continue
            found = True
            version = _version_if_whole(stored)
            if name == self._names[0]:
                self._first_is_whole = bool(version)
            if version > _VERSION:
                raise ScpiError(errors.INVALID_VERSION, name + " was written by newer firmware")
            if version:
                return memoryview(stored)[_HEADER_SIZE:-4]
            stored = None  # makes room for the other copy
        if found:
            raise ScpiError(errors.CORRUPT, "no stored copy is whole")
        return None

    def save(self, body: "Bytes") -> None:
        if self._first_is_whole is None:
            self._first_is_whole = bool(_version_if_whole(self._board.load(self._names[0]) or b""))
        header = struct.pack(_HEADER, _MAGIC, _VERSION, len(body))
        parts = header, body, struct.pack("<I", crc32(body, crc32(header, 0)))
        first, second = self._names
        names = (second, first) if self._first_is_whole else (first, second)
        self._first_is_whole = None
        try:
            for name in names:
                self._board.save(name, parts)
        except OSError as error:
            raise ScpiError(errors.STORAGE, f"{name} cannot be written: {error}") from None
        self._first_is_whole = True


def _version_if_whole(stored: bytes) -> int:
    """The version, or 0 for a damaged copy."""
    if len(stored) < _HEADER_SIZE + 4:
        return 0
    magic, version, length = struct.unpack_from(_HEADER, stored, 0)
    if magic != _MAGIC or len(stored) != _HEADER_SIZE + length + 4:
        return 0
    return int(version) if stored[-4:] == struct.pack("<I", crc32(memoryview(stored)[:-4], 0)) else 0
