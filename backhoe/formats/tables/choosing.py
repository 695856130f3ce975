"""What a table's values say of its columns, where the headers leave a doubt."""

import itertools
import re
from collections.abc import Sequence

from backhoe.formats.columns import NAMES, SCALES, Columns, Fields, end_columns, is_other, option, plain, unit_in, words
from backhoe.formats.meaning import unread_numbers
from backhoe.formats.syntax.record import Place, Record, is_blank, quoted, split_unit
from backhoe.formats.tables.rows import Sheet, joints_in


def choose_fields(kind: str, records: Sequence[Record], named: Fields, header: Place, columns: Columns) -> Fields:
    """The column of each field of these links or demands, where the headers alone gave those that are `named`.

    Raises `BadInput` if two columns could each be an end, or the ends are ports.
    """
    fields = dict(named)
    free = tuple(key for key in records[0] if not columns.is_named(key))
    ends = {end: [fields[end]] if columns.said(kind, end, fields[end]) else end_columns(free)[end] for end in "ab"}
    pairs = list(itertools.product(ends["a"], ends["b"])) or [(fields["a"], fields["b"])]
    joined = [(a, b) for a, b in pairs[:100] if joints_in([(record[a], record[b]) for record in records[:2000]])]
    for at, end in enumerate("ab"):
        able = list(dict.fromkeys(pair[at] for pair in joined or pairs))
        # A usual name is trusted over a mere pair, unless all that it says is "name", as a port's column may.
        able.sort(key=lambda key: words(key)[-1:] == ("name",))
        able = [key for key in able if plain(key) in NAMES[kind][end] and words(key)[-1] != "name"] or able
        fields[end] = able[0]
        for other in able[1:]:
            both = {(record[able[0]], record[other]) for record in records}
            if not len(both) == len(dict(both)) == len({second for _, second in both}):  # as an id and its name are
                advice = f"Add {option(end, able[0])} or {option(end, other)} to choose."
                raise header.bad(f"{quoted(able[0])} and {quoted(other)} could each be the {kind}'s end. {advice}")
    names = [record[fields[end]] for record in records for end in "ab"]
    if kind == "link" and len(set(names)) == len(names) > 4 and not columns.said(kind, "a", fields["a"]):
        cause = f"no two links meet, so {quoted(fields['a'])} and {quoted(fields['b'])} seem to hold ports, not sites"
        raise header.bad(f"{cause}. Name the columns of sites, as {option('a', fields['a'])} would name this one.")
    size = "km" if kind == "link" else "traffic"
    unread = [key for key in free if key not in fields.values()]
    guessed = size in fields and plain(fields[size]) not in NAMES[kind][size] and not columns.is_named(fields[size])
    if guessed and not any(record[fields[size]][:1].isdigit() for record in records):  # such as "Distance class"
        del fields[size]
    units = [key for key in free if not columns.said(kind, "unit") and _all_units(records, key, size, bare=True)]
    if size not in fields and not columns.said(kind, size):
        numbers = [key for key in unread_numbers(records, unread) if not is_other(key)]
        measured = [key for key in numbers if units or _all_units(records, key, size, bare=False)]
        fields |= {size: measured[0]} if len(measured) == 1 else {}
    needs_unit = size in fields and not unit_in(fields[size], size) and not columns.is_named(fields.get("unit", ""))
    return fields | {"unit": units[0]} if needs_unit and len(units) == 1 else fields


def _all_units(records: Sequence[Record], key: str, field: str, bare: bool) -> bool:
    """Whether the column is filled with units of the field, either `bare` or each after a number."""
    cells = [split_unit(re.sub(r"(?i)base-\w+$", "", row[key])) for row in records[:500] if not is_blank(row[key])]
    vague = () if bare else ("K", "M")  # 5M may be anything
    return {bool(n) != bare and plain(unit) in SCALES[field] and unit not in vague for n, unit in cells} == {True}


def refuse_unknown_header(sheet: Sheet, of_demands: bool) -> None:
    """Raise `BadInput`, with the options that would read it, if the sheet has a header in words that are not known."""
    rows = [row for row in sheet.rows[:200] if not row.comment]
    width = sorted(row.width for row in rows)[len(rows) // 2] if rows else 0
    rows = [row for row in rows if row.width >= width]
    if len(rows) < 2 or any(cell[:1].isdigit() or cell[:1] == "{" for cell in rows[0].cells):
        return
    top, keys = rows[0], [key for key in rows[0].cells if key][:50]
    records = [Record(row.place, zip(top.cells, row.cells + [""] * len(top.cells), strict=False)) for row in rows[1:]]
    joints = {(a, b): joints_in([(r[a], r[b]) for r in records]) for a, b in itertools.combinations(keys, 2)}
    numbers, cells = unread_numbers(records, keys), [cell for row in rows[1:] for cell in row.cells]
    if not joints or not set(keys).isdisjoint(cells) or not (numbers or len(set(cells)) < len(cells)):
        return
    a, b = max(joints, key=lambda pair: (joints[pair], not set(pair) & set(numbers)))
    sizes = [key for key in numbers if key not in (a, b)]
    size = [option("traffic" if of_demands else "km", *sizes)] if len(sizes) == 1 else []
    advice = " ".join([option("a", a), option("b", b), *size])
    cause = 'this seems to be a header, but names no ends that Backhoe knows, such as "from" and "to"'
    raise top.place.bad(f"{cause}. Give the table such a header, or add {advice}")
