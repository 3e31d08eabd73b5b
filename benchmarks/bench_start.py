"""How long a new user waits: for the help, and for the demo."""

import subprocess
import sys
import tempfile

from benchmarks.harness import Row, best_times, print_table


def python(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        bare, helped, demo = best_times(
            lambda: python("-c", "pass"),
            lambda: python("-m", "zmeter", "--help"),
            lambda: python("-m", "zmeter", "demo", "--out", folder),
            rounds=3,
        )
    rows = [
        Row("Python itself", f"{bare:.2f} s"),
        Row("`zmeter --help`", f"{helped:.2f} s", "under 0.3 s", helped < 0.3),
        Row("`zmeter demo`", f"{demo:.1f} s", "under 30 s", demo < 30),
    ]
    print_table("Starting", rows)


if __name__ == "__main__":
    main()
