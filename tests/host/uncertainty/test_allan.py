import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from zmeter.uncertainty.allan import AllanDeviation


def of(values):
    allan = AllanDeviation()
    allan.add(values)
    return allan


def noise(seed, count):
    return np.random.default_rng(seed).normal(size=(count, 2)) @ [1, 1j] / math.sqrt(2)


def test_the_nine_values_of_nbs_monograph_140():
    first, second, _ = of([892, 809, 823, 798, 671, 644, 883, 903, 677]).points
    assert (first.deviation, second.deviation) == pytest.approx((91.22945, 115.8082), rel=1e-6)


def test_a_ramp_gives_its_slope_times_the_length_over_root_two():
    points = of((3 + 4j) * np.arange(1024)).points
    assert [p.readings for p in points] == [2**k for k in range(10)]
    assert [p.deviation for p in points] == pytest.approx([5 * p.readings / math.sqrt(2) for p in points])


@given(st.lists(st.tuples(st.integers(0, 70), st.integers(0, 40)), max_size=8))
def test_any_batches_and_gaps_give_the_definition(runs):
    allan, whole = AllanDeviation(), np.zeros(0, complex)
    for seed, (count, lost) in enumerate(runs):
        values = noise(seed, count)
        allan.add(values)
        allan.skip(lost)
        whole = np.concatenate([whole, values, np.full(lost, np.nan)])
    expected = []
    for m in 2 ** np.arange(10):
        steps = np.diff(whole[: len(whole) // m * m].reshape(-1, m).mean(axis=1))
        if len(steps := steps[~np.isnan(steps)]):
            expected.append((m, pytest.approx(math.sqrt(np.mean(abs(steps) ** 2) / 2)), len(steps)))
    assert [(p.readings, p.deviation, p.pairs) for p in allan.points] == expected


def test_a_step_during_a_gap_is_not_taken_for_noise_and_a_huge_gap_costs_nothing():
    allan = of(np.zeros(64))
    allan.skip(10**15)
    allan.add(np.ones(64))
    assert {p.deviation for p in allan.points} == {0}


def test_white_noise_falls_as_the_root_and_seldom_raises_an_alarm():
    runs = [of(noise(seed, 4096).real * math.sqrt(2)) for seed in range(300)]
    for level in (0, 3, 6):
        found = [run.points[level] for run in runs]
        scaled = [p.deviation * math.sqrt(p.readings) for p in found]
        assert np.mean(scaled) == pytest.approx(1, abs=0.02)
        assert np.std(scaled) == pytest.approx(found[0].relative_u, rel=0.15)
    assert sum(run.limit is not None for run in runs) <= 6


def test_drift_sets_a_limit_where_the_closed_form_has_its_minimum():
    # 1/m + (slope m)²/2 is least at m = slope^(-2/3) = 64.
    values = noise(1, 20000) + np.arange(20000) / 512
    allan = of(values)
    assert allan.limit.readings == 64
    assert allan.noise_of_mean(values.std(), len(values))[0] > 10 * values.std() / math.sqrt(len(values))


@pytest.mark.parametrize("pole", [0, 0.9])
def test_the_noise_of_the_mean_holds_for_white_and_for_correlated_readings(pole):
    runs = [lfilter([1], [1, -pole], noise(seed, 8192)) for seed in range(100)]
    stated = [of(run).noise_of_mean(run.std(), len(run))[0] for run in runs]
    assert np.median(stated) == pytest.approx(1 / (1 - pole) / math.sqrt(8192), rel=0.15)
