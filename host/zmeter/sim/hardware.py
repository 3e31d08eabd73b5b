"""The analogue side of the virtual meter: what its data sheet says, and what is really there."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from zmeter.errors import InputError
from zmeter_device.board import Reference
from zmeter_device.frames import WIRINGS

REFERENCES = tuple(Reference(10.0**power, 1e-3, 0.5e-12, 0.5e-12) for power in range(1, 6))
GAIN_TOLERANCE = 2e-3
SKEW_TOLERANCE = 5e-9
SERIES_TOLERANCE = 0.1, 250e-9
STRAY_TOLERANCE = 2e-9, 5e-12


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """The truth that the firmware cannot see, in SI units. The defaults lie within the data sheet.

    The fixture is a T: `meter_lead` in series, `stray` across, `part_lead` in series, then the part.
    """

    wiring: str = "differential"
    reference_errors: tuple[float, ...] = (6e-4, -4e-4, 5e-4, -3e-4, 7e-4)  # relative, 10 Ω to 100 kΩ
    reference_capacitances: tuple[float, ...] = (0.4e-12, 0.6e-12, 0.7e-12, 0.3e-12, 0.65e-12)
    meter_lead: tuple[float, float] = (0.035, 80e-9)  # ohm, henry
    stray: tuple[float, float] = (0.8e-9, 2.2e-12)  # siemens, farad
    part_lead: tuple[float, float] = (0.012, 30e-9)
    source_resistance: float = 10.0
    frequency_step: float = 1e-3
    distortion: float = 1e-4  # the second harmonic over the fundamental; the third is half of that
    gain_error: float = -1.1e-3  # of channel 2, relative
    skew: float = 20e-9  # what the board knows of the delay in sampling channel 2
    skew_error: float = 2e-9  # and what it does not
    offsets: tuple[float, float] = (2e-3, -3e-3)
    noise: float = 150e-6  # rms in each channel
    bits: int = 16
    full_scale: float = 1.65  # the converters clip at plus and minus this
    overrun_probability: float = 0.0  # for each record

    def __post_init__(self) -> None:
        if self.wiring not in WIRINGS:
            raise InputError(f"The virtual meter has no wiring {self.wiring!r}. Use {', '.join(WIRINGS)}.")
        if not len(self.reference_errors) == len(self.reference_capacitances) == len(REFERENCES):
            raise InputError(f"Give a reference error and a capacitance for all {len(REFERENCES)} ranges.")
        if not 2 <= self.bits <= 16:
            raise InputError(f"The virtual converters have 2 to 16 bits, not {self.bits}.")
        if not (0 <= self.noise < math.inf and 0 < self.full_scale < math.inf and self.frequency_step > 0):
            raise InputError("The noise must be 0 or more, and full scale and frequency step more than 0.")

    def drawn(self, seed: int | np.random.Generator) -> Self:
        """A copy whose references, fixture, gain and skew are drawn evenly from the data sheet's limits."""
        uniform = np.random.default_rng(seed).uniform

        def part_of(limits: tuple[float, float], share: float) -> tuple[float, float]:
            return uniform(0, share * limits[0]), uniform(0, share * limits[1])

        return replace(
            self,
            reference_errors=tuple(uniform(-1, 1) * each.tolerance for each in REFERENCES),
            reference_capacitances=tuple(
                each.capacitance + uniform(-1, 1) * each.capacitance_tolerance for each in REFERENCES
            ),
            meter_lead=part_of(SERIES_TOLERANCE, 0.7),
            stray=part_of(STRAY_TOLERANCE, 1),
            part_lead=part_of(SERIES_TOLERANCE, 0.3),
            gain_error=uniform(-1, 1) * GAIN_TOLERANCE,
            skew_error=uniform(-1, 1) * SKEW_TOLERANCE,
        )

    def channels(self, part: complex, frequency: float, range_index: int) -> tuple[complex, complex]:
        """The phasors at the two converters, for one volt from the source."""
        jw = 2j * math.pi * frequency
        resistance = REFERENCES[range_index].resistance * (1 + self.reference_errors[range_index])
        reference = resistance / (1 + jw * self.reference_capacitances[range_index] * resistance)

        # Walk from the part back to the source with a voltage and a current, so that an open is ordinary.
        voltage, current = (1 + 0j, 0j) if cmath.isinf(part) else (part, 1 + 0j)
        voltage += current * (self.part_lead[0] + jw * self.part_lead[1])
        current += voltage * (self.stray[0] + jw * self.stray[1])
        voltage += current * (self.meter_lead[0] + jw * self.meter_lead[1])
        both = voltage + current * reference
        first, second = {
            "differential": (current * reference, voltage),
            "grounded-dut": (both, voltage),
            "grounded-ref": (both, current * reference),
        }[self.wiring]
        source = both + current * self.source_resistance
        return first / source, second / source * (1 + self.gain_error)
