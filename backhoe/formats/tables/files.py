"""The files that hold a network's tables: one workbook, or text files side by side."""

import re
from pathlib import Path

from backhoe.formats.draft import Draft
from backhoe.formats.readers.gnpy_workbook import is_gnpy_workbook, read_gnpy_workbook
from backhoe.formats.syntax.record import Place
from backhoe.formats.syntax.text import decode, read_bytes
from backhoe.formats.tables.headers import read_sheets
from backhoe.formats.tables.mixed import unmixed
from backhoe.formats.tables.ofds import is_ofds_table, read_ofds_tables
from backhoe.formats.tables.rows import split_text
from backhoe.formats.tables.workbook import read_workbook

_LINKS = re.compile("links|edges|spans", re.I)


def read_excel(data: bytes, draft: Draft) -> None:
    """Fill the draft from a workbook's sheets, by GNPy's or OFDS's rules if they are theirs."""
    draft.format = "Excel"
    filled = [sheet for sheet in read_workbook(data, draft.file, draft.remarks) if sheet.rows]
    own = read_ofds_tables if any(map(is_ofds_table, filled)) else read_sheets
    (read_gnpy_workbook if is_gnpy_workbook(filled) else own)(filled, draft)


def read_delimited(text: str, draft: Draft) -> None:
    """Fill the draft from a text table. Beside `x-links.csv`, `x-nodes.csv` and `x-demands.csv` are read too."""
    path = Path(draft.file)
    sheets = [unmixed(split_text(text, draft.file, path.stem, draft.columns.asked), draft.remarks)]
    for word in ("nodes", "demands") if _LINKS.search(path.stem) and not draft.for_network else ():
        names = (path.with_name(_LINKS.sub(form, path.name, count=1)) for form in (word, word.title(), word.upper()))
        if other := next((str(name) for name in names if name.is_file()), None):
            draft.remarks.note(f"The {word} come from {other}.")
            sheets.append(split_text(decode(read_bytes(other), other, draft.remarks), other, word, draft.columns.asked))
    (read_ofds_tables if is_ofds_table(sheets[0]) else read_sheets)(sheets, draft)


def links_file_in(folder: str) -> str:
    """The folder's one table of links. Raises `BadInput` if it has none, or several."""
    files = [path for path in Path(folder).glob("*") if _LINKS.search(path.stem) and path.is_file()]
    # OFDS's own links.csv holds hyperlinks, and its spans have tables of details beside them.
    ofds = [path for path in files if path.name == "spans.csv" and b"spans/0/" in read_bytes(str(path))]
    if len(found := ofds or [path for path in files if "spans" not in path.stem.lower()] or files) != 1:
        raise Place(folder).bad("this is a folder. Name a file, or a folder with one table of links such as links.csv.")
    return str(found[0])
