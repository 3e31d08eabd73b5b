import json
import shlex
import signal
from pathlib import Path

import pytest
from serial import SerialException

from tests.host.cli.virtual import SIM, before_each_read, install
from zmeter.files import load_histogram, read_ratios

MONITOR = ("monitor", *SIM, "--out", "r.csv")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("wiring", ["differential", "grounded-dut", "grounded-ref"])
def test_the_command_that_it_suggests_gives_the_same_impedance(cli, monkeypatch, wiring):
    install(monkeypatch, 200 - 2000j, wiring=wiring)  # the differential meter sends U1/U2 for this part
    outcome = cli(*MONITOR, "--count", 100, "--histogram", "h.json", "--json")
    document, (_, *suggested) = json.loads(outcome.stdout), shlex.split(outcome.stderr.splitlines()[-1])
    assert (document["received"], document["lost"], load_histogram("h.json").total) == (100, 0, 100)
    assert [point["pairs"] for point in document["allan"]] == [99, 49, 24, 11, 5, 2]
    drawn = cli.json(*suggested, "--draws-per-ratio", 1000, "--seed", 1)["z"]
    assert drawn["abs"] == pytest.approx(document["z"]["abs"], rel=1e-5)
    assert complex(drawn["re"], drawn["im"]) == pytest.approx(200 - 2000j, rel=0.01)
    assert "Drop --wiring" in cli.refusal(*suggested, "--wiring", "voltage-current")


def test_montecarlo_takes_the_frequency_from_the_file(cli):
    cli.json(*MONITOR, "--count", 10, "--freq", "10k")
    drawn = cli.json("montecarlo", "r.csv", "--ref", "10mH ±0.1%", "--draws-per-ratio", 100)
    assert drawn["z"]["im"] == pytest.approx(628.3, rel=0.01)


@pytest.mark.parametrize("stop", ["ctrl-c", "duration", "unplugged"])
def test_however_it_stops_the_file_and_the_figures_agree(cli, monkeypatch, stop):
    signals = [signal.SIGINT] if stop == "ctrl-c" else []
    handler = signal.getsignal(signal.SIGINT)  # a job in the background ignores it

    def disturb():
        if Path("r.csv").exists() and stop == "unplugged":
            raise SerialException
        if Path("r.csv").exists() and signals:
            signal.raise_signal(signals.pop())

    before_each_read(monkeypatch, disturb)
    outcome = cli(*MONITOR, "--json", *["--duration", "50ms"] * (stop == "duration"))
    document, ratios = json.loads(outcome.stdout), read_ratios("r.csv").values
    assert outcome.exit_code == bool(document["error"]) == (stop == "unplugged")
    assert (document["received"], document["ratio"]["re"]) == (len(ratios), pytest.approx(ratios.real.mean()))
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_terminal_gets_a_live_view_that_fits(cli):
    outcome = cli(
        "monitor", *SIM, "--count", 300, env={"TTY_COMPATIBLE": "1", "FORCE_COLOR": "1", "TERM": "xterm"}
    )
    assert "Ctrl-C stops" in outcome.stderr
    assert "300 received, 0 lost" in outcome.stdout
    assert "Averaging still helps at 32 readings" in outcome.stdout


@pytest.mark.parametrize(("dut", "count"), [("open", 50), ("short", 1), ("1k", 2)])
def test_extreme_parts_and_short_runs(cli, dut, count):
    assert f"{count} received" in cli("monitor", "--port", "sim", "--dut", dut, "--count", count).stdout


def test_refusals_leave_an_old_file_alone(cli, monkeypatch):
    Path("r.csv").write_text("old")
    assert "Drop --averages" in cli.refusal(*MONITOR, "--averages", 4)
    install(monkeypatch, "1k", full_scale=0.1)
    assert "level" in cli.refusal(*MONITOR)
    assert Path("r.csv").read_text() == "old"
