import cmath
import math

import pytest

from zmeter.notation import NotationError, parse_circuit
from zmeter.notation.circuit import MAX_NESTING

JW = 2j * math.pi * 1e3


@pytest.mark.parametrize(
    ("text", "z"),
    [
        ("10mH + 5", 5 + JW * 0.01),
        ("100nF // 1M", 1 / (JW * 1e-7 + 1e-6)),
        ("1 + 2 // 2", 2),
        ("(1 + 2) || 6", 2),
        ("1e+3+1E+3", 2000),
        ("50+3j", 50 + 3j),
        ("50 - j3 + 1mS", 1050 - 3j),
        ("2 @ 90deg", 2j),
        ("1k // open + short", 1000),
        ("(open + open) // 5", 5),
    ],
)
def test_impedance_and_admittance(text, z):
    circuit = parse_circuit(text)
    assert circuit.impedance(1e3) == pytest.approx(z, rel=1e-14)
    assert circuit.admittance(1e3) == pytest.approx(1 / z, rel=1e-14)


def test_a_capacitor_has_negative_reactance():
    assert parse_circuit("100nF").impedance(1e3) == pytest.approx(-1591.55j, abs=0.005)


@pytest.mark.parametrize(("text", "frequency"), [("open", 1e3), ("open + 1k", 1e3), ("1nF", 0)])
def test_opens(text, frequency):
    assert parse_circuit(text).admittance(frequency) == 0
    assert cmath.isinf(parse_circuit(text).impedance(frequency))


def test_a_short_across_anything_is_a_short():
    assert parse_circuit("short // 1k").impedance(1e3) == 0
    assert cmath.isinf(parse_circuit("short // 1k").admittance(1e3))


def test_a_ladder_nests_up_to_the_limit():
    def ladder(rungs):
        return "1 + 1 // (" * rungs + "1" + ")" * rungs

    assert parse_circuit(ladder(MAX_NESTING)).impedance(1) == pytest.approx((1 + math.sqrt(5)) / 2)
    with pytest.raises(NotationError, match="levels of brackets"):
        parse_circuit(ladder(MAX_NESTING + 1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "lacks a value"),
        ("1k +", "at its end"),
        ("// 1k", "before '//'"),
        ("(1k", "closing bracket"),
        ("1k)", "stray"),
        ("1k (2k)", "stray"),
        ("1k / 2k", "not a number"),
        ("1k +-1%", "tolerance"),
    ],
)
def test_refuses(text, cause):
    with pytest.raises(NotationError, match=cause):
        parse_circuit(text)
