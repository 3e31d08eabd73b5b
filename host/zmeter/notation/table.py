"""Checked access to nested plain data, as it comes from TOML or JSON."""

import datetime
import difflib
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from zmeter.errors import InputError
from zmeter.notation.escaping import quoted
from zmeter.notation.numbers import MAX_EXPONENT, parse_amount
from zmeter.notation.spec import in_si

MAX_DEPTH = 64  # keys and list positions on the way to a value

Where = tuple[str | int, ...]


class TableError(InputError):
    """A fault at `where` in nested data. The reader of a file turns that place into a line."""

    def __init__(self, where: Where, problem: str) -> None:
        super().__init__(where, problem)
        self.where, self.problem = where, problem

    def __str__(self) -> str:
        steps = (
            f"[{step + 1}]" if isinstance(step, int) else f".{quoted(step)[1:-1]}" for step in self.where
        )
        return f"{''.join(steps).lstrip('.')}: {self.problem}" if self.where else self.problem


class Table:
    """One table. Keys match in any letter case, and a getter with no default requires its key."""

    def __init__(self, data: object, where: Where = ()) -> None:
        if not isinstance(data, Mapping) or not all(isinstance(key, str) for key in data):
            raise TableError(where, "must be a table of keys and values.")
        if len(where) > MAX_DEPTH:
            raise TableError(where[:2], f"is nested deeper than the limit of {MAX_DEPTH} levels.")
        self.data: Mapping[str, object] = data
        self.where = where
        self._spelt: dict[str, str] = {}
        for key in data:
            if self._spelt.setdefault(fold_key(key), key) != key:
                raise TableError((*where, key), "is given twice, in different spellings. Remove one.")

    def __contains__(self, key: str) -> bool:
        return fold_key(key) in self._spelt

    def allow(self, *keys: str) -> None:
        """Refuse every other key, and suggest the nearest of these."""
        for folded, spelt in self._spelt.items():
            if folded not in keys:
                raise self.error(f"unknown key. {suggestion(folded, keys)}", spelt)

    def one_of(self, *keys: str) -> str:
        """Which of these keys is present; exactly one must be."""
        present = [key for key in keys if key in self]
        if len(present) > 1:
            raise self.error(f"cannot be given together with {present[0]}. Remove one.", present[1])
        if not present:
            raise self.error(f"one of the keys {', '.join(keys)} is needed.")
        return present[0]

    def place(self, key: str) -> Where:
        return (*self.where, self._spelt.get(fold_key(key), key))

    def error(self, problem: str, key: str | None = None) -> TableError:
        return TableError(self.where if key is None else self.place(key), problem)

    def raw(self, key: str, default: object = None) -> object:
        if key in self:
            return self.data[self._spelt[fold_key(key)]]
        if default is None:
            raise self.error(f"the key {key} is missing. Add it.")
        return default

    def text(self, key: str, default: str | None = None) -> str:
        value = self.raw(key, default)
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise self.error("must be text, in quotes.", key)
        return text_at(self.place(key), value)

    def flag(self, key: str) -> bool:
        value = self.raw(key, False)
        if not isinstance(value, bool):
            raise self.error("must be true or false.", key)
        return value

    def choice(self, key: str, options: Sequence[str], default: str | None = None) -> str:
        text = self.text(key, default)
        for option in options:
            if fold_key(option) == fold_key(text):
                return option
        raise self.error(f"{quoted(text)} is not known. {suggestion(text, options)}", key)

    def number(self, key: str, unit: str = "", default: float | None = None) -> float:
        """A number, or text such as `4k7` or `100nF`."""
        if key not in self and default is not None:
            return default
        return number_at(self.place(key), self.raw(key), unit)

    def numbers(self, key: str, unit: str = "") -> list[float]:
        return [number_at(where, item, unit) for where, item in self.items(key)]

    def date(self, key: str) -> datetime.date:
        try:
            return datetime.datetime.fromisoformat(str(self.raw(key)).strip()).date()
        except TableError:
            raise
        except ValueError:
            raise self.error("must be a date, written like 2026-01-31.", key) from None

    def items(self, key: str) -> list[tuple[Where, object]]:
        """The entries of a list, each with its place."""
        value = self.raw(key)
        if not isinstance(value, list | tuple):
            raise self.error(f"must be a list. Write {key} = [...], or [[{key}]] above each table.", key)
        return [((*self.place(key), index), item) for index, item in enumerate(value)]

    def table(self, key: str) -> "Table":
        return Table(self.raw(key), self.place(key))

    def tables(self, key: str) -> list["Table"]:
        """A list of tables, which may be absent."""
        return [Table(item, where) for where, item in self.items(key)] if key in self else []


@contextmanager
def blaming(where: Where, *, nested: bool = False) -> Iterator[None]:
    """Give a place to any refusal that has none yet. If `nested`, places in the block count from `where`."""
    try:
        yield
    except TableError as error:
        raise TableError((*where, *error.where), error.problem) if nested else error from None
    except InputError as error:
        raise TableError(where, str(error)) from error


def plain(data: object, where: Where = ()) -> Any:
    """A deep copy that strict JSON can hold: dates and infinities become text."""
    if len(where) > MAX_DEPTH:
        raise TableError(where[:2], f"is nested deeper than the limit of {MAX_DEPTH} levels.")
    if isinstance(data, Mapping):
        return {key: plain(item, (*where, str(key))) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [plain(item, (*where, index)) for index, item in enumerate(data)]
    if isinstance(data, int) and abs(data) > 10**MAX_EXPONENT:
        raise TableError(where, f"is out of range. Give a size below 1e{MAX_EXPONENT}.")
    if data is None or isinstance(data, int) or (isinstance(data, float) and math.isfinite(data)):
        return data
    return str(data)


def text_at(where: Where, value: object) -> str:
    """A number or text as text, so that both go through one parser and meet the same limits."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise TableError(where, 'must be a number, or text such as "4k7".')
    return str(plain(value, where))


def number_at(where: Where, value: object, unit: str = "") -> float:
    with blaming(where):
        return in_si(parse_amount(text_at(where, value), [unit] if unit else []))


def fold_key(key: str) -> str:
    return re.sub("[ -]", "_", unicodedata.normalize("NFKC", key).strip().casefold())


def suggestion(word: str, known: Sequence[str]) -> str:
    word = fold_key(word)[:100]
    folded = {fold_key(option): option for option in known}
    near = difflib.get_close_matches(word, folded, n=1) or [
        key for key in folded if len(word) > 3 and word in key
    ]
    choices = f"The choices here are {', '.join(known[:20]) or 'none'}."
    return f"Did you mean {folded[near[0]]}? {choices}" if near else choices
