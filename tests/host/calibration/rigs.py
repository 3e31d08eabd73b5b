"""Simulated fixtures and dividers, worked out from their circuits and not by the code under test."""

import numpy as np

from zmeter.calibration import Calibration, Reading

INFINITE = 1e25


def parallel(a, b):
    return a * b / (a + b)


def leads(z, frequency, gain=1.0):
    """60 mΩ and 100 nH, then 2 pF across the part."""
    s = 2j * np.pi * frequency
    return gain * (0.06 + s * 100e-9 + parallel(z, 1 / (s * 2e-12)))


def reading(frequency, value, noise=0.0, rng=None, **fields):
    """`noise` is absolute. With `rng` it is drawn too, and not only stated."""
    if rng:
        value += noise * complex(*rng.standard_normal(2))
    return Reading(frequency, value, noise**2 * np.eye(2) if noise else None, **fields)


def calibration(frequencies, fixture=leads, roles=("open", "short", "load"), noise=0.0, setup=None, **fields):
    """With a load of 100 Ω. `noise` is relative."""
    parts = {"open": INFINITE, "short": 0, "load": 100}
    values = {role: [fixture(parts[role], f) for f in frequencies] for role in roles}
    readings = {
        role: [reading(f, m, noise * abs(m), **fields) for f, m in zip(frequencies, read, strict=True)]
        for role, read in values.items()
    }
    return Calibration.from_readings(
        **readings, load_value="100 ±0.01%" if "load" in roles else None, setup=setup
    )


def codes(notices):
    return {notice.code for notice in notices}


def lines(measurement):
    return {line.name: line for line in measurement.budget().lines}


def holds(measurement, truth):
    """Whether the truth lies in the 95 % ellipse: that of the admittance, if the current is not resolved."""
    z, truth = measurement.quantity, 1 / truth if measurement.is_open else truth
    error = np.array([(z.value - truth).real, (z.value - truth).imag])
    return error @ np.linalg.solve(z.covariance, error) <= 5.991
