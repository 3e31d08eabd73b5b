"""The meter's correction beside the host's, on the very same records."""

import numpy as np
import pytest

from tests.device.client import calibration_bytes
from tests.device.virtual import INVERSE, RANGES, as_read, connect
from zmeter.calibration import Calibration, Reading, Setup, Standard, impedance_of
from zmeter.sim import Hardware

ROLES = "open", "short", "load"


def host_reading(ratio):
    return Reading(ratio.frequency, ratio.value, ratio.cov, ratio.dof, bool(ratio.flags & INVERSE))


@pytest.mark.parametrize("wiring", ["differential", "grounded-dut", "grounded-ref"])
@pytest.mark.parametrize(
    ("frequency", "index", "part", "specs"),
    [
        (1e3, 2, "100nF // 1M", ("open", "short", "1k")),
        (100, 0, "1", ("open", "short", "10 ±0.01%")),
        (1e5, 1, "100uH + 2", ("0.3pF ±20%", "5m ±2m", "15nF ±0.05%")),
        (1e4, 4, "1M // 2pF", ("0.1pF ±50%", "short", "99k ±20 @ -2deg ±0.01deg")),
    ],
)
def test_the_meter_and_the_host_agree(wiring, frequency, index, part, specs):
    standards = [Standard(spec) for spec in specs]
    true = [standards[0].admittance(frequency), *(each.impedance(frequency) for each in standards[1:])]
    connected = [1 / true[0].value if true[0].value else "open", true[1].value, true[2].value]

    def calibrated():
        """The same seed and the same steps give the same noise."""
        meter, client = connect("open", Hardware(wiring=wiring).drawn(index))
        ratios = []
        for meter.dut in connected:
            ratios.append(client.ratio(f"FREQ {frequency};FUNC:IMP:RANG {RANGES[index]}"))
        six = [as_read(r, wiring, admittance=role == "open") for role, r in zip(ROLES, ratios, strict=True)]
        six += [(complex(each.value), each.covariance) for each in true]
        assert client.upload(calibration_bytes([(frequency, index, 7, six)])).kind == "T"
        meter.dut = part
        return client, ratios

    device = calibrated()[0].impedance()

    client, ratios = calibrated()
    setup = Setup(f"{RANGES[index]} ±0.1%", wiring)
    given = {role: [host_reading(r)] for role, r in zip(ROLES, ratios, strict=True)}
    given |= {f"{role}_value": each for role, each in zip(ROLES, standards, strict=True)}
    calibration = Calibration.from_readings(**given, setup=setup)
    host = impedance_of(host_reading(client.ratio()), setup, calibration).impedance

    u = np.sqrt(np.diag(host.covariance))
    error = device.value - host.value
    assert abs(error.real) < 0.1 * u[0] and abs(error.imag) < 0.1 * u[1]
    np.testing.assert_allclose(device.cov / np.outer(u, u), host.covariance / np.outer(u, u), atol=0.01)
