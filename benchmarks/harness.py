"""Timing, peak memory, and the table that every benchmark prints."""

import subprocess
import sys
import timeit
from collections.abc import Callable, Iterable
from typing import NamedTuple


class Row(NamedTuple):
    case: str
    measured: str
    target: str = ""
    met: bool | None = None


def best_times(*jobs: Callable[[], object], rounds: int = 7) -> list[float]:
    """The least seconds a call for each job. They take turns, so that a busy spell hits them all."""
    timers = [timeit.Timer(job) for job in jobs]
    calls = [timer.autorange()[0] for timer in timers]
    laps = [[timer.timeit(n) / n for timer, n in zip(timers, calls, strict=True)] for _ in range(rounds)]
    return [min(times) for times in zip(*laps, strict=True)]


def run_apart(code: str) -> tuple[list[str], float]:
    """Run Python code in a new process (Linux). Returns the words it printed and its peak memory in MB."""
    peak = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run([sys.executable, "-c", code + peak], check=True, stdout=subprocess.PIPE, text=True)
    *words, kibibytes = done.stdout.split()
    return words, int(kibibytes) * 1024 / 1e6


def print_table(title: str, rows: Iterable[Row]) -> None:
    print(f"\n## {title}\n\n| Case | Measured | Target | |\n|---|---|---|---|")
    for row in rows:
        verdict = "" if row.met is None else "met" if row.met else "MISSED"
        print(f"| {row.case} | {row.measured} | {row.target} | {verdict} |", flush=True)
