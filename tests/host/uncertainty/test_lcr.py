import math

import numpy as np
import pytest
from pytest import approx

from zmeter.uncertainty import complex_input, coverage_factor, exact, parameters

OMEGA = 2e3 * math.pi


def of(value, u=0.01, frequency=1000):
    return parameters(complex_input("reading", value, np.eye(2) * u * u), frequency)


def test_lossy_capacitor():
    found = {symbol: p.quantity for symbol, p in of((0.1 - 1j) / (OMEGA * 100e-9)).items()}
    assert list(found) == ["R", "X", "|Z|", "angle", "Cs", "Cp", "Rp", "D", "Q"]
    assert found["X"].value == approx(-1591.55, abs=0.005)
    expected = {"Cs": 100e-9, "Cp": 100e-9 / 1.01, "Rp": 159.15494 * 101, "D": 0.1, "Q": 10}
    assert {symbol: found[symbol].value for symbol in expected} == approx(expected, abs=0, rel=1e-7)
    assert found["Cs"].u == approx(100e-9 * 0.01 / 1591.55, abs=0, rel=1e-5)
    assert found["angle"].u == approx(math.degrees(0.01 / found["|Z|"].value))


def test_lossy_inductor():
    found = of(OMEGA * 10e-3 * (0.5 + 1j))
    assert [found[symbol].quantity.value for symbol in ("Ls", "Lp", "Q")] == approx([10e-3, 12.5e-3, 2])


def test_q_is_only_bounded_when_r_is_within_its_uncertainty_of_zero():
    found = of(0.005 - 1000j)
    assert found["Q"].quantity is None
    assert found["Q"].at_least == approx(1000 / (0.005 + 0.0196), rel=1e-4)
    assert found["Rp"].quantity is None
    assert found["D"].quantity.u == approx(1e-5)


def test_a_resistor_gets_the_forms_that_pass_through_zero():
    found = of(1000 - 0.001j)
    assert found["Ls"].quantity.value == approx(-0.001 / OMEGA)
    assert found["Cp"].quantity.u == approx(1e-8 / OMEGA, abs=0, rel=1e-6)
    assert found["D"].quantity is found["Q"].quantity is None


def test_a_short_has_no_angle():
    found = of(0.001j)
    assert [symbol for symbol, p in found.items() if p.quantity] == ["R", "X", "Ls"]
    assert found["|Z|"].at_most == approx(0.001 + 0.024477, rel=1e-4)


@pytest.mark.parametrize("value", [0j, 1 + 0j, 1j, -1j, -1 + 0j, 1e-40j, 1e40 + 0j])
def test_exact_values_on_the_axes(value):
    found = parameters(exact("z", value), 1000).values()
    assert all(p.quantity.u == 0 if p.quantity else p.reason for p in found)


def test_no_frequency_no_capacitance():
    assert list(of(1 - 1j, frequency=None)) == ["R", "X", "|Z|", "angle", "Rp", "D", "Q"]


@pytest.mark.parametrize("r", [1, 6, 9])
def test_what_is_said_of_q_is_true_about_95_times_in_100(r):
    rng, true_q, right = np.random.default_rng(r), 1000 / r, 0
    for noise in rng.normal(size=(400, 2)):
        q = of(complex(r, -1000) + complex(*noise), u=1, frequency=None)["Q"]
        if q.quantity:
            right += abs(q.quantity.value - true_q) < coverage_factor(math.inf) * q.quantity.u
        else:
            right += true_q > q.at_least
    assert right / 400 > 0.92
