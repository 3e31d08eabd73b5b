"""Whether three standards, as they were read, can fix a fixture."""

import math
from collections.abc import Mapping
from itertools import combinations

from zmeter.calibration.models import Fixture
from zmeter.calibration.reading import Reading, at
from zmeter.errors import InputError, Notice

# Two standards must differ by this part of their size, and by this many times their noise.
LEAST_DIFFERENCE = 1e-3
LEAST_SIGNIFICANCE = 5
# No fixture that is worth correcting has a gain further from 1.
PLAUSIBLE_GAIN_ERROR = 0.25


def refuse_alike(readings: Mapping[str, Reading], verb: str, frequency: float) -> None:
    """`readings` are keyed by what to call them; `verb` is "read" or "are"."""
    for (first, a), (second, b) in combinations(readings.items(), 2):
        if _alike(a, b):
            raise InputError(
                f"The {first} and the {second} {verb} too alike{at(frequency)} to calibrate with. "
                "Check that each is the standard it is given as; a load must be far from both the others."
            )


def doubts(fixture: Fixture, frequency: float) -> list[Notice]:
    """What suggests that a standard was not the one it was given as."""
    found = []
    if (spread := abs(fixture.series * fixture.shunt)) > 0.5:
        message = (
            f"The short reads {spread:.3g} times the impedance of the open{at(frequency)}. Unless the "
            "fixture is an eighth of a wavelength long, they are swapped, or one of them was not connected."
        )
        found.append(Notice("standards_swapped", message))
    if abs(fixture.gain - 1) > PLAUSIBLE_GAIN_ERROR:
        message = (
            f"The load reads {100 * abs(1 / fixture.gain - 1):.3g} % away from its stated value"
            f"{at(frequency)}, after open/short correction. Check the load's value, and the wiring."
        )
        found.append(Notice("load_mismatch", message))
    return found


def _alike(a: Reading, b: Reading) -> bool:
    """Compares two fractions by cross-multiplying, so that either may be infinite."""
    (a_above, a_below), (b_above, b_below) = a.fraction(a.value), b.fraction(b.value)
    left, right = a_above * b_below, b_above * a_below
    smaller, larger = sorted([abs(left), abs(right)])
    if abs(left - right) <= LEAST_DIFFERENCE * larger:
        return True

    def noise(reading: Reading, product: complex, other_factor: complex) -> float:
        """That of the larger side counts relatively: an open of 10 GΩ ± 5 GΩ is nothing like a short."""
        return reading.u * abs(other_factor) * (smaller / larger if abs(product) == larger else 1)

    of_a = noise(a, right, b_above) if a.inverted else noise(a, left, b_below)
    of_b = noise(b, left, a_above) if b.inverted else noise(b, right, a_below)
    return bool(abs(left - right) <= LEAST_SIGNIFICANCE * math.hypot(of_a, of_b))
