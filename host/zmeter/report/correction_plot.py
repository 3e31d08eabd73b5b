"""A corrected sweep beside its readings, and the asymmetry estimate of a correction that had no load."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from numpy.typing import NDArray

from zmeter.calibration import Measurement
from zmeter.calibration.setup import Divider

_MARKED_POINTS = 60  # beyond this, markers would hide the curves


def correction_figure(measurements: Sequence[Measurement]) -> Figure:
    ordered = sorted(measurements, key=lambda each: each.frequency or 0.0)
    frequency = np.array([each.frequency for each in ordered])
    estimates = [each.asymmetry for each in ordered]
    columns = 2 if any(estimates) else 1
    figure = Figure(figsize=(6.0 * columns + 0.5, 6.5), layout="constrained")
    axes = figure.subplots(2, columns, sharex=True, squeeze=False)
    style: dict[str, Any] = {"marker": "." if len(ordered) <= _MARKED_POINTS else ""}

    read = _values([_indicated(each) for each in ordered])
    corrected = _values([None if each.is_open else each.quantity.value for each in ordered])
    for z, label, colour in [(read, "as read", "0.6"), (corrected, "corrected", "C0")]:
        _log_plot(axes[0, 0], frequency, abs(z), label=label, color=colour, **style)
        axes[1, 0].plot(frequency, np.angle(z, deg=True), label=label, color=colour, **style)
    axes[0, 0].set(title="Impedance", ylabel="|Z| (Ω)")
    axes[1, 0].set(ylabel="angle (°)")
    if columns == 2:
        best = _values([each.best_impedance if each else None for each in estimates])
        if np.isfinite(best).any():
            _log_plot(axes[0, 0], frequency, abs(best), label="least asymmetry error", color="C2", ls="--")
        error = 100 * _values([each.relative_error if each else None for each in estimates])
        _log_plot(axes[0, 1], frequency, abs(error), label="modulus", color="C3", **style)
        axes[1, 1].plot(frequency, error.real, label="real part", color="C1", **style)
        axes[1, 1].plot(frequency, error.imag, label="imaginary part", color="C4", **style)
        axes[0, 1].set(title="Error that an asymmetric fixture may leave", ylabel="relative error (%)")
        axes[1, 1].set(ylabel="relative error (%)")
    for panel in axes.flat:
        panel.grid(alpha=0.3)
        panel.legend(frameon=False)
    for panel in axes[-1]:
        panel.set(xlabel="frequency", xscale="log" if frequency[-1] >= 10 * frequency[0] else "linear")
        panel.xaxis.set_major_formatter(EngFormatter("Hz"))
    return figure


def _log_plot(axes: Axes, x: NDArray[Any], y: NDArray[Any], **style: Any) -> None:
    axes.plot(x, np.where(y > 0, y, np.nan), **style)
    if (y > 0).any():
        axes.set_yscale("log")


def _indicated(measurement: Measurement) -> complex | None:
    reading = measurement.reading
    voltage, current = Divider(measurement.setup, reading.frequency).terminals(reading, reading.value)
    return voltage / current if current else None


def _values(values: Sequence[complex | None]) -> NDArray[np.complex128]:
    return np.array([complex(np.nan, np.nan) if value is None else value for value in values], complex)
