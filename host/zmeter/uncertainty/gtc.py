"""Handing a result over to GTC, with one elementary uncertain number for each component of each input."""

import math
from itertools import combinations
from typing import Any

from zmeter.uncertainty.inputs import Input
from zmeter.uncertainty.linear import Slopes

# Only inputs that were handed over. They stay, because a GTC number may outlive the quantity it came
# from, and must still be correlated with one that is asked for later.
_elementary: dict[Input, list[Any]] = {}


def uncertain_number(value: complex, slopes: Slopes) -> Any:
    import GTC

    total = GTC.constant(value)
    for source, along in slopes.items():
        for number, slope, component in zip(elementary(source), along, source.components, strict=True):
            if component.u:
                total += (number - component.value) * (slope if isinstance(value, complex) else slope.real)
        if len(along) > 1 and source.dof < math.inf and isinstance(value, complex):
            # GTC takes it for granted that a result holds both halves of each complex input.
            total += 0j * sum(_elementary[source])
    return total


def elementary(source: Input) -> list[Any]:
    if source not in _elementary:
        _elementary[source] = _declare(source)
    return _elementary[source][: len(source.components)]


def _declare(source: Input) -> list[Any]:
    from GTC import lib

    count = len(source.components)
    stated = [(c.value, c.u, c.name) for c in source.components]
    ensemble = count > 1 and source.dof < math.inf
    if ensemble and count % 2:
        stated.append((0.0, 0.0, "unused"))
    # Not GTC.ureal, which turns u = 0 into a constant that cannot join an ensemble.
    numbers = [lib.UncertainReal._elementary(x, u, source.dof, name, count == 1) for x, u, name in stated]
    if ensemble:
        # GTC finds the degrees of freedom of a complex result only if an ensemble comes in complex pairs.
        lib.real_ensemble(numbers, source.dof)
        for re, im in zip(numbers[::2], numbers[1::2], strict=True):
            re._node.complex = im._node.complex = (re._node.uid, im._node.uid)
    for i, j in combinations(range(count), 2):
        if r := source.correlation[i][j]:
            lib.set_correlation_real(numbers[i], numbers[j], max(-1.0, min(1.0, r)))
    return numbers
