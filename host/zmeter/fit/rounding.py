"""Whether a converter's rounding error repeats with the tone, instead of averaging out."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

_NEGLIGIBLE = 3e-6  # of the amplitude: finer than 16 bits, as in numbers printed with six digits


def rounding_repeats(tone: Any, n: int, cycles_per_sample: float, harmonics: int) -> bool:
    """True if that would double the variance of this zm_tone, unseen by the spectrum near the tone.

    A tone that returns to the same phases every P samples has only P independent rounding errors. They are
    renewed as its phases slip by a step, and noise of v steps^2 damps them by exp(-4 pi^2 v).
    """
    amplitude, rms, quantum = abs(tone["phasor"]), tone["residual_rms"], tone["quantum"]
    if not quantum > 0:
        return False
    dither = max((rms / quantum) ** 2 - 1 / 12, 0)
    damping = math.exp(-4 * math.pi**2 * dither)
    for fraction in _convergents(cycles_per_sample):
        period = fraction.denominator
        if period > n / 2:
            break
        # The harmonics of a short period fit all of its rounding errors, and leave no residual.
        error = max(rms / amplitude, tone["thd"] if period <= 2 * harmonics + 2 else 0)
        slip = abs(cycles_per_sample - fraction) * n * math.tau * amplitude / quantum
        if error > _NEGLIGIBLE and damping * (n / period - 1) > 1 + slip:
            return True
    return False


def _convergents(x: float) -> Iterator[Fraction]:
    """The fractions that are nearer to x, which lies in (0, 1), than any with a smaller denominator."""
    rest, (p, q), (p_before, q_before) = Fraction(x), (0, 1), (1, 0)
    while rest:
        term, rest = divmod(1 / rest, 1)
        p, p_before, q, q_before = term * p + p_before, p, term * q + q_before, q
        yield Fraction(p, q)
