"""Writing a file so that it is whole or not there at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from zmeter.errors import FileError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that takes the place of `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise FileError(path, "is not a regular file. Give the name of a file to write.")
    scratch = target.with_name(f".zmeter-{secrets.token_hex(4)}{target.suffix}")
    try:
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(
            path, f"cannot be written ({error.strerror}). Check that its folder exists and is writable."
        ) from error


def check_outputs(
    outputs: Iterable[str | os.PathLike[str] | None], inputs: Iterable[str | os.PathLike[str] | None] = ()
) -> None:
    """Before long work: each output has a folder, and takes the place of no input and no other output."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for output in (path for path in outputs if path):
        target = os.path.realpath(output)
        if target in taken:
            raise FileError(output, "is in use by this command, and would be lost. Save under another name.")
        if os.path.isdir(target) or not os.access(os.path.dirname(target), os.W_OK):
            raise FileError(output, "cannot be written. Name a file in a folder that exists and is writable.")
        taken.add(target)


def appender(path: str | os.PathLike[str], header: str) -> Callable[[str], None]:
    """A function that adds whole lines, at once. An older file stays until the first are there."""
    started = False

    def append(lines: str) -> None:
        nonlocal started
        if not started:
            write_text(path, header + lines)
            started = True
            return
        try:
            with open(path, "ab", buffering=0) as file:
                size, data = file.tell(), lines.encode()
                if file.write(data) != len(data):  # half a number would read as another number
                    file.truncate(size)
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        except OSError as error:
            raise FileError(path, f"cannot be added to ({error.strerror}). Check its disk.") from error

    return append


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def make_folder(path: str | os.PathLike[str]) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(path, f"cannot be used as a folder ({error.strerror}). Name another.") from error
    return Path(path)
