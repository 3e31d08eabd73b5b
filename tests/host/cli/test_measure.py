import json
import subprocess
import sys

import pytest

from tests.host.sim.test_virtual_meter import simulate
from zmeter.files import load_result
from zmeter.link import LinkError, Meter

SIM = "measure", "--port", "sim", "--freq", "1k"
SMALL = "--freq", "1k,10k", "--range", "1k", "--repeats", 2


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def z_of(answer):
    return complex(answer["z"]["re"], answer["z"]["im"])


def test_a_reading_with_its_budget(cli):
    answer = cli.json(*SIM, "--dut", "10mH + 5", "--monte-carlo", 2000)
    assert (answer["frequency_hz"], z_of(answer)) == (1000, pytest.approx(5 + 62.83j, rel=3e-3))
    assert [warning["code"] for warning in answer["warnings"]] == ["uncalibrated", "few_values"]
    assert answer["monte_carlo"]["draws"] == 2000
    text = cli(*SIM, "--dut", "10mH + 5").stdout
    assert all(word in text for word in ("Ls", "leads", "channel mismatch", "range 100"))


def test_an_open_is_an_admittance(cli):
    answer = cli.json(*SIM, "--dut", "open", "--save", "open.json", "--monte-carlo", 2000)
    assert answer["z"] is None
    assert answer["y"]["abs"] < 1e-7
    assert "holds an open" in cli.refusal("report", "open.json")


def test_the_virtual_meter_comes_with_a_part_and_names_it(cli):
    result = cli(*SIM, "--json")
    assert z_of(json.loads(result.stdout)) == pytest.approx(2.53 - 1591.5j, rel=3e-3)
    assert "100nF // 1M" in result.stderr


@pytest.mark.parametrize(
    ("limit", "verdict", "status"), [("R=1k±1%", "pass", 0), ("R>1k1", "fail", 3), ("R<1k", "undecided", 4)]
)
def test_the_exit_status_is_the_verdict(cli, limit, verdict, status):
    arguments = *SIM, "--dut", "1k", "--limit", limit, "--limit", "X=-5..5"
    result = cli(*arguments, "--json", "--save", "r.json")
    assert (result.exit_code, json.loads(result.stdout)["verdict"]) == (status, verdict)
    assert load_result("r.json").details["verdict"] == verdict
    assert cli(*arguments).stdout.split()[-1] == verdict.upper()


@pytest.mark.parametrize("frequency", ["10", "1k", "1M"])
def test_saved_samples_fit_with_no_further_options(cli, frequency):
    answer = cli.json("measure", "--port", "sim", "--freq", frequency, "--dut", "1k", "--samples", "s.csv")
    assert cli.json("fit", "s.csv")["ratio"]["deg"] == pytest.approx(
        answer["z"]["deg"] + 360 * answer["frequency_hz"] * 0.5e-9, abs=0.003
    )  # the reference has 0.5 pF across its 1 kΩ


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["--dut", "1k", "--limit", "R=5"], "Write it like"),
        (["--dut", "1k", "--level", "3V"], "0.005 to 1 V"),
        (["--dut", "1k", "--cal", "c.json", "--no-cal"], "not both"),
        (["--dut", "1k", "--cal", "c.json", "--save", "c.json"], "would be lost"),
        (["--dut", "1k", "--save", "r.txt"], ".json"),
        (["--dut", "1k", "--samples", "s.wav"], ".csv"),
        (["--dut", "1k", "--port", "nowhere"], "Connect the part"),
    ],
)
def test_errors_have_a_status_of_their_own(cli, arguments, remedy):
    result = cli(*SIM, *arguments)
    assert result.exit_code in (1, 2)
    assert remedy in result.stderr


def test_a_calibration_serves_another_process(cli):
    command = [sys.executable, "-m", "zmeter", "calibrate", "--port", "sim"]
    subprocess.run(command, check=True, stdin=subprocess.DEVNULL, capture_output=True)
    answer = cli.json(*SIM, "--dut", "100nF // 1M", "--cal", "calibration-SIM-0001.json")
    assert (z_of(answer), answer["warnings"]) == (pytest.approx(2.533 - 1591.545j, rel=1e-4), [])


@pytest.mark.parametrize("options", [[], ["--socket"]], ids=["pty", "socket"])
def test_a_scripted_calibration_over_a_real_port(cli, options):
    def connect(part):
        with Meter(port) as meter:
            meter.ask(f':SIM:DUT "{part}"')

    with simulate("--dut", "open", *options) as port:
        step = "calibrate", "--port", port, "--step"
        assert cli.json(*step, *SMALL, "--load", "1k ±0.01%")["next"]["role"] == "short"
        assert "This is not the short" in cli.refusal(*step)
        connect("short")
        assert cli.json(*step)["next"] == {"role": "load", "standard": "1k ±0.01%"}
        connect("1k")
        on_meter = cli.json(*step)["on_meter"]
        with Meter(port) as meter:
            assert meter.calibration.id == on_meter["id"]
            assert meter.measure(1e3).impedance.value == pytest.approx(1000, rel=5e-5)
            with meter.stream(1e4, 500) as stream:
                assert sum(len(batch.ratios) for batch in stream) == 500
            next(meter.stream(1e4))  # left running, as by a host that was killed
            meter._session.streaming = None
        meter = Meter(port)
        assert len(meter.samples(1e3).u1) == 1024
    with meter, pytest.raises(LinkError, match="was lost"):
        meter.measure(1e3)
