"""Divides one timer clock into the steps of the DAC's staircase and the instants of sampling."""

from zmeter_device import const

MOST_STEPS = const(250)
_SMOOTH_STEPS = const(150)
_FASTEST_STEP_RATE = const(1_000_000)
_SAMPLES_PER_PERIOD = const(64)
_CANDIDATES = const(23)
_IMAGES = const(12)


def source_steps(clock: int, frequency: float) -> tuple[int, int]:
    """The steps in a period, and the ticks in a step, that come nearest to `frequency`."""
    period = clock / frequency
    shortest = clock // _FASTEST_STEP_RATE
    choices = []
    for steps in range(MOST_STEPS, 30, -10):  # in tens, so periods differ by more than a float's rounding
        ticks = max(round(period / steps), shortest)
        if steps < _SMOOTH_STEPS:  # only where the DAC is too slow for twice as many
            ticks = min(ticks, 2 * shortest - 1)
        choices.append((steps, ticks))
    return min(choices, key=lambda choice: abs(choice[0] * choice[1] - period))


def sample_ticks(steps: int, step_ticks: int, shortest: int) -> int:
    """The ticks between samples, chosen so that the staircase's images alias far from the tone.

    Sampling in step with the DAC would fold them onto it, an error that no fit could see.
    """
    first = max(steps * step_ticks // _SAMPLES_PER_PERIOD, shortest)
    candidates = [first + step_ticks * i // _CANDIDATES for i in range(_CANDIDATES)]
    return min(candidates, key=lambda ticks: _leakage(steps, steps * step_ticks, ticks))


def _leakage(steps: int, period: int, ticks: int) -> float:
    """Images of order k steps ± 1 fall as 1/k, and leak as 1/distance from the tone or its mirror."""
    total = 0.0
    for k in range(1, _IMAGES + 1):
        for orders_apart in (k * steps - 2, k * steps, k * steps + 2):
            alias = orders_apart * ticks % period
            total += 1 / (k * (1 + min(alias, period - alias)))
    return total
