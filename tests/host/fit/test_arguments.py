import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.host.fit.signals import RATIO, tones
from zmeter import ZmeterError, fit_pair, fit_pairs
from zmeter.fit import NoSignalError

U1, U2 = CODES = np.round(15_000 + 9000 * tones(1001, 0.0103, noise=1e-3))


@pytest.mark.usefixtures("each_path")
@pytest.mark.parametrize("dtype", ["i2", "u2", "i4", "f4", "f8", "i8", "u4", ">i2", ">f8"])
def test_every_type_and_stride_gives_the_same_ratio(dtype):
    expected = fit_pair(U1, U2, 1).ratio
    interleaved = np.ascontiguousarray(CODES.T, dtype)
    assert fit_pair(*CODES.astype(dtype), 1).ratio == expected
    assert fit_pair(interleaved[:, 0], interleaved[:, 1], 1).ratio == expected
    assert fit_pair(interleaved[:, 0], list(U2), 1).ratio == expected
    assert fit_pair(*interleaved[::-1].T, 1).ratio == pytest.approx(expected.conjugate(), rel=1e-8)


def test_fields_of_a_packed_record_are_read():
    packed = np.zeros(len(U1), "u1,f8,f8")
    packed["f1"], packed["f2"] = U1, U2
    assert fit_pair(packed["f1"], packed["f2"], 1).ratio == fit_pair(U1, U2, 1).ratio


def spoilt(value):
    return np.where(np.arange(len(U2)) == 617, value, U2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"u2": spoilt(np.nan)}, "Channel 2 is NaN at index 617"),
        ({"u1": spoilt(np.inf), "frequency": 0.0103}, "Channel 1 is infinite at index 617"),
        ({"u1": spoilt(np.nan), "frequency": 0.0103, "fixed_frequency": True}, "NaN"),
        ({"u2": np.ma.masked_invalid(spoilt(np.nan))}, "masked"),
        ({"u2": U2 * 1e200}, "too large or too small"),
        ({"u2": U2 * 1e-170}, "too large or too small"),
        ({"u2": U2[:-1]}, "unequal lengths, 1001 and 1000"),
        ({"u1": U1[:7], "u2": U2[:7]}, "too few samples"),
        ({"u1": [], "u2": []}, "too few samples"),
        ({"u1": CODES}, "shape"),
        ({"u1": [[1], [1, 2]]}, "rows differ"),
        ({"u1": U1 + 0j}, "real numbers"),
        ({"fs": 0}, "sample rate"),
        ({"fs": np.nan}, "sample rate"),
        ({"fs": None}, "real numbers"),
        ({"frequency": 0.5}, "half the sample rate"),
        ({"frequency": -0.1}, "between 0"),
        ({"fixed_frequency": True}, "needs the frequency"),
        ({"harmonics": 0}, "1 to 16"),
        ({"harmonics": 2.5}, "integer"),
        ({"noise": "pink"}, "'local' or 'white'"),
        ({"skew": np.nan}, "skew"),
        ({"limits": (5, 1)}, "lowest, highest"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    with pytest.raises(ZmeterError, match=cause):
        fit_pair(**{"u1": U1, "u2": U2, "fs": 1, **change})


def batch():
    return np.stack([tones(500, 0.01 * k, noise=1e-3, seed=k) for k in range(1, 6)], axis=1)


def test_a_batch_is_its_records_fitted_one_by_one():
    u1, u2 = batch()
    fits, singles = fit_pairs(u1, np.asfortranarray(u2), 100), list(map(fit_pair, u1, u2, [100] * 5))
    for field in "ratio", "ratio_cov", "inverse_ratio", "frequency", "frequency_u", "dof", "harmonics":
        assert np.array_equal(getattr(fits, field), [getattr(single, field) for single in singles])
    assert list(fits.channels[1].sinad_db) == [single.channels[1].sinad_db for single in singles]
    assert fits.warnings == [[]] * 5
    assert [fit.ratio for fit in fits] == list(fits.ratio)


def test_a_bad_record_is_named_or_flagged():
    u1, u2 = batch()
    u1[3] = u2[3] = 0
    with pytest.raises(NoSignalError, match="Record 3"):
        fit_pairs(u1, u2, 1)
    fits = fit_pairs(u1, u2, 1, strict=False)
    assert list(np.isnan(fits.ratio)) == list(np.isnan(fits.channels[0].offset)) == [0, 0, 0, 1, 0]
    assert fits.warnings[3][0].code == "failed"
    assert fits[-1].ratio == pytest.approx(RATIO, rel=1e-3)
    with pytest.raises(NoSignalError):
        fits[3]


def test_a_result_survives_pickling_and_its_users():
    fit = fit_pair(U1, U2, 1)
    fit.ratio_cov[:] = 0
    copy = pickle.loads(pickle.dumps(fit))
    assert (copy.ratio, copy.ratio_cov[0, 0] > 0) == (fit.ratio, True)


def test_threads_do_not_disturb_each_other():
    u1, u2 = np.tile(batch(), (1, 40, 1))
    with ThreadPoolExecutor(4) as pool:
        ratios = list(pool.map(lambda a, b: fit_pair(a, b, 1).ratio, u1, u2))
    assert ratios == list(fit_pairs(u1, u2, 1).ratio)


def test_the_environment_can_force_the_portable_path():
    ask = sys.executable, "-c", "import zmeter.fit; print(zmeter.fit.vector_path())"
    assert subprocess.check_output(ask, env={**os.environ, "ZMETER_PORTABLE": "1"}, text=True) == "portable\n"
