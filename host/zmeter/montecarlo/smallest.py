"""Choosing the bins of the smallest coverage region.

Taking the fullest bins would take their noise too: the region would be speckled, and smaller than the true
one. So bins are ranked by smoothed counts. How much smoothing the distribution bears is found by ranking
with one half of the draws and measuring with the other. The broadest smoothing that costs no area wins,
which on a plateau, where any bins would do, picks the compact middle.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from zmeter.montecarlo.frame import Floats
from zmeter.montecarlo.regions import Flags

_NEGLIGIBLE_AREA = 1e-3
# If doubling the bins' width adds this much area, their present width has added about a third of it.
_TOLERATED_GROWTH = 0.1
_FEWEST_BINS = 10


def densest_bins(counts: Floats, areas: Floats, share: float, sample_size: int | None) -> Flags:
    """The bins that hold `share` of the counts in the least area."""
    areas = np.maximum(areas / areas.max(), 1e-200)
    if sample_size is None:
        widths = _validated_widths(counts, areas, share)
    else:
        widths = _sufficient_widths(counts, areas, share, sample_size)
    mask = np.zeros(counts.shape, bool)
    mask.flat[_taken(counts, _ranking(_smoother(counts)(widths), areas), share)] = True
    return mask


def is_resolved(
    area: float, counts: Floats, areas: Floats, share: float, sample_size: int | None, axes: list[int]
) -> bool:
    """Whether bins twice as wide along these axes would give the region nearly the same `area`."""
    noise = 1 / math.sqrt(sample_size or counts.sum())
    if any(counts.shape[axis] < _FEWEST_BINS for axis in axes):
        return False
    for axis in axes:
        pairs = np.arange(0, counts.shape[axis], 2)
        counts, areas = np.add.reduceat(counts, pairs, axis), np.add.reduceat(areas, pairs, axis)
    coarser = areas[densest_bins(counts, areas, share, sample_size)].sum()
    return bool(coarser <= area * (1 + _TOLERATED_GROWTH + min(3 * noise, 0.3)))


def _ladder(counts: Floats) -> list[Floats]:
    """Widths of smoothing to try, in bins along each axis: from that of the distribution down to none."""
    spreads = np.array([_spread_in_bins(counts.sum(axis=1)), _spread_in_bins(counts.sum(axis=0))])
    halvings = int(math.log2(max(spreads.max(), 1))) + 1
    return [*(spreads / 2**step for step in range(halvings + 1)), 0 * spreads]


def _sufficient_widths(counts: Floats, areas: Floats, share: float, sample_size: int) -> Floats:
    """For repeated values, which would stand in both halves: the least that averages enough of them."""
    smoothed = _smoother(counts)
    enough = min(2 * math.sqrt(sample_size), sample_size / 16)
    for widths in reversed(_ladder(counts)):
        blurred = smoothed(widths)
        at_rim = blurred.flat[_taken(counts, _ranking(blurred, areas), share)[-1]]
        bins_averaged = np.prod(np.maximum(2 * math.sqrt(math.pi) * widths, 1))
        if at_rim / counts.sum() * sample_size * bins_averaged >= enough:
            break
    return widths


def _validated_widths(counts: Floats, areas: Floats, share: float) -> Floats:
    ranking_half = np.random.default_rng(0).binomial(counts.astype(np.int64), 0.5).astype(float)
    measuring_half = counts - ranking_half
    smoothed = _smoother(ranking_half)

    def area_with(widths: Floats) -> float:
        order = _ranking(smoothed(widths), areas)
        held = np.cumsum(measuring_half.flat[order])
        return float(np.interp(share * held[-1], held, np.cumsum(areas.flat[order])))

    ladder = _ladder(counts)
    found = np.array([area_with(widths) for widths in ladder])
    noise = 1 / math.sqrt(counts.sum())
    return np.asarray(ladder[np.argmax(found <= found.min() * (1 + _NEGLIGIBLE_AREA + 2 * noise))])


def _ranking(counts: Floats, areas: Floats) -> NDArray[np.intp]:
    return np.argsort(-counts / areas, axis=None)


def _taken(counts: Floats, order: NDArray[np.intp], share: float) -> NDArray[np.intp]:
    held = np.cumsum(counts.flat[order])
    return order[: np.searchsorted(held, share * held[-1]) + 1]


def _smoother(counts: Floats) -> Callable[[Floats], Floats]:
    """A Gaussian blur of any widths, in bins. By FFT, so that a broad one costs no more."""
    from scipy import fft

    rows, columns = counts.shape
    shape = [fft.next_fast_len(2 * n - 1, real=True) for n in counts.shape]
    spectrum = fft.rfft2(counts, shape)

    def smoothed(widths: Floats) -> Floats:
        down, across = (
            _gaussian_response(length, width) for length, width in zip(shape, widths, strict=True)
        )
        blurred = fft.irfft2(spectrum * down[:, None] * across[: spectrum.shape[1]], shape)
        return np.asarray(blurred[:rows, :columns]) if widths.any() else counts

    return smoothed


def _gaussian_response(length: int, width: float) -> Floats:
    distances = np.minimum(np.arange(length), length - np.arange(length))
    weights = np.exp(-0.5 * (distances / max(width, 0.01)) ** 2)
    return np.fft.fft(weights / weights.sum()).real


def _spread_in_bins(marginal: Floats) -> float:
    """About the standard deviation, but blind to the tails."""
    lower, upper = np.searchsorted(np.cumsum(marginal), np.array([0.16, 0.84]) * marginal.sum())
    return float(upper - lower) / 2
