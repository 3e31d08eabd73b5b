"""Signals straight from their formula, so that no code of the project stands between a fit and its truth."""

import numpy as np

PHASORS = 1.3 * np.exp(0.3j), 0.7 * np.exp(-1.1j)
RATIO = PHASORS[1] / PHASORS[0]
PLAIN = {"harmonics": 1, "noise": "white"}


def tones(n, cycles_per_sample, phasors=PHASORS, noise=0.0, seed=0):
    turning = np.exp(2j * np.pi * cycles_per_sample * np.arange(n))
    return np.outer(phasors, turning).real + noise * np.random.default_rng(seed).standard_normal((2, n))


def codes(fit):
    return [warning.code for warning in fit.warnings]


def squared_distance(value, truth, covariance):
    """Mahalanobis: chi-squared with two degrees of freedom, if the covariance is right."""
    error = np.stack([np.real(value - truth), np.imag(value - truth)], axis=-1)
    return np.einsum("...i,...ij,...j->...", error, np.linalg.inv(covariance), error)
