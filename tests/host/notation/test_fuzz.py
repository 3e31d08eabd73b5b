"""Any text ends in a usable value or a NotationError."""

import cmath
import math
import random

from zmeter.notation import NotationError, parse_circuit
from zmeter.notation.spec import parse_spec

PIECES = [
    *"0123456789.,eEjkKMmunpfFHSRΩµ%±@∠°()+-/=| \t\n\0²٣",
    *["1", "47", "1e30", "1e-30", "1e999", " ±1", " k=2", "deg", "rad", "ppm", "//", "open", "short", "nan"],
]
SEEDS = ["1M ±0.06ppm k=2", "1k ±1 @ -84deg ±1deg", "50 ±1 - j3 ±1%", "(10mH + 5) // 100nF + short", ""]


def mutants(count):
    rng = random.Random(1)
    for _ in range(count):
        text = list(rng.choice(SEEDS))
        for _ in range(rng.randint(1, 4)):
            at = rng.randint(0, len(text))
            text[at : at + rng.randint(0, 2)] = [rng.choice(PIECES)]
        yield "".join(text)


def accepted(parse):
    results = []
    for text in mutants(10_000):
        try:
            results.append(parse(text))
        except NotationError as error:
            assert str(error).isprintable()
    assert len(results) > 200
    return results


def test_specs():
    for spec in accepted(parse_spec):
        assert all(math.isfinite(part.value) and 0 <= (part.u or 0) < math.inf for part in spec.parts)
        assert parse_spec(spec.text) == spec


def test_circuits():
    for circuit in accepted(parse_circuit):
        z, y = circuit.impedance(1e3), circuit.admittance(1e3)
        assert not cmath.isnan(z + y)
        assert z == 0 or y == 0 or cmath.isclose(z * y, 1)
