import GTC
import numpy as np
import pytest
import skrf

from tests.host.calibration.rigs import parallel
from zmeter.calibration.models import (
    Fixture,
    Wiring,
    asymmetry,
    best_impedance,
    impedance_from_ratio,
    open_short,
    open_short_load,
)


def random_complex(rng, low, high, size=1000):
    return 10 ** rng.uniform(low, high, size) * np.exp(1j * rng.uniform(-1.5, 1.5, size))


def through(matrix, z):
    a, b, c, d = matrix
    return (a * z + b) / (c * z + d)


def ratio_of_circuit(wiring, z, reference, probe):
    """U2/U1 of the divider, with an input across whatever each channel measures."""
    part, loaded = parallel(z, probe), parallel(reference, probe)
    return {
        "differential": part / loaded,
        "grounded-dut": part / (part + reference),
        "grounded-ref": loaded / (loaded + z),
        "voltage-current": 1 / part,
    }[wiring]


@pytest.mark.parametrize("wiring", Wiring)
def test_wirings_undo_loading_and_probe_scales(wiring):
    rng = np.random.default_rng(1)
    z, reference, probe = random_complex(rng, 1, 5), random_complex(rng, 2, 4), random_complex(rng, 4, 6)
    ratio = ratio_of_circuit(wiring, z, reference, probe) * 10 / -2
    assert impedance_from_ratio(ratio, reference, wiring, (10, -2), 1 / probe) == pytest.approx(z, rel=1e-11)


def test_random_asymmetric_fixtures_are_undone():
    rng = np.random.default_rng(2)
    matrix = [random_complex(rng, *span) for span in [(-0.5, 0.5), (-2, 1), (-7, -3), (-0.5, 0.5)]]
    z, load, short, open_ = (random_complex(rng, *span) for span in [(0, 5), (1.5, 3), (-3, -1), (-9, -6)])
    readings = 1 / through(matrix, 1 / open_), through(matrix, short), through(matrix, load)
    assert open_short_load(through(matrix, z), *readings, load, open_, short) == pytest.approx(z, rel=1e-10)
    fixture = Fixture.from_open_short_load(*readings, load, open_, short)
    assert fixture.embed(z) == pytest.approx(through(matrix, z), rel=1e-10)


def test_open_short_is_exact_for_a_symmetric_fixture_and_imperfect_standards():
    rng = np.random.default_rng(3)
    matrix = [1, random_complex(rng, -2, 1), random_complex(rng, -7, -3), 1]
    z, short, open_ = (random_complex(rng, *span) for span in [(0, 5), (-3, 0), (-9, -4)])
    readings = 1 / through(matrix, 1 / open_), through(matrix, short)
    assert open_short(through(matrix, z), *readings, open_, short) == pytest.approx(z, rel=1e-10)


def test_open_alone_and_short_alone():
    assert open_short(parallel(1e6, -2e6j), open_reading=1 / -2e6j) == pytest.approx(1e6)
    assert open_short(1.06 + 0.5j, short_reading=0.07 + 0.5j, short=0.01) == pytest.approx(1)


def test_agrees_with_the_one_port_calibration_of_scikit_rf():
    rng = np.random.default_rng(4)
    spans = [(4, 6), (-2, 0), (1.5, 2.5)]
    true, read = ([random_complex(rng, *span, 50) for span in spans] for _ in range(2))
    reading = random_complex(rng, 0, 3, 50)

    def network(z):
        return skrf.Network(f=np.arange(1, 51), f_unit="MHz", s=(z - 50) / (z + 50))

    peer = skrf.calibration.OnePort(measured=[*map(network, read)], ideals=[*map(network, true)])
    ours = open_short_load(reading, 1 / read[0], read[1], read[2], true[2], 1 / true[0], true[1])
    assert ours == pytest.approx(peer.apply_cal(network(reading)).z[:, 0, 0], rel=1e-9)


def test_sensitivities_match_the_closed_forms():
    z, nominal = 10.010 + 0.162j, 0.004774 - 159.129j
    load, open_, short = (GTC.ucomplex(value, 1e-9) for value in (nominal, 0, 0))
    result = open_short_load(z, 0, 0, nominal, load, open_, short)
    for standard, expected in [(load, z / nominal), (short, 1 - z / nominal), (open_, z * (nominal - z))]:
        jacobian = GTC.reporting.sensitivity(result, standard)
        assert complex(jacobian.rr, jacobian.ir) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("frequency", "expected"),
    [
        (1e2, [2.728e-4, 1.333e-4, 6.002e-5, 1.178e-3, 1.339e-5, 6.036e-3]),
        (1e4, [2.728e-4, 1.307e-4, 1.336e-4, 1.184e-3, 6.398e-4, 6.069e-3]),
        (1e6, [2.877e-4, 9.791e-5, 1.194e-2, 1.175e-2, 6.397e-2, 6.325e-2]),
    ],
)
def test_asymmetry_of_the_fixture_of_torrents_and_pallas_areny(frequency, expected):
    jw = 2j * np.pi * frequency
    open_, short = jw * 2e-12, 0.06 + jw * 100e-9
    parts = np.array([220, 220 + 1 / (jw * 15e-9), 1e3, 51, 5.1e3, 10])
    assert abs(asymmetry(parts, open_, short)) == pytest.approx(expected, rel=4e-4)
    assert abs(asymmetry(best_impedance(open_, short), open_, short)) < 1e-15
