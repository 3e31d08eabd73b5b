"""SCPI's grammar: a line into commands, and a command to its row of the table."""

from zmeter_device import errors
from zmeter_device.errors import ScpiError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    Arguments = list[str | bytes]
    Row = tuple[str, Callable[..., Any]]

WORD_LIMIT = 256  # headers and parameters in one line
_HEADER_LIMIT = 64


def parse(line: bytes) -> "list[tuple[str, Arguments]]":
    """Headers in capitals, with their parameters: blocks as bytes, all else as text.

    The whole line is parsed before any of it runs, so the tail of a torn request does nothing.
    """
    commands = []
    words = 0
    at = _skip_space(line, 0)
    while at < len(line):
        if line[at] != 0x3B:
            header, at = _word(line, at, b" ;")
            arguments: Arguments = []
            words += 1
            while at < len(line) and line[at] != 0x3B and words <= WORD_LIMIT:
                if arguments:
                    if line[at] != 0x2C:
                        raise ScpiError(errors.SYNTAX, "a comma is missing")
                    at = _skip_space(line, at + 1)
                argument, at = _parameter(line, at)
                arguments.append(argument)
                words += 1
            if words > WORD_LIMIT:
                raise ScpiError(errors.TOO_MUCH_DATA, f"a line holds at most {WORD_LIMIT} words")
            commands.append((header.upper(), arguments))
        at = _skip_space(line, at + 1)
    return commands


def _skip_space(line: bytes, at: int) -> int:
    while at < len(line) and line[at] <= 0x20:
        at += 1
    return at


def _word(line: bytes, start: int, ends: bytes) -> tuple[str, int]:
    at = start
    while at < len(line):
        byte = max(line[at], 0x20)  # IEEE 488.2 counts control characters as white space
        if byte == ends[0] or byte == ends[1]:
            break
        if byte > 0x7E or byte in (0x22, 0x23, 0x27, 0x40):
            raise ScpiError(errors.SYNTAX, f"byte 0x{byte:02X} is out of place")
        at += 1
    if at == start:
        raise ScpiError(errors.SYNTAX, "a parameter is empty")
    return line[start:at].decode().strip(), _skip_space(line, at)


def _parameter(line: bytes, at: int) -> "tuple[str | bytes, int]":
    first = line[at : at + 1]
    if first == b"#":
        return _block(line, at)
    if first in (b'"', b"'"):
        return _string(line, at, first)
    return _word(line, at, b",;")


def _block(line: bytes, at: int) -> tuple[bytes, int]:
    width = line[at + 1 : at + 2]
    start = at + 2 + (width[0] - 0x30 if width.isdigit() else 0)
    digits = line[at + 2 : start]
    end = start + int(digits.decode()) if digits.isdigit() else len(line) + 1
    if end > len(line):
        raise ScpiError(errors.INVALID_BLOCK, "give a definite length, as in #3512")
    return line[start:end], _skip_space(line, end)


def _string(line: bytes, at: int, quote: bytes) -> tuple[str, int]:
    end = line.find(quote, at + 1)
    while end >= 0 and line[end + 1 : end + 2] == quote:
        end = line.find(quote, end + 2)
    if end < 0:
        raise ScpiError(errors.SYNTAX, "a string is not closed")
    try:
        return line[at + 1 : end].replace(quote + quote, quote).decode(), _skip_space(line, end + 1)
    except UnicodeError:
        raise ScpiError(errors.SYNTAX, "a string is not UTF-8") from None


def short_form(mnemonic: str) -> str:
    return mnemonic.rstrip("abcdefghijklmnopqrstuvwxyz")


def spells(word: str, mnemonic: str) -> bool:
    return word == short_form(mnemonic) or word == mnemonic.upper()


def find(table: "Sequence[Row]", header: str, previous: str) -> "tuple[str, Row]":
    """The full header and its row. Without a leading colon, a header may continue the previous one's path."""
    candidates = [header[1:] if header[:1] == ":" else header]
    if header[:1] not in (":", "*") and ":" in previous:
        candidates.insert(0, previous[: previous.rfind(":") + 1] + header)
    if len(header) <= _HEADER_LIMIT:
        for full in candidates:
            start = full[:3]
            for row in table:
                if row[0].startswith(start) and _matches(full, row[0].split(" ")[0]):
                    return full, row
    raise ScpiError(errors.UNDEFINED_HEADER, header[:_HEADER_LIMIT])


def _matches(header: str, pattern: str) -> bool:
    query = pattern.endswith("?")
    if header.endswith("?") != query:
        return False
    words = (header[:-1] if query else header).split(":")
    for node in pattern.rstrip("?").replace("[:", ":[").split(":"):
        if words and spells(words[0], node.strip("[]")):
            words.pop(0)
        elif node[0] != "[":
            return False
    return not words


def check_arguments(pattern: str, arguments: "Arguments") -> None:
    """Hold the parameters to a pattern such as `APERture <time>[,<count>]`."""
    names = pattern[len(pattern.split(" ")[0]) :]
    if len(arguments) < names.split("[")[0].count("<"):
        raise ScpiError(errors.MISSING_PARAMETER, pattern)
    if len(arguments) > names.count("<") and not names.endswith("..."):
        raise ScpiError(errors.EXTRA_PARAMETER, pattern)
    block_at = names.count("<") - 1 if names.endswith("<block>") else -1
    for index, argument in enumerate(arguments):
        if isinstance(argument, bytes) != (index == block_at):
            raise ScpiError(errors.DATA_TYPE, pattern)
