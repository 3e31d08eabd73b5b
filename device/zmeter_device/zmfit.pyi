from array import array

def fit(
    samples: array[int],
    cycles_per_sample: float,
    fixed: bool,
    harmonics: int,
    skew_samples: float,
    low: float,
    high: float,
    out: array[float],
    /,
) -> int: ...
