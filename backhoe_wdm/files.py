"""Writing files for users: whole or not at all, never over an input, and with their text kept as text."""

import contextlib
import os
import re
import shutil
import stat
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from backhoe_wdm.errors import BadInput

T = TypeVar("T")

# What a spreadsheet takes for a formula. Quotes in front count too, so that the escape can be undone exactly.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")

_OTHER_FORMATS = {".csv", ".xlsx", ".xls", ".html", ".png", ".svg", ".pdf", ".graphml", ".gml", ".geojson", ".kml"}

# The files that the running command has read. Device and inode find a file under any of its names.
_inputs: ContextVar[set[tuple[int, int]] | None] = ContextVar("inputs", default=None)


@contextlib.contextmanager
def inputs_protected() -> Iterator[None]:
    """Run a command inside this: `check_output` then refuses every file that it has read."""
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: str | os.PathLike[str]) -> None:
    """Record that the command reads this file. A name that is no file is passed over."""
    if (inputs := _inputs.get()) is not None and (identity := _identity(path)):
        inputs.add(identity)


def check_output(path: str | os.PathLike[str]) -> None:
    """Raise `BadInput` if the command has read this file."""
    if _identity(path) in (_inputs.get() or ()):
        raise BadInput(f"cannot write {os.fspath(path)}: this command reads that file. Name another.")


def check_text_name(path: str | os.PathLike[str], content: str) -> None:
    """Raise `BadInput` if the name promises a table, a picture or a map. `content` says what would be written."""
    if Path(path).suffix.lower() in _OTHER_FORMATS:
        raise BadInput(f"cannot write {os.fspath(path)}: {content}, which is not what that name says.")


def _identity(path: str | os.PathLike[str]) -> tuple[int, int] | None:
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return None
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves what was there. Text is written as UTF-8.

    Raises `BadInput`, naming the file, if it cannot be written or is one that the command has read.
    """
    check_output(path)
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # a pipe or a device must not be replaced
            return
        target = Path(os.path.realpath(path))
        scratch = target.with_name(f".{os.urandom(6).hex()}.tmp")
        try:
            scratch.write_bytes(data)
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            with contextlib.suppress(OSError):
                scratch.unlink()
    except OSError as error:
        cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror or error
        raise BadInput(f"cannot write {os.fspath(path)}: {cause}") from None


def spreadsheet_text(value: T) -> T | str:
    """A CSV cell that no spreadsheet runs as a formula: `=A1` becomes `'=A1`. Numbers pass unchanged."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def from_spreadsheet_text(cell: str) -> str:
    """Undo `spreadsheet_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
