"""Numbers in tables, where `1.250` and `1,250` each mean two things, depending on the country."""

import re
from collections.abc import Collection, Sequence

from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.record import THOUSANDS_OR_DECIMAL, Record, quoted, split_unit

_SPACED = re.compile(r"[+-]?[0-9]{1,3}(?:[ '\u00a0\u202f\u2019][0-9]{3})+(?:[.,][0-9]+)?")
_WITH_DECIMAL = {
    ".": re.compile(r"[+-]?(?:[0-9]*|[1-9][0-9]{0,2}(?:,[0-9]{3})+)(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?"),
    ",": re.compile(r"[+-]?(?:[0-9]*|[1-9][0-9]{0,2}(?:\.[0-9]{3})+)(?:,[0-9]+)?(?:[eE][+-]?[0-9]+)?"),
}


class Exact(str):
    """The text of a cell that a workbook holds as a number, so that its point is a decimal point."""


def settle_decimals(
    records: Sequence[Record], amounts: Collection[str], coordinates: Collection[str], separator: str, remarks: Remarks
) -> None:
    """Rewrite these columns with a decimal point. The table's clear numbers decide what its doubtful ones mean."""
    marks, doubtful, whole = set(), [], set()
    for record in records:
        for key, cell in record.items():
            if isinstance(cell, Exact) or (key not in amounts and key not in coordinates):
                continue
            number, unit = split_unit(cell)
            if number.isdigit():
                whole.add(key)
                continue
            if _SPACED.fullmatch(number):
                number = re.sub(r"[^0-9.,+-]", "", number)
                record[key] = number + unit
            if key in amounts and THOUSANDS_OR_DECIMAL.fullmatch(number):
                doubtful.append((record, key, number, unit))
            elif "." in number or "," in number:
                order = ",." if number.count(",") == 1 and "." not in number else ".,"
                if mark := next((mark for mark in order if _WITH_DECIMAL[mark].fullmatch(number)), None):
                    marks.add(mark)
                    record[key] = _with_point(number, mark) + unit
    if "," in marks:
        remarks.note("Numbers are read with a decimal comma.")
    for record, key, number, unit in doubtful:
        if len(marks) == 1:
            mark = next(iter(marks))
        elif not marks and "." in number and separator != ";":
            mark = "."
        else:
            either = f"{re.sub('[.,]', '', number)} or a decimal, {number.replace(',', '.')}0"
            raise record.place.bad(f"{key} {quoted(number)} could be {either}. Write the one that you mean.")
        record[key] = _with_point(number, mark) + unit
        if (mark == "," and "." in number) or (not marks and key in whole):
            meant = f"{float(_with_point(number, mark)):g}"
            text = f"{key} {quoted(number)} is read as {meant}, with a decimal {'comma' if mark == ',' else 'point'}"
            remarks.warn("decimal mark", record.place, text)


def _with_point(number: str, mark: str) -> str:
    return number.replace(".", "").replace(",", ".") if mark == "," else number.replace(",", "")
