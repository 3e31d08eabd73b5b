"""Printing measurements."""

from collections.abc import Iterable, Sequence

import click

from zmeter.calibration import Measurement
from zmeter.calibration.measurement import measured
from zmeter.cli.output import console
from zmeter.notation.escaping import printable
from zmeter.report.budget import budget_sheets
from zmeter.report.figures import figure
from zmeter.report.measurement import asymmetry_lines, measurement_sheet, sweep_sheet
from zmeter.uncertainty import Gap


def print_lines(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(printable(line))


def print_measurement(measurement: Measurement, *, with_budget: bool) -> None:
    console().print("", measurement_sheet(measurement))
    if with_budget:
        _print_budget(measurement)
    print_notes([measurement])


def print_sweep(points: Sequence[Measurement | Gap], *, with_budgets: bool) -> None:
    # Laid out here: rich takes seconds over a table of some thousand rows.
    sheet, measurements = sweep_sheet(points), measured(points)
    rows = [sheet.header, *sheet.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip(sheet.align, widths, strict=True))
    print_lines(["", *(layout.format(*row).rstrip() for row in rows), *sheet.notes])
    for each in measurements if with_budgets else ():
        print_lines(["", f"At {figure(each.frequency or 0.0, 'Hz')}:"])
        _print_budget(each)
    print_notes(measurements)


def _print_budget(measurement: Measurement) -> None:
    for sheet in [] if measurement.is_open else budget_sheets(measurement.budget()):
        console().print("", sheet)


def print_notes(measurements: Sequence[Measurement]) -> None:
    caveats = dict.fromkeys(caveat.message for each in measurements for caveat in each.caveats)
    for note in [*asymmetry_lines(measurements), *caveats]:
        click.echo("\n" + click.wrap_text(printable(note), min(console().width, 100)))
