"""Where a command's words go: results to standard output, all else to standard error."""

from collections.abc import Iterable

import click
from rich.console import Console

from zmeter.errors import Notice
from zmeter.report.jsonable import dumps

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of text.")


def console(*, stderr: bool = False) -> Console:
    """A console on which users' text stays text: brackets are not markup, colons not emoji."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_json(document: object) -> None:
    click.echo(dumps(document))


def tell(message: str) -> None:
    click.echo(message, err=True)


def print_warnings(warnings: Iterable[Notice]) -> None:
    for warning in warnings:
        tell(f"{click.style('Warning', fg='yellow')} ({warning.code}): {warning.message}")
