"""The fits against closed forms and against SciPy's least squares."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from tests.host.fit.signals import PHASORS, PLAIN, RATIO, codes, squared_distance, tones
from zmeter import fit_pair, fit_pairs, fit_sine

pytestmark = pytest.mark.usefixtures("each_path")


@pytest.mark.parametrize("options", [PLAIN, {}], ids=["plain", "default"])
@pytest.mark.parametrize("start", ["none", "hint", "fixed"])
@pytest.mark.parametrize(
    ("n", "cycles"),
    [(8, 1.7), (37, 9.1), (255, 1.2), (1024, 256), (1023, 501.27), (4097, 50.4), (70_001, 1.2)],
)
def test_noise_free_signals_come_out_exactly(n, cycles, start, options):
    u1, u2 = tones(n, cycles / n) + np.array([[5.0], [-0.2]])
    frequency = {"none": None, "hint": cycles + 0.3, "fixed": cycles}[start]
    fit = fit_pair(u1, u2, n, frequency, start == "fixed", **options)
    assert fit.ratio == pytest.approx(RATIO, rel=1e-10)
    assert fit.inverse_ratio == pytest.approx(1 / RATIO, rel=1e-10)
    assert fit.frequency == pytest.approx(cycles, rel=1e-10)
    assert [channel.phasor for channel in fit.channels] == pytest.approx(PHASORS, rel=1e-9)
    assert [channel.offset for channel in fit.channels] == pytest.approx([5.0, -0.2], rel=1e-9)
    assert fit.channels[0].residual_rms < 1e-10


def test_the_angle_is_positive_when_channel_2_leads():
    phase = 0.1 * np.arange(500)
    assert fit_pair(np.sin(phase), 2 * np.cos(phase), 1).ratio == pytest.approx(2j)


@pytest.mark.parametrize("cycles", [1.3, 2.4, 47.3, 310.3], ids=["few", "some", "many", "aliased"])
def test_harmonics_are_fitted_and_leave_the_ratio_alone(cycles):
    n, second, fifth = 1000, (0.02j, 0.01), (0.01, -0.005 + 0.002j)
    u = tones(n, cycles / n) + tones(n, 2 * cycles / n, second) + tones(n, 5 * cycles / n, fifth)
    fit = fit_pair(*u, n)
    assert fit.ratio == pytest.approx(RATIO, rel=1e-10)
    assert fit.channels[1].harmonics == pytest.approx([second[1], 0, 0, fifth[1]], abs=1e-10)
    thd = np.hypot(0.02, 0.01) / 1.3
    assert fit.channels[0].thd == pytest.approx(thd)
    assert fit.channels[0].sinad_db == pytest.approx(-20 * np.log10(thd))
    assert fit.waveform() == pytest.approx(u, abs=1e-9)
    assert fit_pair(*u, n, **PLAIN).ratio != pytest.approx(RATIO, rel=1e-8)


@pytest.mark.parametrize(("cycles", "highest"), [(0.8, 1), (30, 5), (250, 1), (200, 2), (125, 3)])
def test_harmonics_are_lowered_to_those_the_record_can_tell_apart(cycles, highest):
    fit = fit_pair(*tones(1000, cycles / 1000, noise=1e-4), 1000, cycles)
    assert fit.harmonics == highest
    assert np.isnan(fit.channels[0].thd) == (highest == 1)


def scipy_fit(u, cycles_per_sample, harmonics, sigmas):
    """The weighted least-squares optimum and its covariance. Parameters: w, then a, b for each order, c."""
    orders, n = np.arange(1, harmonics + 1), np.arange(u.shape[1])

    def residuals(p):
        angles = np.outer(orders, p[0] * n)
        basis = np.vstack([np.stack([np.cos(angles), -np.sin(angles)], 1).reshape(-1, len(n)), n**0])
        return ((p[1:].reshape(len(u), -1) @ basis - u) / np.reshape(sigmas, (-1, 1))).ravel()

    start = np.zeros((len(u), 2 * harmonics + 1))
    start[:, 0], start[:, 1] = np.real(PHASORS[: len(u)]), np.imag(PHASORS[: len(u)])
    best = least_squares(
        residuals, [2 * np.pi * cycles_per_sample, *start.ravel()], "cs", xtol=1e-15, ftol=1e-15
    )
    return best.x, np.linalg.inv(best.jac.T @ best.jac)


@pytest.mark.parametrize("harmonics", [1, 3])
@pytest.mark.parametrize("cycles", [1.6, 23.4])
def test_the_pair_fit_is_the_weighted_least_squares_optimum(cycles, harmonics):
    n = 900
    u = tones(n, cycles / n, noise=np.array([[0.002], [0.01]])) + tones(n, 3 * cycles / n, (0.01, 0.004j))
    fit = fit_pair(*u, 1, harmonics=harmonics, noise="white")
    p, _ = scipy_fit(u, cycles / n, harmonics, [channel.residual_rms for channel in fit.channels])
    second = 2 * harmonics + 2
    ratio = complex(*p[second : second + 2]) / complex(*p[1:3])
    assert abs(fit.ratio - ratio) < 0.01 * np.sqrt(fit.ratio_cov[0, 0])
    assert abs(fit.frequency - p[0] / (2 * np.pi)) < 0.01 * fit.frequency_u


def test_the_four_parameter_fit_and_its_covariance_are_scipys():
    u = tones(300, 0.0071, noise=0.01)[:1]
    fit = fit_sine(u[0], 1, **PLAIN)
    p, covariance = scipy_fit(u, 0.0071, 1, [fit.channel.residual_rms * np.sqrt(300 / 296)])
    assert fit.channel.phasor == pytest.approx(complex(*p[1:3]), abs=1e-5)
    assert fit.channel.phasor_cov == pytest.approx(covariance[1:3, 1:3], rel=1e-3)
    assert fit.frequency_u == pytest.approx(np.sqrt(covariance[0, 0]) / (2 * np.pi), rel=1e-3)


def test_the_three_parameter_fit_is_numpys():
    u, phase = tones(300, 0.0071, noise=0.01)[0], 2 * np.pi * 0.0071 * np.arange(300)
    (a, b, c), (squares,), *_ = np.linalg.lstsq(np.stack([np.cos(phase), np.sin(phase), phase**0], 1), u)
    fit = fit_sine(u, 1, 0.0071, True, **PLAIN)
    assert (fit.channel.phasor, fit.channel.offset) == pytest.approx((a - 1j * b, c), rel=1e-10)
    assert fit.channel.residual_rms == pytest.approx(np.sqrt(squares / 300), rel=1e-10)
    assert np.sum((u - fit.waveform()) ** 2) == pytest.approx(squares)
    assert fit.frequency_u == 0


def test_neither_channels_unit_matters():
    u1, u2 = tones(700, 0.003, noise=np.array([[0.001], [0.05]]))
    volts, mixed = fit_pair(u1, u2, 1), fit_pair(u1 * 1e-9, u2 * 1e12, 1)
    assert mixed.ratio * 1e-21 == pytest.approx(volts.ratio, rel=1e-9)
    assert mixed.ratio_cov * 1e-42 == pytest.approx(volts.ratio_cov, rel=1e-6, abs=0)


def test_a_stated_skew_is_taken_out():
    fs, frequency, skew = 210e3, 10e3, 1.8e-6
    t = np.arange(1000) / fs + np.array([[0], [skew]])
    u = (np.reshape(PHASORS, (2, 1)) * np.exp(2j * np.pi * frequency * t)).real
    assert np.angle(fit_pair(*u, fs).ratio / RATIO, deg=True) == pytest.approx(6.48)
    fit = fit_pair(*u, fs, skew=skew)
    assert (fit.ratio, 1 / fit.inverse_ratio) == pytest.approx((RATIO, RATIO), rel=1e-10)
    assert fit.waveform() == pytest.approx(u, abs=1e-9)


def test_any_record_and_any_hint_give_the_right_answer_or_a_refusal():
    rng, n, refused = np.random.default_rng(2), 1024, 0
    for trial in range(1500):
        cycles = rng.choice(
            [1.2, 0.49 * n, np.exp(rng.uniform(np.log(1.2), np.log(0.49 * n)))], p=[0.1, 0.1, 0.8]
        )
        phasors = 10 ** rng.uniform(-9, 9, 2) * np.exp(2j * np.pi * rng.random(2))
        size = abs(phasors)[:, None]
        noise = size * 10 ** (-rng.choice([0, 20, 80]) / 20) / np.sqrt(2)
        u = tones(n, cycles / n, phasors, noise, trial) + size * rng.normal(0, 100, (2, 1))
        hint = [None, abs(cycles + rng.uniform(-3, 3)), rng.uniform(0.01, n / 2)][trial % 3]
        fits = fit_pairs(u[:1], u[1:], n, hint, **(PLAIN if trial % 2 else {}), strict=False)
        if np.isnan(fits.ratio[0]):
            refused += 1
            continue
        assert abs(fits.frequency[0] - cycles) < 0.2
        assert squared_distance(fits.ratio[0], phasors[1] / phasors[0], fits.ratio_cov[0]) < 35
        assert not {"clipping", "distortion", "undithered"} & set(codes(fits[0]))
    assert refused < 5
