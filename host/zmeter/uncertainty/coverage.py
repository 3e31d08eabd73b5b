"""Coverage factors, and the coverage ellipse of linear propagation."""

import math
from dataclasses import dataclass

from zmeter.errors import InputError
from zmeter.uncertainty.linear import Spread


def coverage_factor(dof: float, probability: float = 0.95) -> float:
    """k for an interval: Student's t."""
    from scipy.special import ndtri, stdtrit

    upper = (1 + _checked(probability)) / 2
    return float(ndtri(upper) if dof > 1e9 else stdtrit(dof, upper))


def ellipse_factor(dof: float, probability: float = 0.95) -> float:
    """k for an ellipse: Hotelling's T. One degree of freedom bounds no ellipse."""
    squared = -2 * math.log1p(-_checked(probability))
    if math.isinf(dof):
        return math.sqrt(squared)
    try:
        return math.sqrt(dof * math.expm1(squared / (dof - 1))) if dof > 1 else math.inf
    except OverflowError:
        return math.inf


@dataclass(frozen=True, slots=True)
class Ellipse:
    """Centred on the value. `angle_deg` is that of the major axis, from the real axis."""

    probability: float
    k: float
    semi_major: float
    semi_minor: float
    angle_deg: float
    area: float


def coverage_ellipse(spread: Spread, probability: float = 0.95) -> Ellipse:
    rr, ri, ii, dof = spread
    larger = (rr + ii) / 2 + math.hypot((rr - ii) / 2, ri)
    # From the determinant: the difference of the two terms above would lose a thin ellipse.
    smaller = rr / larger * ii * (1 - spread.correlation**2) if larger else 0.0
    k = ellipse_factor(dof, probability)
    major, minor = (k * math.sqrt(variance) if variance else 0.0 for variance in (larger, smaller))
    angle = math.degrees(math.atan2(2 * ri, rr - ii) / 2)
    return Ellipse(probability, k, major, minor, angle, math.pi * major * minor if minor else 0.0)


def _checked(probability: float) -> float:
    if not 0 < probability < 1:
        raise InputError(
            f"The coverage probability is {probability}. Give one between 0 and 1, such as 0.95."
        )
    return probability
