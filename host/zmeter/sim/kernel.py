"""The firmware's kernel binding on the host: the same call as the native module's, on the same C fit."""

import math
from array import array

import numpy as np

from zmeter.fit import FitError, NoSignalError, fit_pair
from zmeter_device import reading

_OK, _NO_SIGNAL, _NO_CONVERGENCE = 0, 4, 5
_FLAGS = {
    "clipping": reading.CLIPPING,
    "distortion": reading.DISTORTION,
    "noisy": reading.NOISY,
    "short_record": reading.SHORT_RECORD,
    "undithered": 64,  # the kernel's bit, which the firmware moves
}


def fit(
    samples: "array[int]",
    cycles_per_sample: float,
    fixed: bool,
    harmonics: int,
    skew_samples: float,
    low: int,
    high: int,
    out: "array[float]",
) -> int:
    codes = np.frombuffer(samples, np.uint16)
    try:
        result = fit_pair(
            codes[::2],
            codes[1::2],
            1.0,
            cycles_per_sample,
            fixed,
            harmonics,
            skew=skew_samples,
            limits=(low, high),
        )
    except NoSignalError:
        return _NO_SIGNAL
    except FitError:
        return _NO_CONVERGENCE
    first, second = result.channels
    flags = sum(_FLAGS.get(warning.code, 0) for warning in result.warnings)
    flags += reading.WEAK_CHANNEL_1 * (not first.detected) + reading.WEAK_CHANNEL_2 * (not second.detected)
    numbers: list[float] = []
    for value, covariance in (
        (result.ratio, result.ratio_cov),
        (result.inverse_ratio, result.inverse_ratio_cov),
    ):
        (rr, ri), (_, ii) = covariance.tolist()
        numbers += value.real, value.imag, rr, ri, ii
    numbers += result.dof, result.cycles_per_sample, abs(first.phasor), abs(second.phasor), flags
    out[:15] = array(out.typecode, (0 if math.isnan(x) else x for x in numbers))  # as the native module
    return _OK
