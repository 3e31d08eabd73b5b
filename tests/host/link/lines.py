"""A port to a virtual meter on which things go wrong, at a chosen byte and on the meter's own clock."""

from dataclasses import dataclass

from serial import SerialBase, SerialException

from zmeter.link import Calibrator, Meter
from zmeter.sim import VirtualMeter

BOOT_NOISE = b'\x00\xff\xfeMicroPython v1.28 on 2026-01-01; PYBv1.1\r\n>>> #500018ZM\x01T@0000 #3512"\r\n'
SURVIVABLE = ("flip", "drop", "repeat", "noise", "stall", "reset")


class HostKilled(BaseException):
    """Like the end of a process, this passes every handler."""


@dataclass
class Fault:
    """It strikes once `after` more bytes have passed in its direction. Besides SURVIVABLE: unplug, kill.

    `size` is a bit to flip, a number of bytes, or the seconds of a stall. `then` is the next fault.
    """

    kind: str
    to_host: bool = True
    after: int = 0
    size: int = 1
    noise: bytes = BOOT_NOISE
    then: "Fault | None" = None


class FaultyPort(SerialBase):
    def __init__(self, meter):
        self.meter, self.fault = meter, None
        self.struck = self.stalled = self.reads = self.reconfigured = 0
        self.unplugged = False
        self.sent_by_meter = bytearray()  # before any fault
        self._inner = meter.open()
        self._arrived = bytearray()
        super().__init__("faulty", timeout=1)

    def open(self):
        self.is_open = True

    def close(self):
        self.is_open = False

    def _reconfigure_port(self):
        self.reconfigured += 1
        self._inner.timeout = self.timeout

    @property
    def in_waiting(self):
        return 0 if self.stalled else len(self._arrived)

    def write(self, data):
        self._require_cable()
        self._inner.write(self._through(bytes(data), to_host=False))
        return len(data)

    def read(self, size=1):
        self._require_cable()
        self.reads += 1
        while len(self._arrived) < size and not self.stalled:
            data = self._inner.read(max(self._inner.in_waiting, 1))
            if not data:
                break
            self.sent_by_meter += data
            self._arrived += self._through(data, to_host=True)
        count = size
        if self.stalled:  # what came before the stall is delivered, and the rest is late
            count = min(size, self._before_stall)
            self._before_stall -= count
            if not count:
                self.stalled -= self.timeout
                self.meter.board.milliseconds += 1000 * self.timeout
        taken = bytes(self._arrived[:count])
        del self._arrived[:count]
        return taken

    def _require_cable(self):
        if self.unplugged:
            raise SerialException("device reports readiness to read but returned no data")

    def _through(self, data, *, to_host):
        fault = self.fault
        if not fault or fault.to_host != to_host:
            return data
        if fault.after >= len(data):
            fault.after -= len(data)
            return data
        self.fault, self.struck = fault.then, self.struck + 1
        head, tail, size = data[: fault.after], data[fault.after :], fault.size
        match fault.kind:
            case "flip":
                return head + bytes([tail[0] ^ 1 << size % 8]) + tail[1:]
            case "drop":
                return head + tail[size:]
            case "repeat":
                return head + tail[:size] + tail
            case "noise":
                return head + fault.noise + tail
            case "stall":
                self.stalled, self._before_stall = size, len(self._arrived) + len(head) * to_host
                return data
            case "reset":
                self.meter.restart()
                self._inner.reset_input_buffer()
                if to_host:
                    return head + fault.noise
                self._arrived += fault.noise
                return tail
        if not to_host:
            self._inner.write(head)
        if fault.kind == "kill":
            raise HostKilled
        self.unplugged = True
        raise SerialException("device disconnected")


def on_faulty_line(dut="1k", hardware=None, **options):
    """A meter, and its port. Set `port.fault` to make something go wrong."""
    port = FaultyPort(VirtualMeter(dut, hardware))
    return Meter(port, **options), port


def calibrated(meter, virtual, plan):
    """Runs a plan with standards that are exactly as stated."""
    before = virtual.dut
    calibration = Calibrator(meter, plan).run(lambda step: setattr(virtual, "dut", step.impedance))
    virtual.dut = before
    return calibration
