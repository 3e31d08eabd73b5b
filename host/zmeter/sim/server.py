"""Serves a virtual meter to other programs, on a pseudo-terminal or a loopback socket."""

import os
import select
import socket
import threading
import time
from contextlib import suppress

from zmeter.errors import ZmeterError
from zmeter.sim.meter import VirtualMeter

_IDLE_SECONDS = 0.05
_PATIENCE_SECONDS = 2.0  # with a client that has stopped reading; then the bytes are dropped


class PtyLine:
    connected = True  # a terminal cannot tell

    def __init__(self) -> None:
        import tty

        # Holding the client's end too keeps the terminal, and its raw mode, from one client to the next.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.port = os.ttyname(self._far)

    def receive(self, limit: int) -> bytes:
        with suppress(BlockingIOError):
            return os.read(self._near, limit)
        return b""

    def send(self, data: bytes) -> None:
        while data and select.select([], [self._near], [], _PATIENCE_SECONDS)[1]:
            with suppress(BlockingIOError):
                data = data[os.write(self._near, data) :]

    def wait(self) -> None:
        select.select([self._near], [], [], _IDLE_SECONDS)

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)


class SocketLine:
    """One client at a time, as on a cable. The next one waits until it leaves."""

    def __init__(self, number: int = 0) -> None:
        try:
            self._listener = socket.create_server(("127.0.0.1", number))
        except OSError as error:
            raise ZmeterError(
                f"Cannot listen on port {number} ({error.strerror}). Choose another, or 0 for any free one."
            ) from error
        self._client: socket.socket | None = None
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    @property
    def connected(self) -> bool:
        return self._client is not None

    def receive(self, limit: int) -> bytes:
        if not self._ready(0):
            return b""
        if self._client is None:
            self._client, _ = self._listener.accept()
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._client.settimeout(_PATIENCE_SECONDS)
            return b""
        with suppress(OSError):
            if data := self._client.recv(limit):
                return data
        self._hang_up()
        return b""

    def send(self, data: bytes) -> None:
        if self._client:
            with suppress(OSError):  # receive() finds out whether the client has gone
                self._client.sendall(data)

    def wait(self) -> None:
        self._ready(_IDLE_SECONDS)

    def close(self) -> None:
        self._hang_up()
        self._listener.close()

    def _ready(self, seconds: float) -> bool:
        return bool(select.select([self._client or self._listener], [], [], seconds)[0])

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None


def serve(meter: VirtualMeter, line: PtyLine | SocketLine, stop: threading.Event | None = None) -> None:
    """Run the meter on `line` until `stop` is set. While it is idle, its clock follows the real one."""
    meter.board.line = line
    while not (stop and stop.is_set()):
        if not meter.poll() or not line.connected:
            started = time.monotonic()
            line.wait()
            meter.board.milliseconds += 1000 * (time.monotonic() - started)
