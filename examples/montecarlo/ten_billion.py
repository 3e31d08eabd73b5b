"""100 000 ratios, each paired with 100 000 fresh draws of the reference.

This is the case of Ramos, Janeiro and Girão, "Evaluation of the uncertainty of electrical impedance
measurements: the GUM and its Supplement 2". The paper gives the mean and the scatter of its ratios, not the
ratios themselves, so these are simulated.

    python ten_billion.py [DRAWS_PER_RATIO]
"""

import sys
import time

import numpy as np

from zmeter.calibration import Standard
from zmeter.montecarlo import RatioModel, monte_carlo

RATIOS = 100_000
draws_per_ratio = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000

rng = np.random.default_rng(1)
moduli = rng.normal(0.998619264, 2.498e-5, RATIOS)
angles = np.radians(rng.normal(89.5464203, 1.075e-3, RATIOS))
reference = Standard("1004.721 ±0.76 @ -84.2528deg ±0.043deg").impedance()

began = time.perf_counter()
run = monte_carlo(RatioModel(moduli * np.exp(1j * angles), reference), RATIOS * draws_per_ratio, seed=1)
print(f"{run.draws:,} draws in {time.perf_counter() - began:.1f} s")
print(f"Z = {run.histogram.mean:.3f} ohm")
for probability in 0.68, 0.95:
    print(f"smallest {probability:.0%} region: {run.coverage.smallest(probability).area:.2f} square ohm")
print(run.verdict().message)
