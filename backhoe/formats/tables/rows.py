"""Delimited text as rows of cells: CSV with any separator, and lists separated by spaces."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from backhoe.formats.columns import Asked, match_fields
from backhoe.formats.syntax.limits import MAX_CELLS, MAX_ITEMS
from backhoe.formats.syntax.record import Place, is_number
from backhoe_wdm.files import from_spreadsheet_text

_WORD = re.compile(r'"([^"]*+)"(?!\S)|((?<=\s)#(?:\s.*|$))|(\{.*)|(\S+)')
_TOO_LARGE = f"the table is larger than the limit of {3 * MAX_ITEMS:,} rows or {MAX_CELLS:,} cells"


@dataclass(slots=True)
class SheetRow:
    """One line of a text table, or one row of a worksheet."""

    place: Place
    cells: list[str]  # trimmed, without the empty cells at the end
    width: int  # with them
    comment: bool = False


@dataclass(frozen=True)
class Sheet:
    """A text table or a worksheet. `separator` is empty for a worksheet."""

    name: str  # of the file or the worksheet, which may say what it holds
    rows: list[SheetRow]  # none of them blank
    separator: str = ""
    ends_mid_line: bool = False


def joints_in(rows: Iterable[Sequence[str]]) -> int:
    """How many names start one link and end another. Sites do; ports, dates and notes do not."""
    links = [row for row in rows if len(row) > 1 and row[0] and row[0] != row[1]]
    return len({row[0] for row in links} & {row[1] for row in links})


def names_ends(cells: list[str], asked: tuple[Asked, ...] = ()) -> bool:
    """Whether these cells could be a header that names the two ends of a link."""
    has_ends = {"a", "b"} <= match_fields("link", tuple(cells), asked).keys()
    return has_ends and not any(is_number(cell.strip()) for cell in cells)


def trimmed_row(place: Place, cells: list[str], comment: bool = False) -> SheetRow:
    """A row without its trailing empty cells, and with its text in Unicode's composed form."""
    width = len(cells)
    while cells and not cells[-1]:
        cells.pop()
    composed = [cell if cell.isascii() else unicodedata.normalize("NFC", cell) for cell in cells]
    return SheetRow(place, composed, width, comment)


def bounded(rows: Iterator[SheetRow]) -> list[SheetRow]:
    """The rows that are not blank. Raises `BadInput` as soon as the table passes a limit."""
    kept: list[SheetRow] = []
    cells = 0
    for row in rows:
        cells += row.width
        if cells > MAX_CELLS or len(kept) > 3 * MAX_ITEMS:
            raise row.place.bad(_TOO_LARGE)
        if row.cells:
            kept.append(row)
    return kept


def split_text(text: str, file: str, name: str, asked: tuple[Asked, ...]) -> Sheet:
    """The text as a sheet, split at its own separator. Raises `BadInput` for an open quote or a passed limit."""
    if text.count("\n") > 3 * MAX_ITEMS or sum(map(text.count, ",;\t|")) > MAX_CELLS:
        raise Place(file).bad(_TOO_LARGE)
    if declared := re.match(r'"?sep=([,;\t|])"?(?=\n)', text):  # Excel's own hint
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text, asked)
    rows = _words(text, file) if separator == " " else _cells(text, file, separator)
    return Sheet(name, bounded(rows), separator, not text.endswith("\n"))


def _separator(text: str, asked: tuple[Asked, ...]) -> str:
    lines = (line.strip(" \n")[:5000] for line in io.StringIO(text) if line.strip())
    sample = list(itertools.islice((line for line in lines if line[0] != "#"), 50))
    for line, mark in itertools.product(sample[:20], "\t;,|"):
        if names_ends(line.split(mark), asked):
            return mark
    # `A B 12,5` and `A B<tab>12` are separated by spaces, whatever else they hold.
    words = [line.split() for line in sample]
    spaced = [len(w) == 3 and is_number(w[2]) and not re.search("[,;|]", w[0] + w[1]) for w in words]
    bare = [re.sub(r'"[^"]*+"|\{.*|\s#\s.*', "", line).strip() for line in sample]
    for mark in "\t;|,":
        marked = [at for at, line in enumerate(bare) if mark in line]
        several = sum(len(w) > 1 or mark in line for w, line in zip(words, bare, strict=True))
        if 2 * len(marked) >= several and not all(spaced[at] for at in marked):
            return mark
    return " "


def _words(text: str, file: str) -> Iterator[SheetRow]:
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if '"' in line or "#" in line or "{" in line:
            cells = [quoted.strip() or mapping or word for quoted, _, mapping, word in _WORD.findall(line)]
        else:
            cells = line.split()
        yield trimmed_row(Place(file, number), cells, line.startswith(("#", "% ", "//")))


def _cells(text: str, file: str, separator: str) -> Iterator[SheetRow]:
    lines = text.split("\n")
    comments = {number for number, line in enumerate(lines, 1) if line.lstrip().startswith("#")}
    for number in comments:
        if lines[number - 1].count('"') % 2:
            lines[number - 1] = lines[number - 1].replace('"', "")
    # A last line of our own shows whether a quote was left open: it would be swallowed.
    reader = csv.reader((f"{line}\n" for line in [*lines, ""]), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if number <= len(lines) < reader.line_num:
                raise Place(file, number).bad("the file is cut off, or a quote on this line is never closed")
            cells = [from_spreadsheet_text(cell.strip()) for cell in cells]
            yield trimmed_row(Place(file, number), cells, number in comments)
            number = reader.line_num + 1
    except csv.Error:
        raise Place(file, number).bad("a cell is too long. Is a quote on this line never closed?") from None
