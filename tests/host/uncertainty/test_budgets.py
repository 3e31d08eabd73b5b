import math

import numpy as np
import pytest
from pytest import approx

from zmeter.errors import InputError
from zmeter.uncertainty import budget, complex_input, dominant, exact, real_input


def test_nested_lines_refer_to_the_final_result():
    load = (100 + real_input("certificate", 0, 3, dof=4) + 2 * real_input("drift", 0, 2)).named("load")
    (line,) = budget(load * 2j).lines
    assert (line.name, line.u, line.complex_sensitivity, line.contribution) == ("load", (5, 0), 2j, (0, 10))
    assert line.dof == approx(5**4 / (3**4 / 4))
    inner = [(x.name, x.distribution, x.complex_sensitivity, x.contribution) for x in line.lines]
    assert inner == [("certificate", "student-t", 2j, (0, 6)), ("drift", "normal", 4j, (0, 8))]


def test_what_cancels_shows_as_cross_terms_and_does_not_dominate():
    reference = real_input("reference", 1000, 1)
    part, load = (
        (reference * real_input("noise", 1, u)).named(n) for n, u in [("part", 4e-6), ("load", 3e-6)]
    )
    z = part / load
    sheet = budget(z)
    assert sheet.u[0] == approx(5e-6)
    assert sheet.cross_terms == approx((-2e-6, 0))
    assert dominant(z).path == ("part", "noise")
    assert dominant(z).share == approx(16 / 25)
    assert dominant(part * load).path == ("reference",)


def test_many_small_components_outweigh_one_larger_source():
    standard = sum(real_input(name, 0, 1) for name in "abcde").named("standard")
    largest = dominant(standard + real_input("noise", 0, 2))
    assert (largest.path, largest.share) == (("standard",), approx(5 / 9))
    assert dominant(exact("ideal", 1.0)) is None


def test_a_model_that_is_not_analytic_has_no_complex_sensitivity():
    (line,) = budget(abs(complex_input("z", 3 + 4j, np.eye(2)))).lines
    assert line.complex_sensitivity is None
    assert line.sensitivity == approx((0.6, 0.8))


def test_absolute_rule():
    sheet = budget(complex_input("z", 1, np.diag([4, 9])) * (5 - 7j), "absolute", k=2)
    assert sheet.expanded == approx((2 * (5 * 2 + 7 * 3), 2 * (7 * 2 + 5 * 3)))
    assert (sheet.correlation, sheet.ellipse, sheet.warnings) == (None, None, ())


def test_absolute_rule_says_when_it_is_no_upper_bound():
    shared = real_input("shared", 0, 1)
    sheet = budget((shared * 1).named("a") + (shared * 1).named("b"), "absolute")
    assert sheet.u[0] == approx(math.sqrt(2))
    assert [warning.code for warning in sheet.warnings] == ["correlation_ignored"]


def test_a_graph_that_unfolds_without_end_is_refused(monkeypatch):
    monkeypatch.setattr("zmeter.uncertainty.budgets.MAX_BUDGET_LINES", 200)
    z = real_input("x", 1, 1)
    for _ in range(30):
        z = (z.named("a") + z.named("b")) / 2
    with pytest.raises(InputError, match="limit"):
        budget(z)
