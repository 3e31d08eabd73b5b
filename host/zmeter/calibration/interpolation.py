"""Carrying a calibration to a frequency at which it was not made, and bounding what that costs.

A fixture's terms are nearly straight lines in f: R + jwL, G + jwC, and a gain with a delay. So they are
interpolated, not the readings, which may go as 1/f. What bends them is known too: coupling capacitors (1/f),
skin effect (the root of f), the approach of a resonance (f squared) and a cable's tangent (f cubed).
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from zmeter.calibration.models import Fixture
from zmeter.calibration.ranges import NEAR_FREQUENCY, CalibratedRange, CalibrationPoint
from zmeter.calibration.reading import hertz
from zmeter.errors import InputError, Notice

# The rounding of a frequency that is printed with six digits. It is in the budget, but earns no warning.
SAME_FREQUENCY = 1e-5
BENDS = (-1.0, 0.5, 2.0, 3.0)  # powers of f

Correction = Callable[[Fixture], complex]


@dataclass(frozen=True, slots=True)
class Blend:
    """The one or two points that serve a frequency, and the next ones outside them."""

    frequency: float
    points: tuple[CalibrationPoint, ...]
    outer: tuple[CalibrationPoint, ...] = ()

    @property
    def weights(self) -> tuple[float, ...]:
        if len(self.points) == 1:
            return (1.0,)
        share = self._share(self.frequency)
        return 1 - share, share

    @property
    def fixture(self) -> Fixture:
        return mix(self.weights, [point.fixture for point in self.points])

    def limit(self, corrected: Correction) -> float:
        """The most by which the corrected value may be off because of where the points lie."""
        fixture = self.fixture
        value = corrected(fixture)
        bent = max((abs(corrected(other) - value) for other in self._bent()), default=0.0)
        return bent + sum(abs(corrected(other) - value) for other in self._shifted(fixture))

    def warnings(self) -> list[Notice]:
        here, there = hertz(self.frequency), [hertz(point.frequency) for point in self.points]
        if len(there) == 2:
            code, how = "interpolated", f"interpolated between {there[0]} and {there[1]}"
        elif abs(self.points[0].frequency / self.frequency - 1) > SAME_FREQUENCY:
            code, how = "extrapolated", f"extrapolated from {there[0]}"
        else:
            return []
        return [Notice(code, f"At {here} the calibration is {how}. The budget has a line for that.")]

    def _share(self, frequency: float, power: float = 1.0) -> float:
        """How far along from the lower point to the upper a frequency lies, on a scale of f^power."""
        low, high = (point.frequency for point in self.points)
        return math.expm1(power * math.log(frequency / low)) / math.expm1(power * math.log(high / low))

    def _bent(self) -> Iterator[Fixture]:
        """The fixtures that other curves through the same points would give."""
        if len(self.points) == 1:
            return
        ends, share = [point.fixture for point in self.points], self._share(self.frequency)
        for power in BENDS:
            bow = self._share(self.frequency, power) - share
            if not self.outer:  # nothing shows how straight the terms are: all their change may be bent
                yield mix((1 - share - bow, share + bow), ends)
            for third in self.outer:
                far = self._share(third.frequency)
                weight = bow / (self._share(third.frequency, power) - far)
                along = share - weight * far
                yield mix((1 - along - weight, along, weight), [*ends, third.fixture])

    def _shifted(self, fixture: Fixture) -> Iterator[Fixture]:
        """Each term moved as far as f squared moves between the readings and the frequency they stand for."""
        if len(self.points) == 1:
            offset = self.points[0].offset(self.frequency)
        else:
            offset = max(point.offset(point.frequency) for point in self.points)
        if offset:
            (series, shunt, gain), growth = fixture, (1 + offset) ** 2
            yield Fixture(series * growth, shunt, gain)
            yield Fixture(series, shunt * growth, gain)
            yield Fixture(series, shunt, gain**growth)


def why_outside(calibrated: CalibratedRange, frequency: float, *, name_range: bool = True) -> str | None:
    """What to tell the user if the frequency lies too far beyond the calibrated ones; otherwise None."""
    ends = calibrated.frequencies[0], calibrated.frequencies[-1]
    nearest = min(max(frequency, ends[0]), ends[1])
    if abs(nearest / frequency - 1) <= NEAR_FREQUENCY:
        return None
    span = " to ".join(dict.fromkeys(map(hertz, ends)))
    of_range = f" of range {calibrated.name}" if name_range and calibrated.name else ""
    return f"{hertz(frequency)} is outside the calibration{of_range}, which covers {span}"


def blend_at(calibrated: CalibratedRange, frequency: float) -> Blend:
    if cause := why_outside(calibrated, frequency):
        raise InputError(f"{cause}. Calibrate at this frequency too, or leave the reading out.")
    points, known = calibrated.points, calibrated.frequencies
    above = bisect_left(known, frequency)
    around = points[max(above - 1, 0) : above + 1]
    nearest = min(around, key=lambda point: abs(point.frequency - frequency))
    if len(around) == 1 or abs(nearest.frequency / frequency - 1) <= SAME_FREQUENCY:
        return Blend(frequency, (nearest,))
    # A third point close beside one of the two would show their noise, not the curve.
    low, high = known[above - 1], known[above]
    margin = (high / low) ** 0.25
    outer = (bisect_right(known, low / margin) - 1, bisect_left(known, high * margin))
    return Blend(frequency, tuple(around), tuple(points[i] for i in outer if 0 <= i < len(points)))


def mix(weights: Sequence[float], fixtures: Sequence[Fixture]) -> Fixture:
    """The weighted sum, term by term. The weights add up to 1."""
    if len(fixtures) == 1:
        return fixtures[0]
    by_term = zip(*fixtures, strict=True)
    return Fixture(*(sum(w * term for w, term in zip(weights, terms, strict=True)) for terms in by_term))
