"""The scatter of many fits against the Cramér-Rao bound, and against the uncertainty that each one states."""

import numpy as np
import pytest
from scipy import signal, stats

from tests.host.fit.signals import PHASORS, PLAIN, RATIO, squared_distance
from zmeter import fit_pairs

N, TRIALS = 1024, 3000
WHITE = np.random.default_rng(7).standard_normal((3, TRIALS, N + 100)) * 0.01
NOISES = {
    "white": lambda: WHITE[:2],
    "unequal": lambda: WHITE[:2] * np.reshape([0.05, 1], (2, 1, 1)),
    "common": lambda: 0.2 * WHITE[:2] + WHITE[2],
    "coloured": lambda: signal.lfilter([0.3], [1, -0.9], WHITE[:2]),
    "common, late in channel 2": lambda: 0.1 * WHITE[:2] + np.stack([WHITE[2], np.roll(WHITE[2], 4, -1)]),
}


def fit_trials(cycles, added, **options):
    turning = np.exp(2j * np.pi * cycles / N * np.arange(N))
    u1, u2 = np.outer(PHASORS, turning).real[:, None] + added[..., 100:]
    return fit_pairs(u1, u2, N, cycles + 0.1, **options)


def coverage(distances, dof):
    """The share inside Hotelling's 95 % region."""
    return np.mean(distances < 2 * dof / (dof - 1) * stats.f.ppf(0.95, 2, dof - 1))


def cramer_rao(cycles, sigma):
    """The least variances of the ratio (re + im) and of the frequency, from Fisher's information."""
    n = np.arange(N)
    turning = np.exp(2j * np.pi * cycles / N * n)
    jacobian = np.zeros((2, N, 7))
    for i, phasor in enumerate(PHASORS):
        jacobian[i, :, 3 * i : 3 * i + 3] = np.stack([turning.real, -turning.imag, n**0], 1)
        jacobian[i, :, 6] = (2j * np.pi * n / N * phasor * turning).real
    jacobian = jacobian.reshape(-1, 7)
    bound = sigma**2 * np.linalg.inv(jacobian.T @ jacobian)
    slopes = np.array([-RATIO, -1j * RATIO, 0, 1, 1j, 0, 0]) / PHASORS[0]
    return (slopes @ bound @ slopes.conj()).real, bound[6, 6]


@pytest.mark.parametrize("options", [PLAIN, {}], ids=["plain", "default"])
@pytest.mark.parametrize("cycles", [2.3, 50.4, 501.8])
def test_the_scatter_reaches_the_cramer_rao_bound(cycles, options):
    fits = fit_trials(cycles, NOISES["white"](), **options)
    ratio_variance, frequency_variance = cramer_rao(cycles, 0.01)
    assert np.sqrt(np.mean(abs(fits.ratio - RATIO) ** 2) / ratio_variance) == pytest.approx(1, abs=0.05)
    if options is PLAIN:
        assert np.std(fits.frequency) == pytest.approx(np.sqrt(frequency_variance), rel=0.05)
        assert np.mean(fits.frequency_u) == pytest.approx(np.sqrt(frequency_variance), rel=0.01)
        assert np.trace(fits.ratio_cov.mean(0)) == pytest.approx(ratio_variance, rel=0.01)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("cycles", [3.3, 12.6, 239.4])
def test_the_stated_region_holds_the_truth(cycles, noise):
    fits = fit_trials(cycles, NOISES[noise]())
    assert 0.93 <= coverage(squared_distance(fits.ratio, RATIO, fits.ratio_cov), fits.dof) <= 0.97
    assert (
        0.93
        <= coverage(squared_distance(fits.inverse_ratio, 1 / RATIO, fits.inverse_ratio_cov), fits.dof)
        <= 0.97
    )


@pytest.mark.parametrize("noise", ["white", "unequal", "common"])
@pytest.mark.parametrize("cycles", [1.2, 50.4])
def test_the_white_covariance_holds_where_the_noise_is_white(cycles, noise):
    fits = fit_trials(cycles, NOISES[noise](), noise="white")
    assert 0.93 <= coverage(squared_distance(fits.ratio, RATIO, fits.ratio_cov), fits.dof) <= 0.97
    for channel, phasor in zip(fits.channels, PHASORS, strict=True):
        assert (
            0.93 <= coverage(squared_distance(channel.phasor, phasor, channel.phasor_cov), fits.dof) <= 0.97
        )


def test_the_white_covariance_fails_on_coloured_noise():
    fits = fit_trials(12.6, NOISES["coloured"](), noise="white")
    assert coverage(squared_distance(fits.ratio, RATIO, fits.ratio_cov), fits.dof) < 0.5
