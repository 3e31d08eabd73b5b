import math

import pytest

from zmeter.notation import NotationError
from zmeter.notation.spec import RATIO, parse_spec, parse_toleranced

ROOT3 = math.sqrt(3)
DEG = math.pi / 180


@pytest.mark.parametrize(
    ("text", "form", "unit", "values", "uncertainties"),
    [
        ("1k", "plain", "Ω", [1e3], [None]),
        ("4k7 ±0", "plain", "Ω", [4700], [0]),
        ("100nF ±1%", "plain", "F", [1e-7], [1e-9 / ROOT3]),
        ("100nF ±2n", "plain", "F", [1e-7], [2e-9 / ROOT3]),
        ("10mH +/- 5uH", "plain", "H", [1e-2], [5e-6 / ROOT3]),
        ("1kΩ +-50ppm", "plain", "Ω", [1e3], [0.05 / ROOT3]),
        ("1M ±0.06ppm k=2", "plain", "Ω", [1e6], [0.03]),
        ("1M±1k k=2", "plain", "Ω", [1e6], [500]),
        ("1k ± 0.2 ohm (k = 2)", "plain", "Ω", [1e3], [0.1]),
        ("Open", "plain", "S", [0], [0]),
        ("short", "plain", "Ω", [0], [0]),
        (
            "1004.721 ±0.76 @ -84.2528deg ±0.043deg",
            "polar",
            "Ω",
            [1004.721, -84.2528 * DEG],
            [0.76 / ROOT3, 0.043 * DEG / ROOT3],
        ),
        ("1k ±1% k=2 ∠ 30° ±1mrad k=1", "polar", "Ω", [1e3, 30 * DEG], [5, 1e-3]),
        ("1k @ 30deg ±3 k=3", "polar", "Ω", [1e3, 30 * DEG], [None, DEG]),
        ("50-3j", "cartesian", "Ω", [50, -3], [None, None]),
        ("-j1k", "cartesian", "Ω", [0, -1e3], [None, None]),
        ("1e+2+2e-1j Ω", "cartesian", "Ω", [100, 0.2], [None, None]),
        ("50 ±1% k=1 + j3 ±1% k=1", "cartesian", "Ω", [50, 3], [0.5, 0.03]),
        ("50 +-0.2 k=2 - j3", "cartesian", "Ω", [50, -3], [0.1, None]),
        ("(30+40j) ±1% k=1", "cartesian", "Ω", [30, 40], [0.5, 0.5]),
        ("1nS + j2n ±1nS k=1", "cartesian", "S", [1e-9, 2e-9], [1e-9, 1e-9]),
    ],
)
def test_reads(text, form, unit, values, uncertainties):
    spec = parse_spec(text)
    assert (spec.form, spec.unit) == (form, unit)
    assert [part.value for part in spec.parts] == pytest.approx(values, rel=1e-14, abs=0)
    assert [part.u for part in spec.parts] == [
        u and pytest.approx(u, rel=1e-14, abs=0) for u in uncertainties
    ]
    assert parse_spec(spec.text) == spec


@pytest.mark.parametrize(
    ("text", "u"), [("30ppm ±15ppm k=1", 15e-6), ("0.1% ±0.01% k=1", 1e-4), ("3e-5 ±15ppm k=1", 15e-6)]
)
def test_on_a_ratio_ppm_is_a_unit_and_not_a_fraction_of_the_value(text, u):
    assert parse_toleranced(text, RATIO)[0].u == pytest.approx(u)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1k ±", "no tolerance"),
        ("1k ±1pF", "unknown unit"),
        ("1k ±-1", "negative tolerance"),
        ("1k ±1 ±2", "more than one"),
        ("1k k=2", "no ±"),
        ("1k ±1 k=0", "coverage factor"),
        ("0 ±1%", "on zero"),
        ("100nF ±1", "Give its unit"),
        ("-50", "negative"),
        ("1k @ 30", "deg or rad"),
        ("1k @ 30deg ±1%", "unknown unit"),
        ("1nF @ 30deg", "unknown unit"),
        ("j3 + 50", "not a complex value"),
        ("1S + j3Ω", "unknown unit"),
    ],
)
def test_refuses(text, cause):
    with pytest.raises(NotationError, match=cause):
        parse_spec(text)
