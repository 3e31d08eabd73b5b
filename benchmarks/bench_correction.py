"""An open/short/load sweep with the noise of all four readings and three uncertain standards."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, print_table, run_apart

POINTS = 1601
STANDARDS = {"open": "40fF ±10fF", "short": "2nH ±1nH", "load": "100 ±0.01% @ 0deg ±0.005deg"}

COMMAND = """
import contextlib, os
from zmeter.cli.main import main
with open(os.devnull, "w", encoding="utf-8") as sink, contextlib.redirect_stdout(sink):
    main({arguments!r}, standalone_mode=False)
"""

# The same model and inputs in GTC's own uncertain numbers, with no files and no output.
PEER = """
import GTC
from zmeter.calibration.models import open_short_load
load, open_, short = GTC.ucomplex(100, 0.005), GTC.ucomplex(1e-7j, 1e-8), GTC.ucomplex(1e-3j, 1e-3)
for _ in range({points}):
    part, *standards = (GTC.ucomplex(z, 2e-5 * abs(z)) for z in (1 - 300j, -1e6j, 0.06 + 0.1j, 100.06))
    z = open_short_load(part, 1 / standards[0], *standards[1:], load, open_, short)
    z.v, z.df
"""


def write_sweeps(folder: Path, points: int) -> list[str]:
    """Returns the arguments of the command."""
    frequency = np.geomspace(1e3, 1e7, points)
    s = 2j * np.pi * frequency
    parts = {"part": 0.8 + 1 / (s * 47e-9), "open": 1 / (s * 40e-15), "short": s * 2e-9, "load": 100 + 0 * s}
    for name, z in parts.items():
        read = 0.06 + s * 1e-7 + z / (1 + z * s * 2e-12)
        table = np.column_stack([frequency, read.real, read.imag, 2e-5 * abs(read), 2e-5 * abs(read)])
        header = "frequency_hz,r_ohm,x_ohm,u_r_ohm,u_x_ohm"
        np.savetxt(folder / f"{name}.csv", table, "%.9g", ",", header=header, comments="")
    arguments = ["correct", str(folder / "part.csv"), "--json"]
    for role, value in STANDARDS.items():
        arguments += [f"--{role}", str(folder / f"{role}.csv"), f"--{role}-value", value]
    return arguments


def timed(code: str, rounds: int) -> tuple[float, float]:
    """The least seconds for a new process, from start to exit, and its peak memory in MB."""
    laps = []
    for _ in range(rounds):
        start = time.perf_counter()
        _, peak = run_apart(code)
        laps.append((time.perf_counter() - start, peak))
    return min(laps)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        seconds, peak = timed(COMMAND.format(arguments=write_sweeps(Path(folder), POINTS)), 3)
        longer, higher = timed(COMMAND.format(arguments=write_sweeps(Path(folder), 10 * POINTS)), 2)
    peer, _ = timed(PEER.format(points=POINTS), 3)
    rows = [
        Row(f"`zmeter correct --json`, {POINTS} points", f"{seconds:.2f} s", "< 3 s", seconds < 3),
        Row("its peak memory", f"{peak:.0f} MB", "< 300 MB", peak < 300),
        Row(
            "ten times the points",
            f"{longer:.1f} s, {longer / seconds:.1f}x",
            "≤ 10x",
            longer <= 10 * seconds,
        ),
        Row("its peak memory", f"{higher:.0f} MB, {higher / peak:.1f}x", "≤ 10x", higher <= 10 * peak),
        Row(f"the bare model in GTC, {POINTS} points", f"{peer:.2f} s"),
    ]
    print_table("Open/short/load sweep", rows)


if __name__ == "__main__":
    main()
