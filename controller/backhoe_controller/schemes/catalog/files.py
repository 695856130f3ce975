"""Runs users' own code as a scheme, and turns its mistakes into one line that names the file and the line."""

import contextlib
import functools
import hashlib
import linecache
import os
import sys
import threading
import traceback
from collections.abc import Iterator
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from backhoe_wdm.errors import BadInput


class SchemeFile(str):
    """The name of a scheme's file, as the user gave it, together with its source.

    Only a value of this type is ever run, and no text read from a plan file or a broker has it. It takes the source
    along when it is pickled, so a worker on another machine needs no copy of the file.
    """

    source: str

    def __new__(cls, name: str, source: str) -> Self:
        made = super().__new__(cls, name)
        made.source = source
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.source)

    @classmethod
    def read(cls, name: str) -> Self:
        """Read the file. Raises `BadInput` if it cannot be read or is not Python source."""
        try:
            return cls(name, decode_source(Path(name).read_bytes()))
        except OSError as error:
            raise BadInput(f"cannot read the scheme {name}: {error.strerror}.") from None
        except (SyntaxError, ValueError):
            raise BadInput(f"{name} is not Python source in UTF-8.") from None

    @property
    def digest(self) -> str:
        """The SHA-256 of the source, which results record."""
        return hashlib.sha256(self.source.encode()).hexdigest()

    def module(self) -> ModuleType:
        """Run the source, once in each process. Raises `BadInput`, naming the line, for whatever it raises."""
        return _run(str(self), self.source, self.digest)


@functools.cache
def _run(name: str, source: str, digest: str) -> ModuleType:
    # Named by its content, so that it hides no other module and an edited file is run anew.
    module = ModuleType(f"backhoe_scheme_{digest[:12]}")
    module.__file__ = name
    sys.modules[module.__name__] = module
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    if (folder := os.path.dirname(os.path.abspath(name))) not in sys.path:
        sys.path.append(folder)  # as for a script, its neighbours can be imported
    with blaming(name):
        exec(compile(source, name, "exec", dont_inherit=True), module.__dict__)
    return module


@contextlib.contextmanager
def blaming(file: str) -> Iterator[None]:
    """Whatever goes wrong inside is put down to the last line of `file` that ran. What it prints stays out of JSON."""
    alone = threading.current_thread() is threading.main_thread()  # the redirection is not safe among threads
    try:
        with contextlib.redirect_stdout(sys.stderr) if alone else contextlib.nullcontext():
            yield
    except (Exception, SystemExit) as error:
        frames = traceback.walk_tb(error.__traceback__)
        lines: list[int | None] = [line for frame, line in frames if frame.f_code.co_filename == file]
        cause = str(error) if isinstance(error, BadInput) else f"{type(error).__name__}: {error}".removesuffix(": ")
        if isinstance(error, SyntaxError):
            file, lines, cause = error.filename or file, [error.lineno], f"{type(error).__name__}: {error.msg}"
        place = f"{file}, line {lines[-1]}" if lines and lines[-1] else file
        raise BadInput(f"{place}: {' '.join(cause.split())}") from error
