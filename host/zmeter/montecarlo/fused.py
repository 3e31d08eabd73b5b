"""The C path for ratio x reference: which references it can draw, and the call."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from zmeter.errors import InputError
from zmeter.fit import vector_path
from zmeter.montecarlo._kernel import ffi, lib
from zmeter.montecarlo.frame import Complexes, Floats, Frame
from zmeter.montecarlo.histogram import Histogram, doubles
from zmeter.uncertainty import Distribution, Quantity
from zmeter.uncertainty.inputs import Input

_SHAPES = {Distribution.RECTANGULAR: lib.ZM_RECTANGULAR, Distribution.NORMAL: lib.ZM_NORMAL}
_NORMAL_REACH = 7  # standard deviations, a little more than the kernel can draw
_LARGEST_POLAR_SPREAD = 1000
_PROBES = 1024


@dataclass(frozen=True, slots=True)
class FusedReference:
    """As zm_reference."""

    value: complex
    polar: bool
    shapes: tuple[int, ...]
    spreads: tuple[float, ...]

    def suits(self, frame: Frame) -> bool:
        reach = self.spreads[0] * (_NORMAL_REACH if self.shapes[0] == lib.ZM_NORMAL else 1)
        return not frame.stretched and (not frame.polar or (self.polar and reach < 1))

    def draw_into(
        self, histogram: Histogram, ratios: Complexes, each: int, seeds: np.random.SeedSequence
    ) -> None:
        """`histogram` is not yet shared with another thread."""
        frame, value = histogram.frame, self.value
        status = lib.zm_draw_products(
            histogram._native,
            ffi.new("zm_frame *", [(frame.turn.real, frame.turn.imag), frame.polar]),
            doubles(ratios),
            len(ratios),
            each,
            ffi.new("zm_reference *", [(value.real, value.imag), self.polar, self.shapes, self.spreads]),
            _generator(seeds),
            lib.ZM_MC_PORTABLE if vector_path() == "portable" else lib.zm_mc_best_path(),
        )
        if status != lib.ZM_MC_OK:
            raise InputError(f"The kernel cannot draw {self} (status {status}). Give fused=False.")


def fused_form(reference: Quantity) -> FusedReference | None:
    """The reference as the kernel draws it, if the kernel can.

    Its slopes suggest a form, which is accepted only if it gives the reference's own values, to rounding,
    over the whole reach of the inputs. So it does not matter how the reference's model is written.
    """
    try:
        slopes = reference.slopes()
    except InputError:
        return None
    varying = [(source, i) for source in slopes for i, part in enumerate(source.components) if part.u]
    if len(varying) > 2 or not all(_is_plain(source, i) for source, i in varying):
        return None
    parts = [source.components[i] for source, i in varying]
    spreads = [part.u * part.distribution.divisor for part in parts]
    reaches = [_NORMAL_REACH if part.distribution is Distribution.NORMAL else 1 for part in parts]
    rng = np.random.default_rng(0)
    deviates = [rng.uniform(-reach, reach, _PROBES) for reach in reaches]
    truth = _evaluated(reference, {at: s * x for at, s, x in zip(varying, spreads, deviates, strict=True)})

    value = complex(reference.value)
    for polar in (True, False) if value else (False,):
        shapes, sizes, offsets = [lib.ZM_RECTANGULAR] * 2, [0.0, 0.0], np.zeros((2, _PROBES))
        for (source, i), part, spread, x in zip(varying, parts, spreads, deviates, strict=True):
            step = slopes[source][i] * spread / (value if polar else 1)
            axis = int(abs(step.imag) > abs(step.real))
            size = (step.real, step.imag)[axis]
            shapes[axis], sizes[axis], offsets[axis] = _SHAPES[part.distribution], abs(size), size * x
        a, b = offsets
        mine = value * (1 + a) * np.exp(1j * b) if polar else value + a + 1j * b
        drawable = not polar or max(sizes) <= _LARGEST_POLAR_SPREAD
        if drawable and np.abs(mine - truth).max() <= 1e-14 * np.abs(mine).max():
            return FusedReference(value, polar, tuple(shapes), tuple(sizes))
    return None


def _generator(seeds: np.random.SeedSequence) -> Any:
    """Through PCG64, because every fourth word of `generate_state` comes from the same 32 bits: a lane
    made of those would repeat that of another shard in a long run."""
    words = np.random.default_rng(seeds).integers(2**32, size=(4, lib.ZM_LANES))
    return ffi.new("zm_generator *", [words.tolist()])


def _is_plain(source: Input, index: int) -> bool:
    """Rectangular or normal, but not Student's t, and correlated with nothing."""
    shape = source.components[index].distribution
    student = shape is Distribution.NORMAL and math.isfinite(source.dof)
    return shape in _SHAPES and not student and np.count_nonzero(source.correlation[index]) == 1


def _evaluated(reference: Quantity, offsets: dict[tuple[Input, int], Floats]) -> Complexes:
    """The reference, with these components of its inputs moved from their values."""
    given: dict[Quantity, Any] = {}
    for leaf in reference.leaves():
        re, *im = (offsets.get((leaf.input, index), np.zeros(_PROBES)) for index in leaf.indices)
        given[leaf] = leaf.value + (re + 1j * im[0] if im else re)
    return reference.draws(np.random.default_rng(0), _PROBES, given)
