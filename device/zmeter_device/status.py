"""The error queue and the status registers of IEEE 488.2."""

from zmeter_device import errors
from zmeter_device.errors import ScpiError

QUEUE_LIMIT = 16
OPERATION_COMPLETE = 1

_POWER_ON = 128
_EVENT_OF_HUNDREDS = (0, 32, 16, 8, 4)  # command, execution, device and query error


class Status:
    def __init__(self) -> None:
        self.queue: list[str] = []
        self.events = _POWER_ON
        self.event_enable = 0
        self.service_enable = 0

    def report(self, error: ScpiError) -> None:
        self.events |= _EVENT_OF_HUNDREDS[-error.code // 100]
        if len(self.queue) < QUEUE_LIMIT:
            self.queue.append(error.reply())
        else:
            self.queue[-1] = ScpiError(errors.QUEUE_OVERFLOW).reply()

    def next_error(self) -> str:
        return self.queue.pop(0) if self.queue else '+0,"No error"'

    def take_events(self) -> int:
        events, self.events = self.events, 0
        return events

    def status_byte(self) -> int:
        byte = (4 if self.queue else 0) | (32 if self.events & self.event_enable else 0)
        return byte | (64 if byte & self.service_enable else 0)

    def clear(self) -> None:
        self.queue.clear()
        self.events = 0
