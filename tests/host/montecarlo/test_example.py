import runpy
from pathlib import Path

EXAMPLE = Path(__file__).parents[3] / "examples" / "montecarlo" / "ten_billion.py"


def test_the_paper_s_case_with_fewer_draws(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [EXAMPLE.name, "100"])
    runpy.run_path(str(EXAMPLE))
    printed = capsys.readouterr().out
    assert "10,000,000 draws" in printed
    assert "95% region: 2.19 square ohm" in printed
