"""Numbers with SI prefixes and units: `4k7`, `100nF`, `1 kHz`, `50ppm`."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from zmeter.errors import InputError
from zmeter.notation.escaping import quoted

MAX_LENGTH = 10_000  # characters in one number, SPEC or CIRCUIT
MAX_EXPONENT = 30  # decades either side of 1, so that no product of a few values overflows

RELATIVE = {"%": 1e-2, "ppm": 1e-6, "ppb": 1e-9}

# The spellings of each unit, case-folded.
_UNITS = {
    "Ω": ("ω", "ohm", "ohms", "r"),
    "F": ("f",),
    "H": ("h",),
    "S": ("s",),
    "Hz": ("hz", "sps", "s/s", "sa/s"),
    "deg": ("deg", "°", "degree", "degrees"),
    "°C": ("°c", "degc", "c"),
}
_UNPREFIXED = ("deg", "°C", *RELATIVE)
_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9}
_PREFIXES |= {"T": 12, "P": 15, "meg": 6, "Meg": 6, "MEG": 6}

_DECIMAL = re.compile(r"([+-]?) ?([0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE]([+-]?[0-9]{1,4}))? ?([^0-9]*)")
_LETTER_AS_POINT = re.compile(r"([+-]?) ?([0-9]+)([pnuμmRrkKMGT])([0-9]+) ?([^0-9]*)")


class NotationError(InputError):
    """Text that is not a number, SPEC or CIRCUIT."""


class Amount(NamedTuple):
    value: float
    unit: str  # "" for a bare number


def parse_number(text: str, unit: str = "") -> float:
    """The value of `text`, which may carry an SI prefix and, if one is given, `unit`."""
    return parse_amount(text, [unit] if unit else []).value


def parse_amount(text: str, units: Sequence[str]) -> Amount:
    """A number with its prefix applied, and which of `units` it carries."""
    text = tidy(text)
    if match := _DECIMAL.fullmatch(text):
        sign, digits, exponent, suffix = match.groups()
    elif match := _LETTER_AS_POINT.fullmatch(text):
        sign, whole, letter, fraction, rest = match.groups()
        digits, exponent = f"{whole}.{fraction}", None
        suffix = letter + rest
    elif re.search(r"[0-9],[0-9]", text):
        raise NotationError(f"{quoted(text)} has a comma. Use a decimal point and no thousands separator.")
    else:
        raise NotationError(f"{quoted(text)} is not a number. Write it like 1000, 1e3, 1k or 4k7.")
    decades, unit = _split_suffix(text, suffix.replace(" ", ""), units)
    # Scaling in the text rounds once, so that 100n is exactly the float 1e-7.
    value = float(f"{sign}{digits}e{int(exponent or 0) + decades}")
    if digits.strip("0.") and not (0 < abs(value) < math.inf and abs(math.log10(abs(value))) <= MAX_EXPONENT):
        raise NotationError(
            f"{quoted(text)} is out of range. Give 0, or a size from 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}."
        )
    return Amount(value, unit)


def tidy(text: str) -> str:
    """One spelling for look-alikes (the two micro, ohm and minus signs), and single spaces."""
    if len(text) > MAX_LENGTH:
        raise NotationError(f"{quoted(text)} is longer than the limit of {MAX_LENGTH} characters.")
    # Not NFKC, which would read 10³ as 103.
    text = unicodedata.normalize("NFC", text).replace("µ", "μ").replace("−", "-").replace("º", "°")
    return " ".join(text.split())


def _split_suffix(text: str, suffix: str, units: Sequence[str]) -> tuple[int, str]:
    if suffix == "f" and "F" in units:
        raise NotationError(f"{quoted(text)} could be femto or farad. Write fF or F.")
    for unit in units:
        for prefix in [""] if unit.startswith(_UNPREFIXED) else _PREFIXES:
            spelling = suffix[len(prefix) :]
            if suffix.startswith(prefix) and spelling.casefold() in _UNITS.get(unit, (unit.casefold(),)):
                _refuse_slip_of_case(text, prefix, spelling, unit)
                return _PREFIXES[prefix], unit
    if "°C" in units and suffix:  # where K is no kilo
        raise NotationError(f"{quoted(text)} has the wrong unit. Give temperatures in °C.")
    if suffix in _PREFIXES:
        return _PREFIXES[suffix], ""
    expected = f", then {' or '.join(units)} if you like" if units else ""
    raise NotationError(
        f"{quoted(text)} has the unknown unit {quoted(suffix)}. "
        f"A number may end in one of the prefixes f p n u m k M G T P{expected}."
    )


def _refuse_slip_of_case(text: str, prefix: str, spelling: str, unit: str) -> None:
    """Nobody means a megahenry by 10MH, or a millihertz by 1mhz."""
    if (unit in ("F", "H") and prefix in ("M", "P")) or (prefix, spelling) == ("m", "hz"):
        raise NotationError(
            f"{quoted(text)} is ambiguous, because the case of a prefix matters. "
            f"Did you mean {prefix.swapcase()}{unit}?"
        )
