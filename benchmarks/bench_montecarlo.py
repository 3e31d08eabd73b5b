"""The case of Ramos, Janeiro and Girão: 1e5 ratios times fresh draws of the reference, in 101 x 101 bins."""

import math
import time
from collections.abc import Callable

import numpy as np

from benchmarks.harness import Row, print_table, run_apart
from zmeter.calibration import Standard
from zmeter.fit import vector_path
from zmeter.montecarlo import RatioModel, monte_carlo

RATIOS = 100_000
DRAWS = 4 * 10**9
PEER_CHUNK = 16_384  # the peer's arrays then stay in the cache
PEER_CHUNKS = 1000

WHOLE_RUN = """
import time
from benchmarks.bench_montecarlo import model, monte_carlo
began = time.perf_counter()
run = monte_carlo(model(), {draws}, seed=1, workers=2)
print(time.perf_counter() - began, run.coverage.smallest(0.95).area)
"""


def model(*, fused: bool = True) -> RatioModel:
    rng = np.random.default_rng(1)
    moduli, degrees = rng.normal(0.998619264, 2.498e-5, RATIOS), rng.normal(89.5464203, 1.075e-3, RATIOS)
    reference = Standard("1004.721 ±0.76 @ -84.2528deg ±0.043deg").impedance()
    return RatioModel(moduli * np.exp(1j * np.radians(degrees)), reference, fused=fused)


def peer(ratios: np.ndarray) -> int:
    """Chunked NumPy with boost-histogram. It is given the range, and keeps no mean or covariance."""
    import boost_histogram as bh

    rng = np.random.default_rng(1)
    axes = bh.axis.Regular(101, 998.0, 1000.1), bh.axis.Regular(101, 91.5, 93.6)
    histogram = bh.Histogram(*axes, storage=bh.storage.Int64())
    for ratio in ratios[:PEER_CHUNKS]:
        modulus = rng.uniform(*abs(ratio) * np.array([1003.961, 1005.481]), PEER_CHUNK)
        angle = rng.uniform(*np.angle(ratio) + np.radians([-84.2958, -84.2098]), PEER_CHUNK)
        histogram.fill(modulus * np.cos(angle), modulus * np.sin(angle))
    return int(histogram.sum())


def nanoseconds_a_draw(*jobs: Callable[[], int], rounds: int = 3) -> list[float]:
    """The best of each job, which returns its number of draws. They take turns."""
    best = [math.inf] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            began = time.perf_counter()
            draws = job()
            best[index] = min(best[index], (time.perf_counter() - began) * 1e9 / draws)
    return best


def main() -> None:
    fused, chunked = model(), model(fused=False)
    numpy, one, two, in_chunks = nanoseconds_a_draw(
        lambda: peer(fused.ratios),
        lambda: monte_carlo(fused, DRAWS, seed=1, workers=1).draws,
        lambda: monte_carlo(fused, DRAWS, seed=1, workers=2).draws,
        lambda: monte_carlo(chunked, 10**7, seed=1, workers=1).draws,
    )
    _, short_peak = run_apart(WHOLE_RUN.format(draws=10**7))
    printed, long_peak = run_apart(WHOLE_RUN.format(draws=10**10))
    (seconds, area), growth = map(float, printed), long_peak - short_peak
    rows = [
        Row("chunked NumPy with boost-histogram", f"{numpy:.1f} ns a draw"),
        Row(
            "fused path, one thread", f"{one:.2f} ns, {numpy / one:.1f}x the peer", "≥ 15x", numpy / one >= 15
        ),
        Row("fused path, two threads", f"{two:.2f} ns, {one / two:.2f}x one", "≥ 1.8x", one / two >= 1.8),
        Row("chunked path, one thread", f"{in_chunks:.1f} ns"),
        Row("1e10 draws on two threads", f"{seconds:.1f} s"),
        Row("its 95 % region", f"{area:.3f} Ω²", "2.19 Ω² ± 2 %", abs(area / 2.19 - 1) <= 0.02),
        Row(
            "its peak memory", f"{long_peak:.0f} MB, {growth:+.1f} MB from 1e7 draws", "≤ 10 MB", growth <= 10
        ),
    ]
    print_table(f"Monte Carlo ({vector_path()})", rows)


if __name__ == "__main__":
    main()
