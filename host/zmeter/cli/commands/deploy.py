"""Put the meter's firmware on a MicroPython board."""

from pathlib import Path

import click

from zmeter.cli.output import json_option, print_json, tell
from zmeter.link.deploy import deploy, export_firmware


@click.command()
@click.option("--port", help="The board's serial port; `zmeter ports` lists them.")
@click.option(
    "--folder",
    type=click.Path(path_type=Path),
    help="The board's USB drive instead, or any folder to copy from.",
)
@click.option("--main", type=click.Path(path_type=Path), help="Your own start-up script, to become main.py.")
@json_option
def command(port: str | None, folder: Path | None, main: Path | None, as_json: bool) -> None:
    """Compile the meter's firmware, and put it on a MicroPython board.

    Settings and calibration stay, and so does a main.py that already starts the meter.
    """
    if port and not folder:
        tell(f"Deploying to {port} ...")
        done = deploy(port, main)
        text = f"Copied {done.size} bytes to the {done.machine}, and restarted it."
    elif folder and not port:
        done = export_firmware(folder, main)
        text = f"Wrote the firmware to {folder}. Once it is on the board's drive, eject that and press RST."
    else:
        raise click.UsageError("Give either --port or --folder.")
    if done.backup:
        text += f" The previous main.py is now {done.backup}."
    elif not done.wrote_main:
        text += " It keeps its main.py."
    if as_json:
        print_json(vars(done))
    else:
        click.echo(text)
