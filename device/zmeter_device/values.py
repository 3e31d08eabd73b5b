"""SCPI's numbers, booleans and keywords, read and written."""

from zmeter_device import const, errors
from zmeter_device.errors import ScpiError
from zmeter_device.scpi import short_form, spells

INFINITY = "+9.9E+37"
NOT_A_NUMBER = "+9.91E+37"

_DIGIT_LIMIT = const(30)
_ROUNDING = const(1e-6)  # single precision may read a limit as just beyond itself
_MULTIPLIERS = const(("P", "N", "U", "M", "", "K", "MA", "G"))


def number(text: str, limits: tuple[float, float], unit: str = "") -> float:
    low, high = limits
    text = text.upper()
    if spells(text, "MINimum"):
        return low
    if spells(text, "MAXimum"):
        return high
    digits = text.rstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ")
    value = _decimal(digits.strip()) * _multiplier(text[len(digits) :], unit)
    if not low - abs(low) * _ROUNDING <= value <= high + abs(high) * _ROUNDING:
        raise ScpiError(errors.OUT_OF_RANGE, f"give {low:g} to {high:g} {unit}".strip())
    return min(max(value, low), high)


def _decimal(text: str) -> float:
    """float() alone would take "inf" and "1_0", and MicroPython's a bare "." too."""
    for index, part in enumerate(text.split("E", 1)):
        digits = part[1:] if part[:1] in "+-" else part
        if not _is_digits(digits if index else digits.replace(".", "", 1)):
            raise ScpiError(errors.DATA_TYPE, "a number is needed")
    return float(text)


def _is_digits(text: str) -> bool:
    return 0 < len(text) <= _DIGIT_LIMIT and not text.strip("0123456789")


def _multiplier(suffix: str, unit: str) -> float:
    unit = unit.upper()
    if suffix == "M" + unit and unit in ("HZ", "OHM"):
        return 1e6  # IEEE 488.2's two exceptions to M for milli
    prefix = suffix[: -len(unit)] if unit and suffix.endswith(unit) else suffix
    if prefix not in _MULTIPLIERS:
        raise ScpiError(errors.INVALID_SUFFIX, suffix)
    return 1000.0 ** (_MULTIPLIERS.index(prefix) - _MULTIPLIERS.index(""))


def integer(text: str, low: int, high: int) -> int:
    """Plain digits are read exactly: a float would round a CRC."""
    if _is_digits(text):
        value = int(text)
        if not low <= value <= high:
            raise ScpiError(errors.OUT_OF_RANGE, f"give {low} to {high}")
        return value
    return min(round(number(text, (low, high))), high)


def keyword(text: str, mnemonics: str) -> str:
    """The short form of the mnemonic that `text` spells."""
    for mnemonic in mnemonics.split():
        if spells(text.upper(), mnemonic):
            return short_form(mnemonic)
    raise ScpiError(errors.ILLEGAL_VALUE, "give one of " + mnemonics)


def boolean(text: str) -> bool:
    """SCPI rounds a number, and takes any but 0 for ON."""
    return keyword(text, "ON OFF") == "ON" if text.isalpha() else abs(number(text, (-1e9, 1e9))) >= 0.5


def format_number(value: float) -> str:
    """Seven digits, which is what single precision holds. Whatever is not finite reads as overload."""
    return f"{value:+.6E}" if abs(value) < 9.9e37 else INFINITY


def format_boolean(value: object) -> str:
    return "1" if value else "0"
