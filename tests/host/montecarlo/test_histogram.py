import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zmeter import ZmeterError
from zmeter.montecarlo import Histogram
from zmeter.montecarlo.histogram import restored, state_of

values_of_any_size = st.lists(st.complex_numbers(max_magnitude=1e100), min_size=1, max_size=30)


def filled(values, *arguments):
    histogram = Histogram(*arguments)
    histogram.add(values)
    return histogram


def assert_same_bins(one, other):
    for mine, theirs in zip(one, other, strict=True):
        np.testing.assert_array_equal(mine, theirs, strict=True)


def normal(count, seed=0):
    return np.random.default_rng(seed).standard_normal(2 * count).view(complex)


@pytest.mark.parametrize("limits", [((-1.1, 2.3), (-0.7, 0.9)), ((1e9 - 1, 1e9 + 0.3), (-3, 3))])
def test_a_fixed_range_gives_what_numpy_gives_also_on_the_edges(limits):
    x_edges, y_edges = np.linspace(*limits[0], 102), np.linspace(*limits[1], 8)
    on_edges = np.concatenate([x_edges, np.nextafter(x_edges, -np.inf), np.nextafter(x_edges, np.inf)])
    values = np.concatenate(
        [normal(5000) + round(limits[0][0]), np.add.outer(on_edges, 1j * y_edges).ravel()]
    )
    histogram = filled(values, (101, 7), limits)
    expected = np.histogram2d(values.real, values.imag, (101, 7), limits)
    assert_same_bins(histogram.to_numpy(), expected)
    assert 0 < histogram.outside == len(values) - expected[0].sum()


@given(values_of_any_size, st.integers(2, 12))
def test_an_automatic_range_loses_nothing_one_value_at_a_time(values, bins):
    histogram = Histogram(bins)
    for value in values:
        histogram.add(value)
    counts, *edges = histogram.to_numpy()
    assert counts.sum() == len(values)
    assert_same_bins(histogram.to_numpy(), np.histogram2d(np.real(values), np.imag(values), edges))


@given(values_of_any_size, values_of_any_size, st.integers(2, 12))
def test_merging_is_the_same_as_adding(first, second, bins):
    merged = filled(first, bins)
    merged.merge(filled(second, bins))
    assert_same_bins(merged.to_numpy(), filled(second + first, bins).to_numpy())


def test_a_drifting_stream_keeps_half_of_the_bins_in_use():
    stream = 0.5j + 1e-6 * normal(20_000) + np.linspace(0, 1e-3, 20_000)
    histogram = Histogram()
    for batch in np.split(stream, 200):
        histogram.add(batch)
    counts, *edges = histogram.to_numpy()
    assert_same_bins(histogram.to_numpy(), np.histogram2d(stream.real, stream.imag, edges))
    assert np.count_nonzero(counts.sum(axis=1)) >= 50


@pytest.mark.parametrize("batches", [1, 7, 20_000])
def test_moments_keep_their_digits_when_the_spread_is_a_billionth(batches):
    centre, noise = 1e9 - 3e9j, normal(20_000)
    values = centre + noise + 0.5j * noise.real
    offsets = values - centre  # exact
    histogram, other = Histogram(), Histogram()
    for index, batch in enumerate(np.array_split(values, batches)):
        (other if index % 2 else histogram).add(batch)
    histogram.merge(other)
    assert histogram.mean - centre == pytest.approx(offsets.mean(), abs=1e-6)
    np.testing.assert_allclose(histogram.covariance, np.cov(offsets.real, offsets.imag), rtol=1e-11)


def test_what_is_outside_or_not_finite_is_counted_apart():
    histogram = filled([0.5, 3, math.nan, complex(0, math.inf), 1e200], 4, ((0, 1), (-1, 1)))
    assert (histogram.total, histogram.counts.sum(), histogram.outside, histogram.non_finite) == (5, 1, 1, 3)
    assert histogram.mean == 1.75


def test_an_empty_histogram_has_no_mean():
    histogram = pickle.loads(pickle.dumps(filled([])))
    assert histogram.total == 0
    assert np.isnan(histogram.mean)
    assert np.isnan(histogram.covariance).all()


def test_counts_have_64_bits():
    histogram = filled([1, 2])
    for _ in range(40):
        histogram.merge(histogram)
    histogram.add(1)
    assert sorted(histogram.counts[histogram.counts > 0]) == [2**40, 2**40 + 1]
    full = restored(replace(state_of(histogram), non_finite=2**62))
    with pytest.raises(ZmeterError, match="limit"):
        full.merge(full)


def test_strided_and_real_arrays_are_read_as_their_values():
    table = np.arange(12, dtype=np.int16).reshape(3, 4)
    assert filled(table.T[::2]).mean == 5


def test_threads_may_share_one():
    batches = [normal(20_000, seed) * (seed + 1) for seed in range(16)]
    histogram = Histogram()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(histogram.add, batches))
    assert_same_bins(histogram.to_numpy(), filled(batches).to_numpy())


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda: Histogram(1), "bins"),
        (lambda: Histogram(10**9), "2048"),
        (lambda: Histogram(2.5), "bins"),
        (lambda: Histogram(5, ((1, 1), (0, 1))), "lower one first"),
        (lambda: Histogram(5, ((0, math.inf), (0, 1))), "finite"),
        (lambda: Histogram(5, (0, 1)), "not a range"),
        (lambda: Histogram().add("many"), "numbers"),
        (lambda: Histogram(5).merge(Histogram(6)), "different bins"),
        (lambda: Histogram(5).merge(Histogram(5, ((0, 1), (0, 1)))), "different bins"),
        (lambda: Histogram(5, ((0, 2), (0, 1))).merge(Histogram(5, ((0, 1), (0, 1)))), "different bins"),
    ],
)
def test_misuse_is_refused(misuse, cause):
    with pytest.raises(ZmeterError, match=cause):
        misuse()
