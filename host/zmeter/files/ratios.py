"""A list of measured ratios: a table with the columns `re` and `im`."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zmeter.errors import FileError, Notice
from zmeter.files.headings import unit_scale
from zmeter.files.table import Floats, Table, read_table
from zmeter.files.text import FilePath, excerpt, fold


@dataclass(frozen=True, eq=False)
class RatioList:
    values: NDArray[np.complex128]
    warnings: tuple[Notice, ...]


def read_ratios(path: FilePath) -> RatioList:
    table = read_table(path, text_rows=1)
    table.require_unbroken()
    real, imaginary = _part(table, "re", "re|real"), _part(table, "im", "im|imag|imaginary")
    return RatioList(real + 1j * imaginary, tuple(table.warnings))


def _part(table: Table, name: str, spellings: str) -> Floats:
    def is_named(text: str) -> bool:
        return bool(
            re.fullmatch(f"(?:ratio)?(?:{spellings})(?:part|ratio)?", re.sub(r"[\W_]", "", text), re.I)
        )

    columns = [column for column in table.columns if is_named(fold(column.heading)) or is_named(column.label)]
    if len(columns) != 1:
        count = "more than one column" if columns else "no column"
        raise FileError(table.path, f"has {count} named {name!r}. Put the header re,im above the ratios.")
    column = columns[0]
    is_plain = column.unit.lower() in ("", "v/v", "ratio")
    if not (scale := 1.0 if is_plain else unit_scale(column.unit, "1")):
        raise FileError(
            table.path,
            f"{column.title} has the unit {excerpt(column.unit)}, but a ratio has none. Give U2/U1.",
        )
    return scale * table.numbers(column)
