"""The common commands of IEEE 488.2, and SCPI's SYSTem commands."""

import gc

from zmeter_device import __version__, errors, values
from zmeter_device.errors import ScpiError
from zmeter_device.reading import FAULTS
from zmeter_device.settings import Settings
from zmeter_device.status import OPERATION_COMPLETE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zmeter_device.firmware import Firmware
    from zmeter_device.scpi import Row


def _identify(firmware: "Firmware") -> str:
    return ",".join(("zmeter", firmware.board.model, firmware.board.serial_number, __version__))


def _reset(firmware: "Firmware") -> None:
    firmware.meter.settings = Settings(firmware.board)
    firmware.triggered = firmware.upload = None


def _save(firmware: "Firmware", register: str = "0") -> None:
    values.integer(register, 0, 0)
    firmware.saved_settings.save(firmware.meter.settings.pack())


def _recall(firmware: "Firmware", register: str = "0") -> None:
    values.integer(register, 0, 0)
    stored = firmware.saved_settings.load()
    if stored is None:
        raise ScpiError(errors.CONFLICT, "no settings have been saved")
    firmware.meter.settings.unpack(stored)


def _self_test(firmware: "Firmware") -> str:
    """Whatever is connected, a working source reaches at least one channel."""
    meter = firmware.meter
    return values.format_boolean(meter.read(meter.settings.frequency, 1).flags & FAULTS)


def _operation_complete(firmware: "Firmware") -> None:
    firmware.status.events |= OPERATION_COMPLETE


def _enable_events(firmware: "Firmware", mask: str) -> None:
    firmware.status.event_enable = values.integer(mask, 0, 255)


def _enable_service(firmware: "Firmware", mask: str) -> None:
    firmware.status.service_enable = values.integer(mask, 0, 255) & ~64


def _free_memory(firmware: "Firmware") -> str:
    mem_free = getattr(gc, "mem_free", None)
    if mem_free is None:
        return values.NOT_A_NUMBER
    gc.collect()
    return str(mem_free())


def _leave(firmware: "Firmware") -> None:
    firmware.running = False


COMMANDS: "tuple[Row, ...]" = (
    ("*IDN?", _identify),
    ("*OPT?", lambda _: "0"),
    ("*RST", _reset),
    ("*SAV [<register>]", _save),
    ("*RCL [<register>]", _recall),
    ("*TST?", _self_test),
    ("*CLS", lambda firmware: firmware.status.clear()),
    ("*ESE <mask>", _enable_events),
    ("*ESE?", lambda firmware: str(firmware.status.event_enable)),
    ("*ESR?", lambda firmware: str(firmware.status.take_events())),
    ("*SRE <mask>", _enable_service),
    ("*SRE?", lambda firmware: str(firmware.status.service_enable)),
    ("*STB?", lambda firmware: str(firmware.status.status_byte())),
    ("*OPC", _operation_complete),
    ("*OPC?", lambda _: "1"),
    ("*WAI", lambda _: None),  # commands never overlap
    ("SYSTem:ERRor[:NEXT]?", lambda firmware: firmware.status.next_error()),
    ("SYSTem:ERRor:COUNt?", lambda firmware: str(len(firmware.status.queue))),
    ("SYSTem:VERSion?", lambda _: "1999.0"),
    ("SYSTem:MEMory?", _free_memory),
    ("SYSTem:REPL", _leave),
)
