import math

import pytest

from zmeter import InputError, Notice
from zmeter.calibration import Limit, Measurement, Reading
from zmeter.uncertainty import complex_input

INF = math.inf


def measured(value, u, *, is_open=False, warnings=()):
    quantity = complex_input("Z", value, [[u * u, 0], [0, u * u]])
    return Measurement(quantity, is_open, Reading(1e3, value), warnings=warnings)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Cs=100nF±5%", ("Cs", 95e-9, 105e-9)),
        ("r = 1k +-10", ("R", 990, 1010)),
        ("R=990..1k01", ("R", 990, 1010)),
        ("X=-10..-0.5", ("X", -10, -0.5)),
        ("D<0.01", ("D", -INF, 0.01)),
        ("Q>=30", ("Q", 30, INF)),
        ("D=0.01±0.002", ("D", 0.008, 0.012)),
        ("z>1MΩ", ("|Z|", 1e6, INF)),
        ("angle=-90deg±1deg", ("angle", -91, -89)),
        ("angle<-89", ("angle", -INF, -89)),
    ],
)
def test_limits_as_typed(text, expected):
    limit = Limit.parse(text)
    assert (limit.symbol, limit.low, limit.high) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["", "100nF", "C=1n±1%", "R=1k", "R=2..1", "R<1nF", "R=1k±1% k=2", "R=1..", "<1"]
)
def test_what_is_no_limit_is_refused(text):
    with pytest.raises(InputError):
        Limit.parse(text)


@pytest.mark.parametrize(
    ("r", "verdict"),
    [
        (988.03, "fail"),
        (988.05, "undecided"),
        (991.95, "undecided"),
        (991.97, "pass"),
        (1008.03, "pass"),
        (1011.97, "fail"),
    ],
)
def test_the_guard_band_is_the_95_percent_interval(r, verdict):
    assert Limit("R", 990, 1010).judge(measured(r, 1)).verdict == verdict


@pytest.mark.parametrize(
    ("measurement", "text", "verdict"),
    [
        (measured(2 - 1591.5j, 0.1), "Cs=100nF±1%", "pass"),
        (measured(2 + 1591.5j, 0.1), "Cs=100nF±1%", "fail"),
        (measured(2 + 1591.5j, 0.1), "Cp=100nF±1%", "fail"),
        (measured(2 - 1591.5j, 0.1), "Lp>1mH", "fail"),
        (measured(0, 0.1), "Cs=100nF±1%", "fail"),
        (measured(0, 0.1), "Z<1", "pass"),
        (measured(0, 0.1), "Lp<1", "undecided"),
        (measured(-1591.5j, 0.1), "Q>1000", "pass"),
        (measured(-1591.5j, 0.1), "Q>10k", "undecided"),
        (measured(0, 1e-9, is_open=True), "Z>100M", "pass"),
        (measured(0, 1e-9, is_open=True), "Cp=100pF±5%", "fail"),
        (measured(0, 1e-9, is_open=True), "Rp=1k±5%", "fail"),
        (measured(0, 1e-9, is_open=True), "R=1k±5%", "undecided"),
        (measured(1000, 0.1, warnings=(Notice("uncertainty_missing", ""),)), "R=1k±5%", "undecided"),
    ],
)
def test_parts_of_the_wrong_kind_and_values_that_are_only_bounded(measurement, text, verdict):
    assert Limit.parse(text).judge(measurement).verdict == verdict
