"""Whether a part is within limits, by guarded acceptance and guarded rejection (JCGM 106, 8.3)."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from zmeter.calibration.measurement import Measurement
from zmeter.errors import InputError
from zmeter.notation.escaping import quoted
from zmeter.notation.numbers import parse_number, tidy
from zmeter.notation.spec import parse_toleranced
from zmeter.uncertainty import Parameter, coverage_factor
from zmeter.uncertainty.lcr import UNITS, parameter, parameter_of_open

_SYMBOLS = {symbol.casefold(): symbol for symbol in UNITS} | {"z": "|Z|", "rs": "R"}
_FORMS = "Write it like Cs=100nF±5%, R=990..1010, D<0.01 or Q>30."
# With one of these warnings, the stated interval is not fit to decide by.
_DOUBTS = {
    "uncertainty_missing": "a part of the uncertainty is missing",
    "undithered": "a part of the uncertainty is missing",
    "nonlinear": "the uncertainty is only a guide",
    "other_signal": "the wrong tone may have been fitted",
    "identical_channels": "both channels are the same",
    "standards_swapped": "the calibration is in doubt",
    "load_mismatch": "the calibration is in doubt",
}


class Verdict(StrEnum):
    """Undecided is where the uncertainty allows either, or is itself in doubt."""

    PASS = "pass"
    FAIL = "fail"
    UNDECIDED = "undecided"

    @classmethod
    def of_all(cls, verdicts: Iterable["Verdict"]) -> "Verdict":
        """One failure fails the part, and it passes only if everything does."""
        found = set(verdicts)
        return next((each for each in (cls.FAIL, cls.UNDECIDED) if each in found), cls.PASS)


@dataclass(frozen=True, slots=True)
class Decision:
    """The verdict on one limit, with the parameter that was judged. `reason` says why it is undecided."""

    limit: "Limit"
    parameter: Parameter
    verdict: Verdict
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Limit:
    """For R, X, |Z|, angle (in degrees), Cs, Cp, Ls, Lp, Rp, D or Q."""

    symbol: str
    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        if self.symbol not in UNITS:
            raise InputError(f"{quoted(self.symbol)} can have no limit. Use one of {', '.join(UNITS)}.")
        if not self.low < self.high:
            raise InputError(f"No value lies within the limits of {self.symbol}. Give the lower one first.")

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (match := re.fullmatch(r"([^<>=]+)([<>=])=?(.+)", tidy(text))):
            raise InputError(f"{quoted(text)} is no limit. {_FORMS}")
        name, relation, rest = (part.strip() for part in match.groups())
        symbol = cls(_SYMBOLS.get(name.casefold(), name)).symbol
        unit = "deg" if symbol == "angle" else UNITS[symbol]
        if relation != "=":
            bound = parse_number(rest, unit)
            return cls(symbol, high=bound) if relation == "<" else cls(symbol, low=bound)
        if ".." in rest:
            low, _, high = rest.partition("..")
            return cls(symbol, parse_number(low, unit), parse_number(high, unit))
        centre, _ = parse_toleranced(rest, [unit])
        if centre.limit is None or centre.k:
            raise InputError(f"{quoted(text)} is no limit. {_FORMS}")
        scale = math.degrees(1) if symbol == "angle" else 1
        return cls(symbol, scale * (centre.value - centre.limit), scale * (centre.value + centre.limit))

    def judge(self, measurement: Measurement) -> Decision:
        """It passes if the whole 95 % interval is within the limits, and fails if none of it is."""
        if measurement.frequency is None:
            raise InputError("Limits need the frequency of the measurement. Give it, or the sample rate.")
        find = parameter_of_open if measurement.is_open else parameter
        found = find(self.symbol, measurement.quantity, measurement.frequency)
        if doubts := [_DOUBTS[each.code] for each in measurement.warnings if each.code in _DOUBTS]:
            return Decision(self, found, Verdict.UNDECIDED, doubts[0])
        least, most = _interval(found)
        if self.low <= least and most <= self.high:
            return Decision(self, found, Verdict.PASS)
        if most < self.low or self.high < least:
            return Decision(self, found, Verdict.FAIL)
        return Decision(self, found, Verdict.UNDECIDED, found.reason or "a limit lies within the uncertainty")


def _interval(found: Parameter) -> tuple[float, float]:
    if quantity := found.quantity:
        expanded = coverage_factor(quantity.dof) * quantity.u
        return quantity.value.real - expanded, quantity.value.real + expanded
    if found.at_most is not None:
        return 0.0, found.at_most
    return -math.inf if found.at_least is None else found.at_least, math.inf
