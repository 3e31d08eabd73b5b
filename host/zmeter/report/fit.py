"""A fitted capture as text and as JSON."""

import cmath
import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from zmeter.files.jsonable import complex_json
from zmeter.fit import ChannelFit, PairFit, vector_path
from zmeter.notation.escaping import printable
from zmeter.report.figures import degrees_of_freedom, figure, plus_minus, rounded_up, with_uncertainty
from zmeter.report.sheet import Sheet
from zmeter.uncertainty import Quantity, complex_input, coverage_factor, parameters

# Each row's label, the impedance parameter that is worked out in the same way, and its unit.
_RATIO_ROWS = (("Modulus", "|Z|", ""), ("Angle", "angle", "°"), ("Real", "R", ""), ("Imaginary", "X", ""))


class Record(Protocol):
    """The samples that were fitted, as `zmeter.files.Capture` holds them."""

    @property
    def u1(self) -> NDArray[np.float64]: ...
    @property
    def u2(self) -> NDArray[np.float64]: ...
    @property
    def fs(self) -> float | None: ...
    @property
    def names(self) -> tuple[str, str]: ...
    @property
    def units(self) -> tuple[str, str]: ...


def fit_json(fit: PairFit, record: Record, frequency: float | None) -> dict[str, Any]:
    channels = [
        {
            "name": name,
            "unit": unit or None,
            "amplitude": abs(channel.phasor),
            "phase_deg": math.degrees(cmath.phase(channel.phasor)),
            "offset": channel.offset,
            "residual_rms": channel.residual_rms,
            "sinad_db": channel.sinad_db,
            "thd": channel.thd,
        }
        for name, unit, channel in zip(record.names, record.units, fit.channels, strict=True)
    ]
    return {
        "n": fit.n,
        "sample_rate_hz": record.fs,
        "frequency_hz": frequency,
        "u_frequency_hz": fit.frequency_u if record.fs else None,
        "cycles_per_sample": fit.cycles_per_sample,
        "ratio": complex_json(fit.ratio, fit.ratio_cov),
        "ratio_dof": fit.dof,
        "harmonics": fit.harmonics,
        "channels": channels,
        "vector_path": vector_path(),
    }


def fit_summary(title: str, fit: PairFit, record: Record, frequency: float | None) -> str:
    if record.fs:
        rate = f"at {figure(record.fs, 'Hz')}"
        tone = (
            plus_minus(fit.frequency, fit.frequency_u, "Hz")
            if fit.frequency_u
            else figure(fit.frequency, "Hz")
        )
    else:
        rate = "at an unknown rate (--fs gives it)"
        tone = f"{figure(fit.cycles_per_sample, digits=6)} cycles a sample"
        tone = f"{figure(frequency, 'Hz')} as given, {tone}" if frequency else tone
    orders = f"harmonics to order {fit.harmonics}" if fit.harmonics > 1 else "no harmonics"
    lines = [
        f"Capture    {title}: {fit.n} samples {rate}",
        f"Channels   1 is {record.names[0]}, 2 is {record.names[1]}",
        f"Frequency  {tone}, {figure(fit.n * fit.cycles_per_sample, digits=4)} cycles in all",
        f"Fit        {orders}, on the {vector_path()} path",
    ]
    return "\n".join(map(printable, lines))


def ratio_sheet(fit: PairFit) -> Sheet:
    """The ratio, or its inverse where channel 1 holds no tone to divide by."""
    if fit.channels[0].detected:
        name, ratio = "U2/U1", complex_input("ratio", fit.ratio, fit.ratio_cov, dof=fit.dof)
    else:
        name, ratio = "U1/U2", complex_input("ratio", fit.inverse_ratio, fit.inverse_ratio_cov, dof=fit.dof)
    found = parameters(ratio)
    rows = []
    for label, key, unit in _RATIO_ROWS:
        part = found[key].quantity
        rows.append([label, *(_value_cells(part, unit) if part else ["too near 0", "", ""])])
    notes = [
        "u is the standard uncertainty; U is expanded to 95 %.",
        f"Both are from the noise alone, with {degrees_of_freedom(fit.dof)} degrees of freedom.",
    ]
    return Sheet([f"Ratio {name}", "Value", "u", "U"], "<>>>", rows, notes)


def channel_sheet(fit: PairFit, record: Record) -> Sheet:
    labels = ("Amplitude", "Phase at sample 0", "Offset", "Residual rms", "SINAD", "THD")
    columns = map(_channel_cells, fit.channels, record.units)
    return Sheet(["Channel", "1", "2"], "<>>", list(zip(labels, *columns, strict=True)))


def _value_cells(part: Quantity, unit: str) -> list[str]:
    value, u = with_uncertainty(part.value.real, part.u, unit)
    return [
        value,
        u,
        with_uncertainty(part.value.real, rounded_up(coverage_factor(part.dof) * part.u), unit)[1],
    ]


def _channel_cells(channel: ChannelFit, unit: str) -> list[str]:
    levels = [figure(channel.offset, unit, 4), figure(channel.residual_rms, unit, 3)]
    if not channel.detected:
        return ["no tone", "", *levels, "", ""]
    return [
        figure(abs(channel.phasor), unit, 5),
        f"{math.degrees(cmath.phase(channel.phasor)):z.3f}°",
        *levels,
        f"{channel.sinad_db:.1f} dB",
        f"{figure(100 * channel.thd, digits=2)} %" if math.isfinite(channel.thd) else "not fitted",
    ]
