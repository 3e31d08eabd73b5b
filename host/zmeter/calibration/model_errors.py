"""Budget lines for what a correction's model leaves open."""

from zmeter.calibration.models import Fixture, asymmetry, quotient
from zmeter.uncertainty import Distribution, Quantity
from zmeter.uncertainty.inputs import Component, new_input
from zmeter.uncertainty.quantity import Leaf


def error_within(name: str, limit: float) -> Quantity:
    """An error of unknown direction, to add to a result: rectangular with this half-width in each part."""
    shape = Distribution.RECTANGULAR
    parts = [Component(f"{name} ({part})", 0.0, limit / shape.divisor, shape) for part in ("re", "im")]
    return Leaf(name, new_input(parts, ((1.0, 0.0), (0.0, 1.0))), (0, 1))


def relative_asymmetry(fixture: Fixture, voltage: complex, current: complex = 1) -> complex | None:
    """For the reading voltage / current. None if that is infinite, or exactly the short's."""
    try:
        return complex(asymmetry(voltage / current, fixture.shunt, fixture.series))
    except ZeroDivisionError:
        return None


def asymmetry_error(
    fixture: Fixture, voltage: complex, current: complex = 1, *, admittance: bool = False
) -> Quantity:
    """What taking the fixture for symmetric may add to the corrected impedance, or admittance."""
    relative = relative_asymmetry(fixture, voltage, current)
    corrected = quotient(*fixture.remove(voltage, current), admittance=admittance)
    if relative is None:  # the product below tends to the size of the correction
        return error_within("asymmetry", abs(quotient(voltage, current, admittance=admittance) - corrected))
    return error_within("asymmetry", abs(relative * corrected))
