import numpy as np
import pytest

from tests.host.fit.signals import RATIO, codes, squared_distance, tones
from zmeter import ZmeterError, fit_pair
from zmeter.fit import PairStream


def record(n, cycles_per_sample, dtype=np.int16, seed=0):
    u = tones(n, cycles_per_sample, noise=2e-4, seed=seed) + tones(n, 3 * cycles_per_sample, (0.01, 0.01j))
    return np.ascontiguousarray(np.round(20_000 * u + (32_768 if dtype == np.uint16 else 0)).T, dtype)


@pytest.mark.usefixtures("each_path")
@pytest.mark.parametrize("dtype", [np.int16, np.uint16])
@pytest.mark.parametrize(("n", "cycles"), [(5001, 51.3), (30_000, 2.2), (4096, 2007)])
def test_any_pieces_give_the_fit_of_the_whole_record(n, cycles, dtype):
    samples, stream = record(n, cycles / n, dtype), PairStream(n, cycles, dtype, skew=0.2 / n)
    cuts = np.sort(np.random.default_rng(1).integers(0, n, 40))
    for end, piece in zip([*cuts, n], np.split(samples, cuts), strict=True):
        stream.push(piece.ravel())
        if end > 0.7 * n:
            fit, whole = (
                stream.result(),
                fit_pair(*samples[:end].T, n, cycles, True, noise="white", skew=0.2 / n),
            )
            assert (fit.n, codes(fit)) == (end, [])
            assert fit.ratio == pytest.approx(whole.ratio, rel=1e-12)
            assert fit.channels[1].harmonics == pytest.approx(whole.channels[1].harmonics, abs=1e-8)
            assert np.diag(fit.ratio_cov) == pytest.approx(np.diag(whole.ratio_cov), rel=0.05, abs=0)


def test_the_stated_region_holds_the_truth_soon_after_the_warm_up():
    inside = 0
    for seed in range(1000):
        stream = PairStream(1, 0.0103)
        stream.push(record(400, 0.0103, seed=seed))
        fit = stream.result()
        inside += (
            squared_distance(fit.ratio, RATIO, fit.ratio_cov) < 6.16
        )  # Hotelling, 144 degrees of freedom
    assert 930 <= inside <= 970


def test_a_code_at_the_end_of_the_format_is_clipping():
    samples, stream = record(1000, 0.0103), PairStream(1, 0.0103)
    samples[999, 0] = -32_768
    stream.push(samples)
    assert "clipping" in codes(stream.result())


def test_what_a_stream_cannot_take_is_refused_and_loses_nothing():
    samples, stream = record(1000, 0.0103), PairStream(1, 0.0103)
    stream.push(samples[:200])
    with pytest.raises(ZmeterError, match="warming up"):
        stream.result()
    for block in samples.ravel()[:3], samples.astype(float), samples.T:
        with pytest.raises(ZmeterError, match="codes"):
            stream.push(block)
    stream.push(samples[200:])
    assert stream.result().ratio == pytest.approx(RATIO, rel=1e-4)
    with pytest.raises(ZmeterError, match="int16 or uint16"):
        PairStream(1, 0.1, float)
