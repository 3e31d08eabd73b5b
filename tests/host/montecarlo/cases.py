"""The case of Ramos, Janeiro and Girão, and small helpers."""

import math

import numpy as np

from zmeter.uncertainty import Distribution, polar, real_input

PAPER_SPEC = "1004.721 ±0.76 @ -84.2528deg ±0.043deg"


def rectangular(name, value, half_width):
    return real_input(name, value, half_width / math.sqrt(3), Distribution.RECTANGULAR)


def paper_reference():
    angle = rectangular("angle", math.radians(-84.2528), math.radians(0.043))
    return polar("reference", rectangular("modulus", 1004.721, 0.76), angle)


def paper_ratios(count):
    rng = np.random.default_rng(1)
    angles = np.radians(rng.normal(89.5464203, 1.075e-3, count))
    return rng.normal(0.998619264, 2.498e-5, count) * np.exp(1j * angles)


def codes(result):
    return {warning.code for warning in result.warnings}
