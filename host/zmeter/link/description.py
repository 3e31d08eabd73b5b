"""What a meter says about itself, and what that makes of a reading that no standard has corrected."""

import math
import re
import struct
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from zmeter.calibration import Fixture, Setup, Standard
from zmeter.errors import InputError
from zmeter.link.errors import LinkError
from zmeter.notation import parse_number
from zmeter.uncertainty import Distribution, Quantity, real_input
from zmeter_device import frames

_IDENTITY = re.compile(r"zmeter,([\w.-]+),([\w.-]{1,24}),([\w.+-]+)", re.ASCII)
_SINGLE_PRECISION = 1e-6


@dataclass(frozen=True, slots=True)
class Range:
    """A reference resistor with a relative tolerance, and the capacitance across it with one in farad."""

    resistance: float
    tolerance: float
    capacitance: float
    capacitance_tolerance: float

    @property
    def name(self) -> str:
        """As in "100" or "10k". Calibrations hold it, so it must never change."""
        ohms = float(f"{self.resistance:.6g}")
        return f"{ohms / 1e6:g}M" if ohms >= 1e6 else f"{ohms / 1e3:g}k" if ohms >= 1e3 else f"{ohms:g}"


@dataclass(frozen=True)
class Description:
    """In SI units. A tolerance is a maximum error."""

    model: str
    serial_number: str
    firmware: str
    wiring: str
    ranges: tuple[Range, ...]
    record_length: int
    calibration_points: int
    code_limits: tuple[int, int]
    frequency_limits: tuple[float, float]
    level_limits: tuple[float, float]
    gain_tolerance: float
    skew_tolerance: float
    lead_tolerance: tuple[float, float]  # ohm, henry
    stray_tolerance: tuple[float, float]  # siemens, farad

    @classmethod
    def unpack(cls, identity: bytes, payload: bytes) -> Self:
        """From the replies to *IDN? and :ZMET:DESC?."""
        try:
            wiring, count, length, points, low, high, *rest = struct.unpack_from(
                frames.DESCRIPTION_FIELDS, payload
            )
            tail = payload[struct.calcsize(frames.DESCRIPTION_FIELDS) :]
            ranges = tuple(Range(*each) for each in struct.iter_unpack(frames.REFERENCE_FIELDS, tail))
        except struct.error:
            ranges = ()
        named = _IDENTITY.fullmatch(identity.decode("ascii", "replace"))
        if not (named and ranges and len(ranges) == count and wiring < len(frames.WIRINGS)):
            raise LinkError("The meter's description of itself cannot be read. Run `zmeter deploy` on it.")
        # A board's 0.05 arrives as 0.05000000075, and the user's 0.05 must not lie outside that.
        f0, f1, v0, v1, gain, skew, ohm, henry, siemens, farad = (float(f"{x:.7g}") for x in rest)
        model, serial_number, firmware = named.groups()
        return cls(
            model, serial_number, firmware, frames.WIRINGS[wiring], ranges, length, points,
            (low, high), (f0, f1), (v0, v1), gain, skew, (ohm, henry), (siemens, farad),
        )  # fmt: skip

    @property
    def name(self) -> str:
        """What a calibration calls this meter. New firmware does not change it."""
        return f"{self.model} {self.serial_number}"

    def range_named(self, wanted: str | float) -> Range:
        """By its name, or by its resistance in ohm."""
        ohms = parse_number(wanted, "Ω") if isinstance(wanted, str) else wanted
        for each in self.ranges:
            if math.isclose(each.resistance, ohms, rel_tol=0.05):
                return each
        names = ", ".join(each.name for each in self.ranges)
        raise InputError(f"The meter has no range of {ohms:g} Ω. Use one of {names}.")

    def check_frequency(self, frequency: float) -> None:
        _check_within("frequency", frequency, self.frequency_limits, "Hz")

    def check_level(self, level: float) -> None:
        _check_within("level", level, self.level_limits, "V")

    def setup(self, on_range: str | float, frequency: float | None = None) -> Setup:
        """A range's front end with its tolerances. That of the phase needs the frequency."""
        return Setup(
            self._references[self.range_named(on_range)],
            self.wiring,
            input_impedance="open",  # the inputs are part of the stray admittance
            gain_error=self.gain_tolerance,
            phase_error_deg=frequency and 360 * frequency * self.skew_tolerance,
        )

    def fixture(self, frequency: float, *, leads: bool = True, stray: bool = True) -> Fixture:
        """The leads and the stray admittance as far as the tolerances tell them: around zero."""
        jw = 1j * math.tau * frequency
        resistance, inductance, conductance, capacitance = self._residuals
        return Fixture(
            (resistance + jw * inductance).named("leads") if leads else 0,
            (conductance + jw * capacitance).named("stray admittance") if stray else 0,
        )

    @cached_property
    def _residuals(self) -> list[Quantity]:
        names, shape = ("resistance", "inductance", "conductance", "capacitance"), Distribution.RECTANGULAR
        return [
            real_input(name, 0.0, limit / shape.divisor, shape, identity=f"fixture of {self.name}")
            for name, limit in zip(names, self.lead_tolerance + self.stray_tolerance, strict=True)
        ]

    @cached_property
    def _references(self) -> dict[Range, Standard]:
        return {
            each: Standard(
                {
                    "name": f"{each.name} of",
                    "serial": self.name,
                    "kind": "resistor",
                    "resistance": f"{each.resistance:.9g} ±{each.resistance * each.tolerance:.7g}",
                    "parallel_capacitance": f"{each.capacitance:.7g}F ±{each.capacitance_tolerance:.7g}F",
                }
            )
            for each in self.ranges
        }


def same(a: float, b: float) -> bool:
    """As far as a board, which holds numbers in single precision, can tell."""
    return math.isclose(a, b, rel_tol=_SINGLE_PRECISION)


def _check_within(what: str, value: float, limits: tuple[float, float], unit: str) -> None:
    low, high = limits
    if not low <= value <= high:
        raise InputError(
            f"The meter cannot produce {value:.9g} {unit}. Give a {what} from {low:.9g} to {high:.9g} {unit}."
        )
