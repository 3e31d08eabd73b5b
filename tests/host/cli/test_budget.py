import csv
import io
import shutil
from pathlib import Path

import pytest
from pytest import approx

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "examples" / "budgets"
AGILENT = EXAMPLES / "open-short-load-1mhz.toml"
SWEEP = ROOT / "tests" / "formats" / "result-v1.json"


@pytest.mark.parametrize(("rule", "u_r"), [("covariance", 1.334e-3), ("absolute", 1.353e-3)])
def test_json(cli, rule, u_r):
    document = cli.json("budget", AGILENT, "--rule", rule)
    assert document["z"]["re"] == approx(10.010)
    assert document["z"]["cov"][0][0] ** 0.5 == approx(u_r, rel=2e-3)
    assert document["components"][0]["components"][0]["name"] == "certificate"
    assert (document["k"], document["warnings"]) == ([2, 2], [])


def test_text_shows_sources_result_and_what_dominates(cli):
    text = cli("budget", EXAMPLES / "ratio.toml").stdout
    for expected in ("0.007905 +j0.9986", "999.05 Ω ± 0.86 Ω", "area 3.586 Ω²", "reference: modulus (99 %)"):
        assert expected in text


@pytest.mark.parametrize("value", ["1k", "short", "5 - j3 ±0"])
def test_a_result_with_no_uncertainty_has_every_format(cli, tmp_path, value):
    file = tmp_path / "b.toml"
    file.write_text(f'value = "{value}"', encoding="utf-8")
    assert cli.json("budget", file)["reported"] == [0, 0]
    assert ("which is missing" in cli("budget", file).stdout) == (value == "1k")
    for options in ([], ["--csv"], ["--markdown"], ["--rule", "absolute"], ["--csv", "--monte-carlo", 100]):
        assert cli("budget", file, *options).exit_code == 0


def test_monte_carlo(cli):
    arguments = "budget", EXAMPLES / "ratio-single-reading.toml", "--monte-carlo", "1e6", "--seed", 1
    assert cli.json(*arguments)["monte_carlo"]["regions"][-1]["area"] == approx(2.19, rel=0.02)


def test_csv_and_markdown_keep_names_as_text(cli, tmp_path):
    file = tmp_path / "b.toml"
    file.write_text('name = "<b>"\nvalue = 10\ncomponents = [{ name = "=1+1|*", u = [3, 4] }]')
    rows = list(csv.DictReader(io.StringIO(cli("budget", file, "--csv", "--out", tmp_path / "b.md").stdout)))
    assert rows[0]["source"] == "'=1+1|*"
    assert next((row["r"], row["x"]) for row in rows if row["kind"] == "u") == ("3.0", "4.0")
    page = (tmp_path / "b.md").read_text(encoding="utf-8")
    assert page == cli("budget", file, "--markdown").stdout
    assert page.startswith(r"# \<b\>") and r"| =1+1\|\* |" in page


def test_a_saved_result_has_the_same_budget(cli, tmp_path):
    direct = cli.json("budget", EXAMPLES / "gum-h2.toml", "--save", tmp_path / "r.json")
    assert cli.json("budget", tmp_path / "r.json") == direct
    assert "(linearised)" in cli("budget", tmp_path / "r.json", "--monte-carlo", 1000, "--seed", 1).stderr


def test_a_point_of_a_sweep(cli):
    assert cli.json("budget", SWEEP, "--freq", "1kHz")["z"]["re"] == 500.25
    assert "--freq" in cli.refusal("budget", SWEEP)
    assert "nearest, 100 Hz" in cli.refusal("budget", SWEEP, "--freq", "120")


def test_the_input_is_never_overwritten(cli, tmp_path):
    file = shutil.copy(AGILENT, tmp_path)
    assert "would be lost" in cli.refusal("budget", file, "--save", file)
    assert Path(file).read_bytes() == AGILENT.read_bytes()


def test_compare(cli, tmp_path):
    for name in ("ratio", "ratio-single-reading"):
        cli("budget", EXAMPLES / f"{name}.toml", "--save", tmp_path / name)
    files = tmp_path / "ratio", tmp_path / "ratio-single-reading"
    (point,) = cli.json("compare", *files)["points"]
    assert point["u"] == approx([0.0251, 0.0189], abs=5e-5)
    assert (point["normalised_error"], point["consistent"], point["shared"]) == (0, True, ["reference"])
    assert cli.json("compare", *files, "--independent")["points"][0]["u"][0] == approx(0.62, abs=1e-3)
    assert "agree" in cli("compare", *files).stdout
    assert cli.json("budget", files[0])["z"]["re"] == approx(999.0545)
    assert "not a saved result" in cli.refusal("compare", AGILENT, files[0])


def test_a_saved_result_keeps_its_rule_and_coverage(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("budget", AGILENT, "--rule", "absolute", "--save", "saved.json")
    again = cli.json("budget", "saved.json")
    assert (again["rule"], again["k"], again["reported"]) == ("absolute", [2, 2], [0.003, 0.004])
    assert cli.json("budget", "saved.json", "--rule", "covariance")["correlation"] == approx(-0.010, abs=5e-4)


def test_compare_names_a_sweeps_warning_once(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fixture = ROOT / "examples" / "fixture"
    cli("correct", fixture / "part.csv", "--short", fixture / "short.csv", "--save", "a.json")
    assert cli("compare", "a.json", "a.json").stderr.count("load_advised") == 1


def test_out_and_save_are_one_option_whose_names_choose_the_format(cli, tmp_path):
    cli("budget", AGILENT, "--out", tmp_path / "r.json", "--save", tmp_path / "b.csv")
    assert cli.json("compare", tmp_path / "r.json", tmp_path / "r.json")["points"][0]["consistent"]
    assert (tmp_path / "b.csv").read_text(encoding="utf-8") == cli("budget", AGILENT, "--csv").stdout
    assert "no clear format" in cli.refusal("budget", AGILENT, "--out", tmp_path / "b.txt")
