"""Cuts the bytes from the serial port into lines, in fixed memory."""

from zmeter_device import errors
from zmeter_device.board import Board, elapsed_ms
from zmeter_device.errors import ScpiError

LINE_LIMIT = 4096
BLOCK_LIMIT = 512  # with its command, well inside a pyboard's 1024-byte USB buffer
BLOCK_TIMEOUT_MS = 500

_TEXT, _STRING, _HASH, _LENGTH, _BLOCK, _DISCARD = range(6)
_LF = 10
_KEPT_OF_A_BAD_LINE = 9  # enough to read the tag of a checked request


class LineReader:
    """Follows strings and blocks just far enough to know which line feeds are data."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._chunk = bytearray(64)
        self._taken = self._arrived = 0
        self._heard_at = 0
        self._line = bytearray(LINE_LIMIT)
        self._length = 0
        self._state = _TEXT
        self._quote = self._digits_left = self._block_left = 0
        self._error: ScpiError | None = None

    def read(self) -> "tuple[bytes, ScpiError | None] | None":
        """The next line and what spoilt it, if anything did. None until a line is complete."""
        while True:
            while self._taken < self._arrived:
                byte = self._chunk[self._taken]
                self._taken += 1
                if byte == _LF and self._state != _BLOCK:
                    return self._finish()
                self._take(byte)
            self._taken, self._arrived = 0, self._board.read(self._chunk)
            if not self._arrived:
                break
            self._heard_at = self._board.ticks_ms()
        if self._state == _BLOCK and elapsed_ms(self._board, self._heard_at) >= BLOCK_TIMEOUT_MS:
            self._spoil(errors.INVALID_BLOCK, "the block stopped short")
            return self._finish()
        return None

    def _take(self, byte: int) -> None:
        state = self._state
        if state == _DISCARD:
            return
        if self._length == LINE_LIMIT:
            self._spoil(errors.INPUT_OVERRUN, f"a line holds at most {LINE_LIMIT} bytes")
            return
        self._line[self._length] = byte
        self._length += 1
        if state == _BLOCK:
            self._block_left -= 1
            if not self._block_left:
                self._state = _TEXT
        elif state == _STRING:
            if byte == self._quote:
                self._state = _TEXT
        elif state == _HASH and 0x31 <= byte <= 0x39:
            self._state, self._digits_left, self._block_left = _LENGTH, byte - 0x30, 0
        elif state == _LENGTH and 0x30 <= byte <= 0x39:
            self._take_length_digit(byte - 0x30)
        elif byte == 0x22 or byte == 0x27:
            self._state, self._quote = _STRING, byte
        else:
            self._state = _HASH if byte == 0x23 else _TEXT

    def _take_length_digit(self, digit: int) -> None:
        self._block_left = 10 * self._block_left + digit
        self._digits_left -= 1
        if self._block_left > BLOCK_LIMIT:
            self._spoil(errors.TOO_MUCH_DATA, f"a block holds at most {BLOCK_LIMIT} bytes")
        elif not self._digits_left:
            self._state = _BLOCK if self._block_left else _TEXT

    def _spoil(self, kind: tuple[int, str], detail: str) -> None:
        self._state, self._error = _DISCARD, ScpiError(kind, detail)
        self._length = min(self._length, _KEPT_OF_A_BAD_LINE)

    def _finish(self) -> "tuple[bytes, ScpiError | None]":
        length, error = self._length, self._error
        self._length, self._state, self._error = 0, _TEXT, None
        return bytes(memoryview(self._line)[:length]), error
