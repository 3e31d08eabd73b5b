"""The JSON shapes that all commands share."""

import cmath
import dataclasses
import json
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def complex_json(value: complex, covariance: ArrayLike | None) -> dict[str, Any]:
    """A complex value in both forms, with its covariance over (re, im)."""
    return {
        "re": value.real,
        "im": value.imag,
        "abs": abs(value),
        "deg": math.degrees(cmath.phase(value)),
        "cov": covariance,
    }


def dumps(document: object) -> str:
    """Strict JSON: dataclasses and arrays are unpacked, and what is not finite is null."""
    return json.dumps(_plain(document), indent=2, allow_nan=False)


def _plain(item: object) -> object:
    if isinstance(item, np.ndarray | np.generic):
        item = item.tolist()
    if dataclasses.is_dataclass(item) and not isinstance(item, type):
        item = dataclasses.asdict(item)
    if isinstance(item, dict):
        return {key: _plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(value) for value in item]
    if isinstance(item, float) and not math.isfinite(item):
        return None
    return item
