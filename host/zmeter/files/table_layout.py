"""Where a table's numbers start, which columns hold them, and what the rows above call those columns."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from zmeter.errors import FileError, Notice
from zmeter.files.headings import split_heading, unit_in
from zmeter.files.table_dialect import SEPARATORS, Dialect, is_comment, looks_numeric
from zmeter.files.text import FilePath, excerpt

MAX_HEADER_LINES = 1000
MAX_COLUMNS = 256

_COMMENT_MARK = re.compile(r"\s*(?:[#%!]+|//)\s*")
_CHANNEL_NUMBER = re.compile(r"1?\d")
_ROWS_TO_JUDGE_BY = 200
_SETTING_WEIGHT = 1 / 64


@dataclass(frozen=True)
class Layout:
    start: int
    """The index of the first line of numbers."""
    numeric: tuple[int, ...]
    """The positions of the columns of numbers."""
    headings: list[str]
    units: list[str]
    """One heading and one unit for each column, empty where the file has none."""
    warnings: list[Notice]


def find_layout(path: FilePath, lines: list[str], dialect: Dialect) -> Layout:
    rows = [dialect.split(line) for line in lines[: MAX_HEADER_LINES + _ROWS_TO_JUDGE_BY]]
    masks = [tuple(i for i, cell in enumerate(row) if looks_numeric(cell)) for row in rows]
    numeric = _usual_mask(path, rows, masks)
    start = next(i for i, mask in enumerate(masks) if set(mask) >= set(numeric))
    # Rows that begin like the others are data, however damaged, and must not pass for part of the header.
    while start and (numeric[0] in masks[start - 1] or not any(rows[start - 1])):
        start -= 1
    while not masks[start]:
        start += 1

    headings, units = _header(lines[:start], dialect, numeric)
    used = Counter(_used_width(row) for row, mask in zip(rows, masks, strict=True) if mask == numeric)
    width = max(used.most_common(1)[0][0], _used_width(headings))
    if width > MAX_COLUMNS:
        raise FileError(
            path,
            f"has over {MAX_COLUMNS} columns. Give each sample a row and each channel a column.",
            start + 1,
        )
    headings, units = ((cells + [""] * width)[:width] for cells in (headings, units))

    def mostly_numbers(position: int) -> bool:
        cells = [row[position] for row in rows[start:] if position < len(row) and row[position]]
        return 2 * sum(map(looks_numeric, cells)) > len(cells)

    warnings = _doubts(path, lines[:start], dialect, numeric, named=any(headings))
    numeric = tuple(i for i in range(width) if i in numeric or (headings[i] and mostly_numbers(i)))
    return Layout(start, numeric, headings, units, warnings)


def _usual_mask(path: FilePath, rows: list[list[str]], masks: list[tuple[int, ...]]) -> tuple[int, ...]:
    votes: dict[tuple[int, ...], float] = {}
    for row, mask in zip(rows, masks, strict=True):
        if mask:
            is_setting = any(row[: mask[0]])  # as in `Record Length,2500`: these may outnumber a short table
            votes[mask] = votes.get(mask, 0) + len(mask) * (_SETTING_WEIGHT if is_setting else 1)
    if max(votes.values(), default=0) < 3 * _SETTING_WEIGHT:
        where = f" in its first {MAX_HEADER_LINES} lines" if len(rows) > MAX_HEADER_LINES else ""
        raise FileError(path, f"has no rows of numbers{where}. Check that the export worked.")
    return max(reversed(votes), key=votes.__getitem__)


def _used_width(cells: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _header(lines: list[str], dialect: Dialect, numeric: tuple[int, ...]) -> tuple[list[str], list[str]]:
    """The nearest row of names above the numbers, and the units in it or in a row of their own below it."""
    # A comment gives the names only where no plain row does.
    nearest_first = sorted(lines, key=lambda line: not _COMMENT_MARK.match(line))[::-1]
    unit_row: list[str] = []
    for line in nearest_first:
        cells = _header_cells(line, dialect, numeric[-1] + 1)
        over_numbers = [cells[i] for i in numeric if i < len(cells) and cells[i].strip("-=")]
        if not over_numbers or _holds_values(over_numbers):
            continue
        if not unit_row and all(unit_in(cell) is not None for cell in over_numbers):
            unit_row = cells
        elif len(over_numbers) >= min(2, len(numeric)):
            pairs = zip_longest(cells, unit_row, fillvalue="")
            return cells, [_unit(heading, below) for heading, below in pairs]
    return unit_row, [unit_in(cell) or "" for cell in unit_row]


def _unit(heading: str, below: str) -> str:
    return unit_in(below) or split_heading(heading)[1]


def _holds_values(cells: list[str]) -> bool:
    return any(Dialect(",").number(cell.replace(",", ".")) is not None for cell in cells) and not all(
        _CHANNEL_NUMBER.fullmatch(cell) or not looks_numeric(cell) for cell in cells
    )


def _header_cells(line: str, dialect: Dialect, width: int) -> list[str]:
    if mark := _COMMENT_MARK.match(line):
        rest = line[mark.end() :]
        # A column may itself be called `#`.
        line = line if dialect.separator and dialect.separator in mark[0] + rest[:1] else rest
    if dialect.separator:
        return dialect.split(line)
    # Between spaces a heading may be several words, so keep the first way of parting them that fits.
    ways = [Dialect(separator).split(line) for separator in SEPARATORS]
    ways += [re.split(r"\s{2,}", line.strip()), re.findall(r"[^\s(\[]+(?:\s?[(\[][^()\[\]]*[)\]])?", line)]
    ways.append(re.split(r"(?<=[)\]])\s+", line.strip()))
    return next((cells for cells in ways if len(cells) == width), [])


def _doubts(
    path: FilePath, lines: list[str], dialect: Dialect, numeric: tuple[int, ...], *, named: bool
) -> list[Notice]:
    """The line just above the numbers may be a damaged row, or hold units that fit no column."""
    filled = [(number, line) for number, line in enumerate(lines, 1) if any(dialect.split(line))]
    if not filled:
        return []
    number, line = filled[-1]
    cells = dialect.split(line)
    place = f"{path}, line {number}: {excerpt(line)}"
    if (
        len(cells) > numeric[-1]
        and _holds_values([cells[i] for i in numeric])
        and not (is_comment(line) and cells[0])
    ):
        return [Notice("ignored_rows", f"{place} is not read as data. Mend it if it is a row of the table.")]
    if not named and any(unit_in(unit) for unit in re.findall(r"[(\[]\w{2,4}[)\]]", line)):
        return [
            Notice("unread_header", f"{place} does not line up with the columns, so its units are not used.")
        ]
    return []
