"""What must be said about a measurement: its warnings, and what its uncertainty does not contain."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

from zmeter.calibration.checks import doubts
from zmeter.calibration.interpolation import Blend
from zmeter.calibration.measurement import Measurement
from zmeter.calibration.models import Wiring
from zmeter.calibration.ranges import CalibratedRange, CalibrationPoint
from zmeter.calibration.reading import Reading, at
from zmeter.calibration.setup import Divider, Setup
from zmeter.errors import Notice
from zmeter.notation import parse_circuit
from zmeter.uncertainty import Quantity, coverage_ellipse, coverage_factor

OLD_AFTER_DAYS = 365
USUAL_INPUT = parse_circuit("1M // 15pF")
# A divider that multiplies the channels' mismatch by more than this has the wrong reference for the part.
LARGE_MAGNIFICATION = 10
LARGE_LOADING = 0.05  # from here on it is a warning, not only a caveat
USUAL_INDUCTANCE, USUAL_CAPACITANCE, USUAL_LOSS = 10e-9, 0.2e-12, 1e-3  # of a small leaded part


def about_value(measurement: Measurement, *, nonlinear: bool) -> Iterator[Notice]:
    quantity, where = measurement.quantity, at(measurement.frequency)
    remedy = (
        "Use a reference nearer the part's impedance, if there is one." if _has_reference(measurement) else ""
    )
    if measurement.is_open:
        largest = abs(quantity.value) + coverage_ellipse(quantity.spread).semi_major
        bound = f", and |Z| is above {_short(0.95 / largest)} Ω" if quantity.u and largest < math.inf else ""
        message = (
            f"The current through the part cannot be told from zero{where}: it reads as an open. "
            f"Only its admittance is known{bound}. {remedy}"
        )
        yield Notice("open_circuit", message.strip())
        return
    if nonlinear:
        message = (
            f"The current through the part is barely resolved{where}, so the distribution of Z is skewed and "
            f"its linear uncertainty is only a guide. Use Monte Carlo. {remedy}"
        )
        yield Notice("nonlinear", message.strip())
    z, spread = quantity.value, quantity.spread
    if z.real < 0 and -z.real > coverage_factor(spread.dof, 0.997) * spread.u[0] + 1e-9 * abs(z):
        message = (
            f"R is negative{where} ({z.real:.3g} Ω), as that of no passive part is. {_cause(measurement)}"
        )
        yield Notice("negative_resistance", message)
    if (magnification := _magnification(measurement)) > LARGE_MAGNIFICATION:
        message = (
            f"The channels are nearly equal, so Z rests on their small difference: their mismatch, which is "
            f"not in the uncertainty, counts {_short(magnification)} times. Use a reference nearer the "
            "part's impedance, or calibrate."
        )
        yield Notice("mismatch_magnified", message)
    yield from _about_loading(measurement, LARGE_LOADING, math.inf)
    if measurement.asymmetry and measurement.asymmetry.load_advised:
        message = (
            f"The fixture's possible asymmetry outweighs the rest of the uncertainty{where}. A load is worth "
            f"measuring, best one near the part's {_short(abs(z))} Ω."
        )
        yield Notice("load_advised", message)


def about_inputs(
    measurement: Measurement,
    calibrated: CalibratedRange | None,
    blend: Blend | None,
    *,
    reference_cancels: bool,
) -> Iterator[Notice]:
    setup, reading = measurement.setup, measurement.reading
    if setup and setup.reference and not reference_cancels:
        yield from setup.reference.warnings(reading.frequency)
    silent = {} if reading.covariance else {"part": None}
    if calibrated and blend:
        yield from _about_calibration(measurement, calibrated)
        yield from blend.warnings()
        for point in blend.points:
            yield from about_point(calibrated, point)
            silent |= {role: None for role, taken in point.readings.items() if not taken.covariance}
    if silent:
        message = (
            f"No noise is stated for the readings ({', '.join(silent)}), so this part of the uncertainty "
            "is missing."
        )
        yield Notice("uncertainty_missing", message)


def caveats(measurement: Measurement, calibrated: CalibratedRange | None) -> Iterator[Notice]:
    setup = measurement.setup
    if calibrated and "load" in calibrated.standards:
        if setup and _load_phase_shows(measurement, calibrated):
            message = (
                "The load's phase is taken as exact, and a real part's parasitics or loss would show here. "
                "State them in a TOML file, or give the load as modulus @ angle."
            )
            yield Notice("load_phase_exact", message)
        return
    if calibrated and len(calibrated.standards) == 1:
        other = "short" if "open" in calibrated.standards else "open"
        message = f"No {other} was measured, so that residual is neither corrected nor in the uncertainty."
        yield Notice("residual_unknown", message)
    if setup is None:
        message = "The instrument's gain error is not in the uncertainty. Only a load reveals it."
        yield Notice("gain_unknown", message)
        return
    stated = {"gain": setup.gain_error, "phase": setup.phase_error_deg}
    if unknown := [name for name, limit in stated.items() if limit is None]:
        message = (
            f"The channels' mismatch in {' and '.join(unknown)} is not in the uncertainty. An oscilloscope's "
            "gains often differ by 1 % or more. State the limits, or calibrate with a load."
        )
        yield Notice("gain_unknown", message)
    yield from _about_loading(measurement, 0, LARGE_LOADING)


def about_point(calibrated: CalibratedRange, point: CalibrationPoint) -> Iterator[Notice]:
    yield from doubts(point.fixture, point.frequency)
    for role, taken in point.readings.items():
        yield from calibrated.standards[role].standard.warnings(taken.frequency)
        for warning in taken.warnings:
            if role == "load" or warning.code != "noisy":  # the others leave a channel nearly empty
                yield Notice(warning.code, f"In the reading of the {role}: {warning.message}")


def about_age(date: datetime) -> Iterator[Notice]:
    if (days := (datetime.now(UTC) - date).days) > OLD_AFTER_DAYS:
        message = (
            f"The calibration of {date.date()} is {days} days old. Check it with a known part, or renew it."
        )
        yield Notice("calibration_old", message)


def _about_calibration(measurement: Measurement, calibrated: CalibratedRange) -> Iterator[Notice]:
    assert measurement.calibration is not None
    yield from about_age(measurement.calibration.date)
    if (measurement.setup is None) != (calibrated.setup is None):
        message = (
            "The calibration and the reading do not both record their set-up. The result holds only if they "
            f"were taken with the same one ({measurement.setup or calibrated.setup})."
        )
        yield Notice("setup_unchecked", message)
    if measurement.reading.range != calibrated.name and not (measurement.setup and calibrated.setup):
        message = (
            "The calibration and the reading do not both record their range. The result holds only if both "
            f"were taken on range {measurement.reading.range or calibrated.name}."
        )
        yield Notice("range_unchecked", message)


def _about_loading(measurement: Measurement, least: float, most: float) -> Iterator[Notice]:
    """If the inputs move the result by a fraction within these bounds, and that matters."""
    z, setup = measurement.quantity, measurement.setup
    if not (setup and measurement.frequency) or measurement.calibration or measurement.is_open:
        return
    given = setup.input_impedance
    other = replace(setup, input_impedance=None if given else USUAL_INPUT)
    change = _change(measurement.reading, other, z.value)
    shift = abs(change / z.value) if z.value else 0.0
    if not least <= shift < most:
        return
    if given is None and _shows(change, z):
        message = (
            f"Loading is neither corrected nor in the uncertainty. Inputs of {USUAL_INPUT} would "
            f"move Z by {_short(100 * shift)} %. State the input impedance, or calibrate."
        )
        yield Notice("loading_unknown", message)
    elif given and _shows(0.1 * change, z):  # probes and cables are seldom known to better than 10 %
        message = (
            f"The input impedance is taken as exact, and moves Z by {_short(100 * shift)} %. "
            "A calibration would measure it."
        )
        yield Notice("loading_exact", message)


def _load_phase_shows(measurement: Measurement, calibrated: CalibratedRange) -> bool:
    frequency, z = measurement.frequency or 0.0, measurement.quantity
    nearest = min(calibrated.points, key=lambda point: abs(point.frequency - frequency))
    load = calibrated.standards["load"].standard.impedance(nearest.readings["load"].frequency)
    major, minor, _ = load.spread.axes
    if not minor < 1e-6 * major:  # both parts are uncertain, or the load is meant to be exact
        return False
    size = abs(load.value)
    phase = math.tau * frequency * (USUAL_INDUCTANCE / size + USUAL_CAPACITANCE * size)
    phase += USUAL_LOSS * abs(load.value.imag) / size
    return phase * abs(z.value) > z.spread.axes[1]


def _cause(measurement: Measurement) -> str:
    setup = measurement.setup
    if abs(cmath.phase(measurement.quantity.value)) < math.radians(100):
        return (
            "For a part of low loss a small phase error is enough: check the skew, or calibrate with a load."
        )
    if setup is None:
        return (
            "Check that the standards were read in the same fixture, and that none is mistaken for another."
        )
    return (
        f"Check that the wiring is {setup.wiring}, that the channels are not swapped, and that no probe is "
        "reversed: a reversed probe needs a negative scale."
    )


def _magnification(measurement: Measurement) -> float:
    """The relative change of Z for one of the ratio, if the channels' mismatch is unknown and uncorrected."""
    setup, reading, step = measurement.setup, measurement.reading, 1e-9
    divides = setup and setup.wiring in (Wiring.GROUNDED_DUT, Wiring.GROUNDED_REF)
    if not (setup and divides) or measurement.calibration or setup.gain_error is not None:
        return 0.0
    z = measurement.quantity.value
    change = _change(replace(reading, value=reading.value * (1 + step)), setup, z)
    return abs(change / z) / step if z else 0.0


def _change(reading: Reading, setup: Setup, z: complex) -> complex:
    """By how much the uncorrected impedance of this reading differs from z."""
    voltage, current = Divider(setup, reading.frequency).terminals(reading, reading.value)
    return complex(voltage / current - z) if current else complex(z)


def _shows(change: complex, z: Quantity) -> bool:
    """Whether a change of R or of X exceeds its uncertainty, and rounding."""
    (u_r, u_x), rounding = z.spread.u, 1e-9 * abs(z.value)
    return abs(change.real) > u_r + rounding or abs(change.imag) > u_x + rounding


def _short(x: float) -> str:
    return f"{float(f'{x:.2g}'):g}"


def _has_reference(measurement: Measurement) -> bool:
    return bool(measurement.setup and measurement.setup.reference)
