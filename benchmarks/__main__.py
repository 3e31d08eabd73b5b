"""Runs every benchmark, or those named, each in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

names = sys.argv[1:] or sorted(
    p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py")
)
one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
runs = [subprocess.run([sys.executable, "-m", f"benchmarks.bench_{name}"], env=one_thread) for name in names]
sys.exit(any(run.returncode for run in runs))
