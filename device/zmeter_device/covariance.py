"""The covariance of a complex number, as (rr, ri, ii), and its linear propagation."""

from math import sqrt

from zmeter_device import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterable

    Covariance = tuple[float, float, float]

EXACT = 0.0, 0.0, 0.0


def rectangular(real: float, imaginary: float) -> "Covariance":
    """Of independent maximum errors in the two parts."""
    return real * real / 3, 0.0, imaginary * imaginary / 3


def propagate(terms: "Iterable[tuple[complex, Covariance]]") -> "Covariance":
    """Of a sum of independent inputs, each given as (complex sensitivity, covariance)."""
    total_rr = total_ri = total_ii = 0.0
    for sensitivity, (rr, ri, ii) in terms:
        a, b = sensitivity.real, sensitivity.imag
        # Variance first: a sensitivity of 1e20 ohm² is usual, and its square overflows single precision.
        p, q, r, s = a * rr - b * ri, a * ri - b * ii, b * rr + a * ri, b * ri + a * ii
        total_rr += p * a - q * b
        total_ri += p * b + q * a
        total_ii += r * b + s * a
    return total_rr, total_ri, total_ii


def deviation(gradient: complex, covariance: "Covariance") -> float:
    """The standard uncertainty of Re(gradient * z)."""
    size = max(abs(gradient.real), abs(gradient.imag)) or 1.0
    return size * sqrt(max(propagate(((gradient / size, covariance),))[0], 0.0))
