"""SCPI's numbered errors."""

SYNTAX = -102, "Syntax error"
DATA_TYPE = -104, "Data type error"
EXTRA_PARAMETER = -108, "Parameter not allowed"
MISSING_PARAMETER = -109, "Missing parameter"
UNDEFINED_HEADER = -113, "Undefined header"
INVALID_SUFFIX = -131, "Invalid suffix"
INVALID_BLOCK = -161, "Invalid block data"
ABORTED = -200, "Execution error"
CONFLICT = -221, "Settings conflict"
OUT_OF_RANGE = -222, "Data out of range"
TOO_MUCH_DATA = -223, "Too much data"
ILLEGAL_VALUE = -224, "Illegal parameter value"
OUT_OF_MEMORY = -225, "Out of memory"
CORRUPT = -230, "Data corrupt or stale"
QUESTIONABLE = -231, "Data questionable"
INVALID_VERSION = -233, "Invalid version"
HARDWARE_MISSING = -241, "Hardware missing"
STORAGE = -250, "Mass storage error"
SYSTEM = -310, "System error"
CALIBRATION_LOST = -313, "Calibration memory lost"
SETTINGS_LOST = -314, "Save/recall memory lost"
CALIBRATION_FAILED = -340, "Calibration failed"
QUEUE_OVERFLOW = -350, "Queue overflow"
DAMAGED = -360, "Communication error"
INPUT_OVERRUN = -363, "Input buffer overrun"
QUERY = -400, "Query error"

_DETAIL_LIMIT = 160


class ScpiError(Exception):
    def __init__(self, kind: tuple[int, str], detail: str = "") -> None:
        self.code, self.name = kind
        # A detail may quote the user, whose text must not end the string or the line.
        self.detail = "".join([c if " " <= c <= "~" and c != '"' else "?" for c in detail[:_DETAIL_LIMIT]])

    def reply(self) -> str:
        text = self.name + ";" + self.detail if self.detail else self.name
        return f'{self.code},"{text}"'
