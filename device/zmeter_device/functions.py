"""The 20 pairs of parameters that an E4980A shows, each with its uncertainty."""

from math import atan2, pi

from zmeter_device.covariance import deviation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zmeter_device.covariance import Covariance

# Saved settings hold a position in this table, so it may only grow at its end.
FUNCTIONS = (
    ("CPD", "Cp", "Dc"), ("CPQ", "Cp", "Qc"), ("CPG", "Cp", "G"), ("CPRP", "Cp", "Rp"),
    ("CSD", "Cs", "Dc"), ("CSQ", "Cs", "Qc"), ("CSRS", "Cs", "R"),
    ("LPD", "Lp", "Dl"), ("LPQ", "Lp", "Ql"), ("LPG", "Lp", "G"), ("LPRP", "Lp", "Rp"),
    ("LSD", "Ls", "Dl"), ("LSQ", "Ls", "Ql"), ("LSRS", "Ls", "R"),
    ("RX", "R", "X"), ("GB", "G", "B"),
    ("ZTD", "Z", "Zdeg"), ("ZTR", "Z", "Zrad"), ("YTD", "Y", "Ydeg"), ("YTR", "Y", "Yrad"),
)  # fmt: skip

# One parameter as another times sign * omega**power, or as the reciprocal of that.
_SCALED = {
    "Ls": ("X", 1, -1, False),
    "Cp": ("B", 1, -1, False),
    "Cs": ("X", -1, 1, True),
    "Lp": ("B", -1, 1, True),
    "Rp": ("G", 1, 0, True),
    "Y": ("Z", 1, 0, True),
    "Dc": ("Dl", -1, 0, False),
    "Ql": ("Dl", 1, 0, True),
    "Qc": ("Dl", -1, 0, True),
    "Zdeg": ("Zrad", 180 / pi, 0, False),
    "Yrad": ("Zrad", -1, 0, False),
    "Ydeg": ("Zrad", -180 / pi, 0, False),
}


def evaluate(name: str, z: complex, covariance: "Covariance", frequency: float) -> tuple[float, float]:
    """A parameter of z and its standard uncertainty. Both are infinite where it does not exist."""
    base, sign, power, reciprocal = _SCALED.get(name, (name, 1, 0, False))
    scale = sign * (2 * pi * frequency) ** power
    try:
        value, gradient = _basic(base, z)
        value, u = value * scale, deviation(gradient, covariance) * abs(scale)
        return (1 / value, u / abs(value) / abs(value)) if reciprocal else (value, u)
    except ZeroDivisionError:
        return float("inf"), float("inf")


def _basic(name: str, z: complex) -> tuple[float, complex]:
    """A parameter, and the g for which it changes by Re(g dz)."""
    if name == "R":
        return z.real, 1 + 0j
    if name == "X":
        return z.imag, -1j
    if name == "Dl":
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
