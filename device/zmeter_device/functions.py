"""The 20 pairs of parameters that an E4980A shows, each with its uncertainty."""

from math import atan2, pi

from zmeter_device import const
from zmeter_device.covariance import deviation

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from zmeter_device.covariance import Covariance

    Parameter = tuple[float, float]  # value and standard uncertainty
    Recipe = tuple[str, float, bool]

# Saved settings hold a position in this list, so it may only grow at its end.
FUNCTIONS = "CPD CPQ CPG CPRP CSD CSQ CSRS LPD LPQ LPG LPRP LSD LSQ LSRS RX GB ZTD ZTR YTD YTR"


def evaluate(function: str, z: complex, covariance: "Covariance", frequency: float) -> "list[Parameter]":
    """Both parameters of z. A value and its uncertainty are infinite where it does not exist."""
    parameters = []
    for name, scale, reciprocal in _recipes(function, 2 * pi * frequency):
        try:
            value, gradient = _basic(name, z)
            value, u = value * scale, deviation(gradient, covariance) * abs(scale)
            parameters.append((1 / value, u / abs(value) / abs(value)) if reciprocal else (value, u))
        except ZeroDivisionError:
            parameters.append((float("inf"), float("inf")))
    return parameters


def _recipes(function: str, omega: float) -> "tuple[Recipe, Recipe]":
    """Each parameter is a basic one times a scale, or the reciprocal of that."""
    kind, model, second = function[0], function[1], function[2:]
    if not second:
        return (kind, 1, False), (model, 1, False)
    sign = -1 if kind in "CY" else 1
    if model == "T":
        return ("Z", 1, kind == "Y"), ("T", sign * 180 / pi if second == "D" else sign, False)
    reactive = "X" if model == "S" else "B"
    first = (reactive, 1 / omega, False) if function[:2] in ("LS", "CP") else (reactive, -omega, True)
    if second in "DQ":
        return first, ("D", sign, second == "Q")
    return first, ("R" if second == "RS" else "G", 1, second == "RP")


def _basic(name: str, z: complex) -> tuple[float, complex]:
    """R, X, D = R/X, G, B, |Z| or its angle T, and the g for which it changes by Re(g dz)."""
    if name == "R":
        return z.real, 1 + 0j
    if name == "X":
        return z.imag, -1j
    if name == "D":
        d = z.real / z.imag
        return d, complex(1, d) / z.imag
    y = 1 / z
    if name == "G":
        return y.real, -y * y
    if name == "B":
        return y.imag, 1j * y * y
    if name == "Z":
        return abs(z), abs(z) * y
    return atan2(z.imag, z.real), -1j * y
