"""Fit the ratio of two sampled channels."""

import click

from zmeter.cli.capture import CaptureRequest, capture_options, load_and_fit
from zmeter.cli.output import console, json_option, print_json, print_warnings
from zmeter.report.fit import channel_sheet, ratio_sheet


@click.command("fit")
@capture_options
@json_option
def command(request: CaptureRequest, as_json: bool) -> None:
    """Fit a sine wave to two channels, and give the ratio U2/U1 with its uncertainty.

    FILE is a capture: CSV or other text, WAV, .npy, .npz or .mat. Add FILE2 if each channel has its own file.
    """
    fitted = load_and_fit(request)
    if as_json:
        print_json(fitted.json())
    else:
        out = console()
        out.print(fitted.summary(), soft_wrap=True)
        for sheet in (ratio_sheet(fitted.fit), channel_sheet(fitted.fit, fitted.capture)):
            out.print()
            out.print(sheet)
    print_warnings(fitted.warnings)
