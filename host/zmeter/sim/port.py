"""A pyserial port whose other end is a virtual meter in this process."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from serial import PortNotOpenError, SerialBase

from zmeter.sim.board import VirtualBoard

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class MemoryLine:
    def __init__(self) -> None:
        self.to_meter = bytearray()
        self.to_host = bytearray()

    def receive(self, limit: int) -> bytes:
        return _take(self.to_meter, limit)

    def send(self, data: bytes) -> None:
        self.to_host += data


class VirtualPort(SerialBase):
    """The meter works only while the port is used. A time-out passes on the meter's clock, at once."""

    def __init__(
        self, line: MemoryLine, board: VirtualBoard, poll: Callable[[], bool], timeout: float | None
    ) -> None:
        self._line, self._board, self._poll = line, board, poll
        super().__init__("sim", timeout=timeout)

    def open(self) -> None:
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

    def _reconfigure_port(self) -> None:
        """There is no baud rate or parity to set."""

    @property
    def in_waiting(self) -> int:
        self._require_open()
        if not self._line.to_host:
            self._poll()
        return len(self._line.to_host)

    def read(self, size: int = 1) -> bytes:
        self._require_open()
        board = self._board
        deadline = None if self.timeout is None else board.milliseconds + 1000 * self.timeout
        while len(self._line.to_host) < size:
            if not self._poll():
                board.milliseconds = max(board.milliseconds, deadline or 0)
                self._poll()  # a half-sent block may have timed out by now
                break
            if deadline is not None and board.milliseconds > deadline:
                break
        return _take(self._line.to_host, size)

    def write(self, data: "ReadableBuffer", /) -> int:
        """Returns once the meter has acted on the bytes, so a part swapped afterwards is swapped later."""
        self._require_open()
        sent = bytes(data)
        self._line.to_meter += sent
        for _ in range(sent.count(b"\n") or 1):
            self._poll()
        return len(sent)

    def reset_input_buffer(self) -> None:
        self._line.to_host.clear()

    def reset_output_buffer(self) -> None:
        self._line.to_meter.clear()

    def _require_open(self) -> None:
        if not self.is_open:
            raise PortNotOpenError


def _take(buffer: bytearray, count: int) -> bytes:
    taken = bytes(buffer[:count])
    del buffer[:count]
    return taken
