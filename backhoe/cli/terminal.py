"""Writing to the terminal. Users' names are printed as text: never as markup, and never as control codes."""

import contextlib
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def plain(text: object) -> str:
    """Return the text with each control character written as an escape."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], str(text))


def say(line: str = "", style: str | None = None) -> None:
    """Print one line on standard output, never wrapped."""
    if style and sys.stdout.isatty():
        from rich.console import Console

        Console().print(plain(line), style=style, markup=False, highlight=False, emoji=False, soft_wrap=True)
    else:
        print(plain(line), flush=True)


def remark(line: str) -> None:
    """Print one line on standard error."""
    print(plain(line), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Tell the user of something doubtful that does not stop the command."""
    remark(f"note: {message}")


def complain(message: str) -> None:
    """Tell the user, in one line, why the command stops."""
    remark(f"error: {' '.join(message.splitlines())}")


def print_json(document: Mapping[str, Any]) -> None:
    """Print a document as one line of JSON. A number that is not finite becomes null, since JSON has no other word."""
    try:
        text = json.dumps(document, allow_nan=False)
    except ValueError:
        text = json.dumps(json.loads(json.dumps(document), parse_constant=lambda _: None))
    print(text, flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    """Print rows under a header, with columns of numbers set to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, title=title and Text(_printable(title)), title_justify="left", show_edge=False)
    for column, name in enumerate(header):
        numeric = all(isinstance(row[column], int | float) for row in rows)
        table.add_column(Text(_printable(name)), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(f"{cell:,}" if isinstance(cell, int | float) else _printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 160).print(table)


def _printable(text: object) -> str:
    """Escaped as the output stream would, but in time for the columns to be measured."""
    encoding = sys.stdout.encoding or "utf-8"
    return plain(text).encode(encoding, "backslashreplace").decode(encoding)


@contextlib.contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int | None], None]]:
    """Gives a function to call with the work done and the work in all. It shows only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(description, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
