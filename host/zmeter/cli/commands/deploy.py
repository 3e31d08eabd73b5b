"""Put the meter's firmware on a MicroPython board."""

from pathlib import Path

import click

from zmeter.cli.output import json_option, print_json, tell
from zmeter.link.deploy import deploy, export_firmware


@click.command("deploy")
@click.option("--port", help="The board's serial port; `zmeter ports` lists them.")
@click.option(
    "--folder", type=click.Path(path_type=Path), help="Write the files here instead, to copy by hand."
)
@click.option("--main", type=click.Path(path_type=Path), help="Your own start-up script, to become main.py.")
@json_option
def command(port: str | None, folder: Path | None, main: Path | None, as_json: bool) -> None:
    """Put the meter's firmware on a MicroPython board, and restart it.

    Settings and calibration stay, and so does a main.py that already starts the meter.
    """
    if port and not folder:
        answer, text = _to_board(port, main)
    elif folder and not port:
        answer, text = _to_folder(folder, main)
    else:
        raise click.UsageError("Give either --port or --folder.")
    if as_json:
        print_json(answer)
    else:
        click.echo(text)


def _to_board(port: str, main: Path | None) -> tuple[object, str]:
    tell(f"Deploying to {port} ...")
    done = deploy(port, main)
    text = f"Copied {done.size} bytes to the {done.machine}, and restarted it."
    if done.backup:
        text += f" Its previous main.py is now {done.backup}."
    elif not done.wrote_main:
        text += " It keeps its main.py."
    return vars(done), text


def _to_folder(folder: Path, main: Path | None) -> tuple[object, str]:
    size = sum(file.stat().st_size for file in export_firmware(folder, main))
    return {"size": size}, f"Copy main.py and zmeter_device from {folder} to the board's drive."
