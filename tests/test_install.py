"""A wheel built from the sdist, in a new environment outside the checkout."""

import json
import shutil
import sys
import zipfile

import pytest

from tests.device.tools import ROOT, run


def test_the_wheel_runs_on_its_own(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "dist", "*.so", "*.egg-info"))
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source)
    shutil.rmtree(source)
    (wheel,) = tmp_path.glob("*.whl")
    assert {"zmeter/py.typed", "zmeter_device/zmfit.mpy"} <= set(zipfile.ZipFile(wheel).namelist())

    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        tmp_path / "env/bin/python",
        "install",
        "--no-compile",
        f"{wheel}[deploy]",
    )

    def zmeter(*arguments):
        return run(tmp_path / "env/bin/zmeter", *arguments, cwd=tmp_path)

    zmeter("demo", "--out", "demo")
    assert (tmp_path / "demo" / "report.html").stat().st_size > 10_000
    zmeter("deploy", "--folder", "board")
    assert (tmp_path / "board" / "zmeter_device" / "zmfit.mpy").exists()
    capture = ROOT / "examples" / "scope-100nF.csv"
    for command in (
        ("impedance", capture, "--ref", "1k", "--wiring", "grounded-dut"),
        ("measure", "--port", "sim", "--dut", "100nF", "--freq", "1kHz"),
    ):
        assert json.loads(zmeter(*command, "--json"))["z"]["im"] == pytest.approx(-1591.55, rel=0.01)
