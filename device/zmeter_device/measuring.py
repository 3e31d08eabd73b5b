"""From the board and the kernel to a reading: source, range, settling and averaging."""

from array import array
from math import sqrt

from zmeter_device import const
from zmeter_device.board import Overrun
from zmeter_device.reading import (
    CLIPPING,
    FAULTS,
    INVERSE,
    NO_FIT,
    OVERRUN,
    UNDITHERED,
    UNSTEADY,
    Reading,
    fraction,
    reference_impedance,
)
from zmeter_device.settings import Settings

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from zmeter_device.board import Board

    Fit = Callable[[array[int], float, bool, int, float, int, int, array[float]], int]

_HYSTERESIS = const(1.25)  # how far past a boundary |Z| must go before the range changes

_HARMONICS = const(5)
_KERNEL_FLAGS = const(63)
_KERNEL_UNDITHERED = const(64)
_SETTLING_PERIODS = const(3)
_UNSTEADY_VARIANCE = const(16)  # scatter between records, over what their own noise explains


class Meter:
    def __init__(self, board: "Board", fit: "Fit", between_records: "Callable[[], None]") -> None:
        self.board = board
        self.settings = Settings(board)
        self.samples = array("H", range(2 * board.record_length))  # a range needs no second buffer
        self.sample_rate = self.skew = 0.0
        self._fit = fit
        self._fitted = array("f", range(16))
        self._between_records = between_records
        self._source = 0.0, 0.0
        self._frequency = 0.0
        self._range = -1
        self._settled = False

    def disturb(self) -> None:
        """Something else has used the source or the range switch, so set them anew before the next record."""
        self._source, self._range = (0.0, 0.0), -1

    def tune(self, frequency: float) -> float:
        """Set the source, and return the frequency that it produces."""
        source = frequency, self.settings.level
        if source != self._source:
            self._source = 0.0, 0.0
            self._frequency = self.board.set_source(*source)
            self._source, self._settled = source, False
        return self._frequency

    def read(self, frequency: float, records: int) -> Reading:
        """Find the range, then average. One faulty record spoils the reading."""
        flags = self._find_range(frequency)
        reading = Reading(self.settings, frequency, self._frequency)
        if self._fitted[13] > self._fitted[12] and not flags & FAULTS:
            flags |= INVERSE
        average = _Average(self.value(bool(flags & INVERSE)))
        while not flags & FAULTS:
            average.add(self._fitted, 5 if flags & INVERSE else 0)
            if average.count == records:
                reading.flags = flags
                average.finish(reading)
                return reading
            self._between_records()
            flags |= self.record(frequency)
        reading.flags, reading.records = flags, average.count + 1
        return reading

    def record(self, frequency: float) -> int:
        """Acquire and fit one record on the range that is set, and return its flags."""
        board = self.board
        produced = self.tune(frequency)
        if self._range != self.settings.range:
            board.set_range(self.settings.range)
            self._range, self._settled = self.settings.range, False
        if not self._settled:
            board.sleep_ms(board.settling_ms + int(1000 * _SETTLING_PERIODS / produced) + 1)
            self._settled = True
        try:
            self.sample_rate, self.skew = board.acquire(self.samples)
        except Overrun:
            return OVERRUN
        rate, (low, high) = self.sample_rate, board.code_limits
        if self._fit(
            self.samples, produced / rate, True, _HARMONICS, self.skew * rate, low, high, self._fitted
        ):
            return NO_FIT
        warnings = int(self._fitted[14])
        return warnings & _KERNEL_FLAGS | (UNDITHERED if warnings & _KERNEL_UNDITHERED else 0)

    def value(self, inverse: bool) -> complex:
        """The ratio of the last record, or its inverse."""
        at = 5 if inverse else 0
        return complex(self._fitted[at], self._fitted[at + 1])

    def best_range(self, magnitude: float, frequency: float) -> int:
        """The range whose reference is nearest to `magnitude` ohm, on a logarithmic scale."""
        sizes = [abs(reference_impedance(each, frequency)) for each in self.board.references]
        index = 0
        while index + 1 < len(sizes) and magnitude > sqrt(sizes[index] * sizes[index + 1]):
            index += 1
        return index

    def _find_range(self, frequency: float) -> int:
        """Take records until one is on a fitting range. A part that keeps changing gets the last tried."""
        settings = self.settings
        changes_left = len(self.board.references)
        while True:
            self._between_records()
            flags = self.record(frequency)
            if not settings.auto_range or flags & FAULTS & ~CLIPPING or not changes_left:
                return flags
            magnitude, produced = self._magnitude(), self._frequency
            lowest = self.best_range(magnitude / _HYSTERESIS, produced)
            if lowest <= settings.range <= self.best_range(magnitude * _HYSTERESIS, produced):
                return flags
            settings.range = self.best_range(magnitude, produced)
            changes_left -= 1

    def _magnitude(self) -> float:
        inverse = self._fitted[13] > self._fitted[12]
        n, d = fraction(self.value(inverse), inverse, self.board.wiring)
        reference = reference_impedance(self.board.references[self._range], self._frequency)
        return abs(reference * n) / max(abs(d), 1e-12)


class _Average:
    """Adds up differences from the first value, which single precision holds where it would lose the sum."""

    def __init__(self, first: complex) -> None:
        self.count = 0
        self._first = first
        self._sum = 0j
        self._squares = [0.0, 0.0, 0.0]
        self._stated = [0.0, 0.0, 0.0]
        self._dof = self._amplitude_1 = self._amplitude_2 = 0.0

    def add(self, fitted: "array[float]", at: int) -> None:
        step = complex(fitted[at], fitted[at + 1]) - self._first
        self.count += 1
        self._sum += step
        for i, product in enumerate(_products(step)):
            self._squares[i] += product
            self._stated[i] += fitted[at + 2 + i]
        self._dof += fitted[10]
        self._amplitude_1 += fitted[12]
        self._amplitude_2 += fitted[13]

    def finish(self, reading: Reading) -> None:
        n = reading.records = self.count
        mean = self._sum / n
        reading.value, reading.dof = self._first + mean, self._dof
        reading.amplitudes = self._amplitude_1 / n, self._amplitude_2 / n
        rr, ri, ii = [total / n / n for total in self._stated]
        if n > 1:
            scatter = [
                (self._squares[i] - n * product) / (n - 1) for i, product in enumerate(_products(mean))
            ]
            if scatter[0] + scatter[2] > _UNSTEADY_VARIANCE * n * (rr + ii):
                # Drift does not average out, so the whole scatter stays in the uncertainty.
                rr, ri, ii = rr + scatter[0], ri + scatter[1], ii + scatter[2]
                reading.flags |= UNSTEADY
                reading.dof = max(n - 1, 2)
        reading.covariance = rr, ri, ii


def _products(z: complex) -> tuple[float, float, float]:
    return z.real * z.real, z.real * z.imag, z.imag * z.imag
