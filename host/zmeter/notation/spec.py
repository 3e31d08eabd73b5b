"""SPEC: one impedance with its tolerance, such as `100nF ±1%` or `1k ±0.5 @ -30deg ±0.01deg`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from zmeter.notation.escaping import quoted
from zmeter.notation.numbers import RELATIVE, Amount, NotationError, parse_amount, parse_number, tidy

_PLUS_MINUS = re.compile(r"±|\+/?-")
_COVERAGE_FACTOR = re.compile(r"[(,]? ?[kK] ?= ?([^()=]*+)\)?$")
_SIGN_BETWEEN_PARTS = re.compile(r"(?<=.)(?<![0-9.][eE])[+-]")
_IMAGINARY = re.compile(r"([+-]?) ?(?:j([^j±]+)|([^j±]+)j([^j±]*))(±.*)?")

ANGLE = ("deg", "rad")
RATIO = ("ppm", "ppb", "%")


@dataclass(frozen=True, slots=True)
class Toleranced:
    """`value` ± `limit`, in SI units: a maximum error, or with `k` an expanded uncertainty."""

    value: float
    limit: float | None = None
    k: float | None = None

    @property
    def u(self) -> float | None:
        """The standard uncertainty, or None where none was stated."""
        return None if self.limit is None else self.limit / (self.k or math.sqrt(3))


@dataclass(frozen=True, slots=True)
class Spec:
    """`parts` is (value,), (modulus, angle in radians) or (real, imaginary), as `form` says."""

    text: str
    form: Literal["plain", "polar", "cartesian"]
    unit: str  # Ω or S; for the plain form also F or H
    parts: tuple[Toleranced, ...]


def parse_spec(text: str) -> Spec:
    """From text such as `100nF ±1%` or `50 - j3`."""
    text = _PLUS_MINUS.sub("±", tidy(text))
    if text.casefold() in ("open", "short"):
        return Spec(text, "plain", "S" if text.casefold() == "open" else "Ω", (Toleranced(0.0, 0.0),))
    if "@" in text or "∠" in text:
        return _polar(text)
    if "j" in text:
        return _cartesian(text)
    part, unit = parse_toleranced(text, ("Ω", "F", "H", "S"))
    if part.value < 0:
        raise NotationError(f"{quoted(text)} is negative. For a reactance write -j50, or 50 @ -90deg.")
    return Spec(text, "plain", unit or "Ω", (part,))


def parse_toleranced(text: str, units: Sequence[str], *, of: float | None = None) -> tuple[Toleranced, str]:
    """A real value with or without `± limit [k=2]`, and which of `units` it carries.

    A relative limit is a fraction of `of`, by default of the value. Angles come back in radians.
    """
    text = _PLUS_MINUS.sub("±", tidy(text))
    head, plus_minus, tail = text.partition("±")
    if "±" in tail:
        raise NotationError(f"{quoted(text)} has more than one ±. List several components in a TOML file.")
    if plus_minus and not tail.strip():
        raise NotationError(f"{quoted(text)} has no tolerance after its ±. Write it like 1k ±0.1%.")
    if not plus_minus and _COVERAGE_FACTOR.search(head):
        raise NotationError(f"{quoted(text)} has k= but no ±. Write it like 1k ±50ppm k=2.")
    amount = parse_amount(head, units)
    if "deg" in units and not amount.unit:
        raise NotationError(f"the angle {quoted(head.strip())} has no unit. Add deg or rad.")
    if not plus_minus:
        return Toleranced(in_si(amount)), amount.unit
    k = None
    if match := _COVERAGE_FACTOR.search(tail):
        tail, k = tail[: match.start()], parse_number(match[1])
        if k <= 0:
            raise NotationError(f"{quoted(text)} has a coverage factor that is not positive. Usually k=2.")
    limit = _limit(text, tail, amount, units, abs(amount.value) if of is None else of)
    return Toleranced(in_si(amount), limit, k), amount.unit


def parse_deviation(text: str, units: Sequence[str]) -> tuple[Amount, bool]:
    """The size of an error in a value that has these units, and whether it is a fraction of the value."""
    if "°C" in units:
        allowed = ["°C", "K"]
    elif "deg" in units or _is_ratio(units):
        allowed = list(units)
    else:
        allowed = [*units, *RELATIVE]
    amount = parse_amount(text, allowed)
    if amount.value < 0:
        raise NotationError(f"{quoted(text)} is a negative tolerance. Leave out the sign.")
    return amount, amount.unit in RELATIVE and not _is_ratio(units)


def in_si(amount: Amount) -> float:
    if amount.unit == "deg":
        return math.radians(amount.value)
    return amount.value * RELATIVE.get(amount.unit.partition("/")[0], 1.0)


def _is_ratio(units: Sequence[str]) -> bool:
    """Of a value such as a dissipation factor, where ppm is a unit and not a fraction of the value."""
    return "ppm" in units


def _limit(text: str, tail: str, amount: Amount, units: Sequence[str], whole: float) -> float:
    limit, is_relative = parse_deviation(tail, [amount.unit or "Ω"] if "Ω" in units else units)
    if is_relative:
        if whole == 0:
            raise NotationError(f"{quoted(text)} has a relative tolerance on zero. Give it as an amount.")
        return in_si(limit) * whole
    if _is_ratio(units) and limit.value:
        if (limit.unit == "%" != amount.unit) or (amount.unit and not limit.unit):
            raise NotationError(f"{quoted(text)} is ambiguous. Give the value and its tolerance in one unit.")
    elif (amount.unit or units[0]) in ("F", "H") and not limit.unit and limit.value > whole:
        raise NotationError(f"{quoted(text)} has a tolerance larger than its value. Give its unit, or %.")
    return in_si(Amount(limit.value, limit.unit or amount.unit))


def _polar(text: str) -> Spec:
    head, tail = re.split("[@∠]", text, maxsplit=1)
    modulus, unit = parse_toleranced(head, ("Ω", "S"))
    angle, _ = parse_toleranced(tail, ANGLE)
    if modulus.value <= 0:
        raise NotationError(f"the modulus of {quoted(text)} must be positive.")
    return Spec(text, "polar", unit or "Ω", (modulus, angle))


def _cartesian(text: str) -> Spec:
    """`50 ±0.1 - j3 ±0.2`; or `50-3j ±0.1`, where the one tolerance holds for each part."""
    bare = re.sub(r"^\(([^()±]*)\)", r"\1", text).strip()
    sign = _SIGN_BETWEEN_PARTS.search(bare)
    head, tail = (bare[: sign.start()], bare[sign.start() :]) if sign else ("0", bare)
    match = _IMAGINARY.fullmatch(tail)
    if not match:
        raise NotationError(f"{quoted(text)} is not a complex value. Write it like 50 - j3, or 50-3j ±0.1.")
    tail = "".join(group or "" for group in match.groups())
    units = ("Ω", "S")
    real, real_unit = parse_toleranced(head, units)
    imaginary, unit = parse_toleranced(tail, units if not real_unit else [real_unit])
    if real.limit is None:
        imaginary, _ = parse_toleranced(
            tail, [unit or real_unit or "Ω"], of=math.hypot(real.value, imaginary.value)
        )
        real = replace(imaginary, value=real.value)
    return Spec(text, "cartesian", unit or real_unit or "Ω", (real, imaginary))
