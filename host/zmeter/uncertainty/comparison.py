"""Whether two results agree, allowing for the inputs that they share."""

import cmath
import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

from zmeter.errors import InputError, Notice
from zmeter.uncertainty.coverage import coverage_factor, ellipse_factor
from zmeter.uncertainty.dominance import input_paths
from zmeter.uncertainty.linear import Spread, by_input, combine, dof_of_parts
from zmeter.uncertainty.omissions import missing_warnings
from zmeter.uncertainty.quantity import Quantity
from zmeter.uncertainty.result import Point, Result

SAME_FREQUENCY = 1e-6  # relative; beyond it, a comparison carries a warning
NEAR_FREQUENCY = 1e-3  # beyond it, points of sweeps are not paired
ROUNDING = 1e-13  # relative; a smaller difference is the computer's


@dataclass(frozen=True, slots=True)
class Difference:
    """First less second. A normalised error above 1 puts 0 outside the 95 % region of the difference."""

    frequency: float | None
    value: complex
    spread: Spread
    normalised_error: float  # against the ellipse
    normalised_parts: tuple[float, float]  # of R alone and of X alone, against their intervals
    consistent: bool | None  # None: they differ, but a part of the uncertainty is missing
    shared: tuple[str, ...]  # the inputs that both results rest on
    warnings: tuple[Notice, ...]


@dataclass(frozen=True, slots=True)
class Comparison:
    """A difference for each pair of points, and the warnings about the two results as a whole."""

    differences: tuple[Difference, ...]
    warnings: tuple[Notice, ...]


def compare(first: Result, second: Result, *, independent: bool = False) -> Comparison:
    """Pairs the points by frequency. `independent` says that what looks like a shared input is two parts."""
    pairs = _paired(first.points, second.points)
    if not pairs:
        raise InputError("The two results have no frequency in common. Measure both at the same frequencies.")
    warnings = list(dict.fromkeys([*first.warnings, *second.warnings]))
    if unpaired := len(first.points) + len(second.points) - 2 * len(pairs):
        message = f"{unpaired} point(s) have no partner at the same frequency, and were not compared."
        warnings.append(Notice("points_unpaired", message))
    incomplete = _has_gaps(warnings)
    return Comparison(tuple(_difference(a, b, independent, incomplete) for a, b in pairs), tuple(warnings))


def _difference(a: Point, b: Point, independent: bool, incomplete: bool) -> Difference:
    change = a.z - b.z
    value = complex(change.value)
    terms = [a.z, b.z] if independent else [change]
    parts = [part for term in terms for part in by_input(term.slopes()).values()]
    spread = combine(parts)
    floor = ROUNDING * max(abs(a.z.value), abs(b.z.value))
    re, im = (
        _in_units_of(part, math.hypot(u, floor)) / coverage_factor(dof)
        for part, u, dof in zip((value.real, value.imag), spread.u, dof_of_parts(parts), strict=True)
    )
    error = _normalised_error(value, spread, floor)
    warnings = [*a.warnings, *b.warnings]
    if not _has_gaps(warnings):  # else the results have said it, in their own words
        warnings += missing_warnings(change)
    gaps = incomplete or _has_gaps(warnings)
    if a.frequency and b.frequency and not _close(a, b, SAME_FREQUENCY):
        message = (
            f"The results are for {a.frequency:.7g} Hz and {b.frequency:.7g} Hz. "
            "What that alone changes in Z is counted as a difference."
        )
        warnings.append(Notice("frequency_differs", message))
    return Difference(
        frequency=a.frequency or b.frequency,
        value=value,
        spread=spread,
        normalised_error=error,
        normalised_parts=(re, im),
        consistent=True if error <= 1 else None if gaps else False,
        shared=() if independent else _shared(a.z, b.z),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _has_gaps(warnings: Sequence[Notice]) -> bool:
    return any(warning.code == "uncertainty_missing" for warning in warnings)


def _normalised_error(value: complex, spread: Spread, floor: float) -> float:
    major, minor, angle = spread.axes
    turned = value * cmath.exp(-1j * angle)
    # A flat ellipse is an interval. Rounding leaves it up to 3e-8 of its length as width.
    width = max(floor, 1e-7 * major)
    along = _in_units_of(turned.real, max(major, floor))
    across = _in_units_of(turned.imag, max(minor, width))
    distance = math.hypot(along, across)
    k = ellipse_factor(spread.dof) if minor > width else coverage_factor(spread.dof)
    return distance / k


def _in_units_of(difference: float, u: float) -> float:
    return abs(difference) / u if difference else 0.0


def _shared(a: Quantity, b: Quantity) -> tuple[str, ...]:
    others = {leaf.input for leaf in b.leaves() if any(component.u for component in leaf.components)}
    return tuple(dict.fromkeys(path[0] for source, path in input_paths(a).items() if source in others))


def _paired(first: Sequence[Point], second: Sequence[Point]) -> list[tuple[Point, Point]]:
    if len(first) == len(second):
        pairs = list(zip(first, second, strict=True))
        if len(pairs) == 1 or all(_close(a, b, SAME_FREQUENCY) for a, b in pairs):
            return pairs
    first, second = (sorted((p for p in points if p.frequency), key=_frequency) for points in (first, second))
    if not second:
        return []
    nearest = [(a, _nearest(second, a)) for a in first]
    return [(a, b) for a, b in nearest if _close(a, b, NEAR_FREQUENCY) and _nearest(first, b) is a]


def _nearest(ascending: Sequence[Point], to: Point) -> Point:
    index = bisect_left(ascending, _frequency(to), key=_frequency)
    return min(ascending[max(index - 1, 0) : index + 1], key=lambda p: abs(_frequency(p) - _frequency(to)))


def _close(a: Point, b: Point, tolerance: float) -> bool:
    return math.isclose(_frequency(a), _frequency(b), rel_tol=tolerance)


def _frequency(point: Point) -> float:
    return point.frequency or 0.0
