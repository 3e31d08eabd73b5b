"""Whether a reading can be that of the standard that should be connected.

Both are compared as reflection coefficients, (Z - R) / (Z + R) with R the range's reference, which stay
finite from a short to an open.
"""

import cmath

from zmeter.calibration import Reading
from zmeter.calibration.reading import at
from zmeter.calibration.setup import Divider
from zmeter.errors import ZmeterError
from zmeter.link.description import Description
from zmeter.link.plan import Step

# A calibration is there to remove what the meter does not declare, so the margins are wide.
FIXTURE_MARGIN = 10  # times the declared tolerance of the leads and of the stray admittance
VALUE_MARGIN = 0.01  # of the standard's value
SIGNIFICANCE = 6  # standard uncertainties


class WrongStandardError(ZmeterError):
    """What is connected is not the standard that the calibration needs next."""


def recognise(step: Step, reading: Reading, meter: Description) -> None:
    frequency, r = reading.frequency or 0.0, meter.range_named(reading.range).resistance
    divider = Divider(meter.setup(reading.range, frequency), frequency, uncertain=True)
    voltage, current = divider.terminals(reading, reading.quantity("ratio"))
    if step.role == "open":
        stated = 2 / (1 + r * step.standard.admittance(frequency)) - 1
    else:
        stated = 1 - 2 * r / (step.standard.impedance(frequency) + r)
    read = (voltage - r * current) / (voltage + r * current)
    difference, g = read - stated, stated.value
    leads, stray = (
        FIXTURE_MARGIN * abs(complex(real, cmath.tau * frequency * reactive))
        for real, reactive in (meter.lead_tolerance, meter.stray_tolerance)
    )
    margin = abs(1 - g) ** 2 * leads / r + abs(1 + g) ** 2 * stray * r + abs(1 - g * g) * VALUE_MARGIN
    if abs(difference.value) > margin / 2 + SIGNIFICANCE * difference.u:
        raise WrongStandardError(
            f"This is not {step}: it reads {_called(read.value, r, leads, stray)}{at(frequency)} on range "
            f"{reading.range}. Connect {step}, and check the contacts."
        )


def _called(reflection: complex, r: float, leads: float, stray: float) -> str:
    voltage, current = abs(r * (1 + reflection)), abs(1 - reflection)
    if voltage <= max(leads, 1e-4 * r) * current:
        return "as a short"
    if current <= max(stray, 1e-4 / r) * voltage:
        return "as an open"
    return f"{float(f'{voltage / current:.3g}'):g} Ω"
