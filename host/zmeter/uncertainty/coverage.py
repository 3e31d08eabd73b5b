"""Coverage factors, and the coverage ellipse of linear propagation."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from zmeter.errors import InputError
from zmeter.uncertainty.linear import Spread


def coverage_factor(dof: float, probability: float = 0.95) -> float:
    """k for an interval: Student's t."""
    upper = (1 + _checked(probability)) / 2
    if dof > 1e9:
        return NormalDist().inv_cdf(upper)
    from scipy.special import stdtrit

    return float(stdtrit(dof, upper))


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
    """The region that linear propagation gives for the `spread` of a quantity."""
    *axes, angle = spread.axes
    k = ellipse_factor(spread.dof, probability)
    major, minor = (k * u if u else 0.0 for u in axes)
    return Ellipse(
        probability, k, major, minor, math.degrees(angle), math.pi * major * minor if minor else 0.0
    )


def _checked(probability: float) -> float:
    if not 0 < probability < 1:
        raise InputError(
            f"The coverage probability is {probability}. Give one between 0 and 1, such as 0.95."
        )
    return probability
