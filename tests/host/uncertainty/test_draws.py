import math
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from zmeter.errors import InputError
from zmeter.uncertainty import complex_input, correlate, coverage_factor, exact, polar, real_input
from zmeter.uncertainty.coverage import ellipse_factor
from zmeter.uncertainty.graph import draw_together

COUNT = 100_000
SHAPES = {
    ("normal", math.inf): stats.norm(),
    ("normal", 4): stats.t(4),
    ("rectangular", 4): stats.uniform(-(3**0.5), 2 * 3**0.5),
    ("triangular", math.inf): stats.triang(0.5, -(6**0.5), 2 * 6**0.5),
    ("u-shaped", math.inf): stats.arcsine(-(2**0.5), 2 * 2**0.5),
}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize(("shape", "dof"), SHAPES)
def test_distributions_equal_scipys(rng, shape, dof):
    drawn = real_input("x", 5, 2, shape, dof=dof).draws(rng, 20_000)
    assert stats.kstest((drawn - 5) / 2, SHAPES[shape, dof].cdf).pvalue > 0.01


@pytest.mark.parametrize("shapes", [("rectangular",) * 2, ("u-shaped",) * 2, ("normal", "triangular")])
def test_correlated_inputs_keep_their_shapes_and_get_the_stated_correlation(rng, shapes):
    leaves = correlate([real_input("x", 0, 1, shape) for shape in shapes], [[1, 0.6], [0.6, 1]])
    drawn = draw_together(leaves, rng, COUNT)
    assert np.corrcoef(drawn)[0, 1] == approx(0.6, abs=0.006)
    assert (
        stats.kstest(drawn[1], SHAPES.get((shapes[1], math.inf), SHAPES["rectangular", 4]).cdf).pvalue > 0.01
    )


def test_hotellings_ellipse_holds_95_percent_of_a_complex_readings_draws(rng):
    covariance = np.array([[2, 1], [1, 3]])
    drawn = complex_input("z", 1j, covariance, dof=4).draws(rng, COUNT) - 1j
    parts = np.array([drawn.real, drawn.imag])
    distances = np.sum(parts * np.linalg.solve(covariance, parts), axis=0)
    assert np.mean(distances < ellipse_factor(4) ** 2) == approx(0.95, abs=0.003)


def test_a_singular_covariance_is_drawn_as_one_variable(rng):
    drawn = complex_input("z", 0, [[1, -1], [-1, 1]], dof=3).draws(rng, COUNT)
    assert np.allclose(drawn.real, -drawn.imag)
    assert np.mean(abs(drawn.real) < coverage_factor(3)) == approx(0.95, abs=0.003)


def test_too_few_readings_cannot_be_drawn(rng):
    with pytest.raises(InputError, match="Take more readings"):
        complex_input("z", 0, np.eye(2), dof=1).draws(rng, 10)


def test_a_shared_input_is_drawn_once(rng):
    first, second = (real_input("R", 1, 1, identity="reference") for _ in range(2))
    assert not (first - second.named("again")).draws(rng, 100).any()


def test_draws_follow_the_seed_through_a_pickle_and_not_the_ids():
    def build():
        return polar("z", real_input("m", 1, 0.1), real_input("a", 0, 1, "rectangular")) + exact("short", 0j)

    first, second = (
        z.draws(np.random.default_rng(3), 50) for z in (build(), pickle.loads(pickle.dumps(build())))
    )
    assert np.array_equal(first, second)


def test_given_arrays_stand_in_for_a_quantity(rng):
    ratio = complex_input("ratio", 1, np.eye(2))
    assert (ratio * exact("R", 10)).draws(rng, 2, {ratio: np.array([1j, 2])}).tolist() == [10j, 20]
