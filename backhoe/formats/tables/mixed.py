"""Lists that mix their separators, such as `Paris, Lyon   465`.

`Site 1, Site 2` looks the same, so the rows are split again only where that joins the links up better.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from backhoe.formats.columns import KM_PER, plain
from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.record import is_number, quoted
from backhoe.formats.tables.rows import Sheet, SheetRow, joints_in, names_ends, trimmed_row

_UNSPLIT = re.compile(r"[\s,;|]")


def unmixed(sheet: Sheet, remarks: Remarks) -> Sheet:
    """The sheet with such rows as three cells, or the same sheet if it has none."""
    rows = [row for row in sheet.rows if not row.comment]
    header = rows[0] if rows and _header(rows[0].cells) else None
    body = rows[1:] if header else rows
    if not body or max(len(row.cells) for row in body) > 3 or (header and len(_header(header.cells)) != 3):
        return sheet
    if all(len(row.cells) == 3 and not _UNSPLIT.search(row.cells[1] + row.cells[0][-1:]) for row in body):
        return sheet  # nearly every file, found quickly
    before = [row.cells for row in body]
    found = [_three(cells, sheet.separator) for cells in before]
    # `Lyon,Paris 2,120` has a decimal comma only if no row is plainly three cells.
    if sheet.separator != " " and any(len(row.cells) == 3 and not new for row, new in zip(body, found, strict=True)):
        found = [None if len(row.cells) == 3 else new for row, new in zip(body, found, strict=True)]
    if not any(found):
        if len(body) > 2 and not header and not joints_in(before) and all(map(_hides_a_number, body)):
            text = f"{quoted(body[0].cells[0])} is read as one name. If it ends with a length, put that last."
            remarks.warn("mixed", body[0].place, text)
        return sheet
    after = [new or cells for cells, new in zip(before, found, strict=True)]
    if 2 * sum(len(cells) == 3 for cells in after) <= len(after):
        return sheet
    sure = {name for cells, new in zip(before, found, strict=True) if not new for name in cells[:2]}
    gain = joints_in(after) - joints_in(before)
    if gain > 0 or (gain == 0 and all(sure.issuperset(new[:2]) for new in found if new)):
        remarks.note("The list mixes separators: each line is read as two nodes and a number.")
    elif gain == 0 and all(found) and _could_be_a_star(before, after):
        text = f"read as {quoted(after[0][0])}, {quoted(after[0][1])} and a number. Use one separator to be sure."
        remarks.warn("mixed", body[0].place, text)
    else:
        return sheet
    split = iter([_header(header.cells), *after] if header else after)
    return replace(sheet, rows=[r if r.comment else trimmed_row(r.place, next(split)) for r in sheet.rows])


def _header(cells: list[str]) -> list[str]:
    """The names of the columns, if the row is a header in either separator."""
    split_again = re.findall(r"[^\s,;|]++(?: [(\[][^\s,;|]++)?", " ".join(cells))
    return next(filter(names_ends, (cells, split_again)), [])


def _three(cells: list[str], separator: str) -> list[str] | None:
    """The row as two names and a number, if it can be split so but has not been."""
    if len(cells) == 3 and separator == " ":
        bare = [cell.rstrip(",;|") for cell in cells]
        return bare if bare != cells and all(bare) and is_number(bare[2]) else None
    if len(cells) == 3:
        if separator != "," or not cells[2].isdigit() or not cells[1][-1:].isdigit():
            return None
        cells = [cells[0], f"{cells[1]},{cells[2]}"]
    *names, last = cells
    if not names and len(parts := re.split("[,;|\t]", last)) == 3:
        return [part.strip() for part in parts] if is_number(parts[2].strip()) else None
    words = last.rsplit(maxsplit=1)
    unit = ""
    if len(words) == 2 and plain(words[1]) in KM_PER:
        unit, words = f" {words[1]}", words[0].rsplit(maxsplit=1)
    if not is_number(words[-1].removesuffix("km")):
        return None
    names += words[:-1]
    if len(names) == 1:
        names = re.split("[,;|]", names[0]) if re.search("[,;|]", names[0]) else names[0].split()
    names = [name.strip(" ,;|") for name in names]
    if len(names) == 2 and names[0].startswith("(") and names[1].endswith(")"):
        names = [names[0][1:], names[1][:-1]]
    return [*names, words[-1] + unit] if len(names) == 2 and all(names) else None


def _hides_a_number(row: SheetRow) -> bool:
    words = row.cells[0].split()
    return len(row.cells) == 2 and len(words) > 1 and is_number(words[-1])


def _could_be_a_star(before: Sequence[list[str]], after: Sequence[list[str]]) -> bool:
    """No name is on both sides. `Hub, Lyon 465` is still a length, unless splitting makes `Site 1` and `Site 2` one."""
    distinct = len({tuple(cells[:2]) for cells in after}) == len(after)
    return distinct and all(len(cells) < 3 for cells in before) and not any(c[0][-1:].isdigit() for c in after)
