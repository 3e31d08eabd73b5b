import math
import re

import pytest

from zmeter.files import load_calibration, load_result


def test_the_demo_tells_the_whole_story_and_its_files_are_real(cli, tmp_path):
    folder = tmp_path / "new" / "demo"
    printed = cli("demo", "--out", folder).stdout
    before, after = (int(ppm) for ppm in re.findall(r"corrected .* (\d+) ppm", printed))
    assert before > 1000 and after < 100
    assert "The truth lies inside" in printed and str(folder / "report.html") in printed

    (point,) = load_result(folder / "result.json").points
    assert point.z.value == pytest.approx(25 + 1 / (2j * math.pi * 10e3 * 1e-9), rel=100e-6)
    assert load_calibration(folder / "calibration.json").name in (folder / "report.html").read_text("utf-8")
    assert cli.json("fit", folder / "samples.csv")["frequency_hz"] == pytest.approx(10e3, rel=1e-5)


def test_a_file_in_the_folders_place_is_refused(cli, tmp_path):
    (tmp_path / "taken").write_text("mine")
    assert "cannot be used as a folder" in cli.refusal("demo", "--out", tmp_path / "taken")
