"""Lists with no header: `A B [number]` on each line."""

from collections import Counter

from backhoe.formats.draft import Draft
from backhoe.formats.fields import demand_entry, link_entry
from backhoe.formats.syntax.record import Record, is_number, quoted
from backhoe.formats.syntax.tree import parse_yaml
from backhoe.formats.tables.decimals import settle_decimals
from backhoe.formats.tables.rows import Sheet, SheetRow
from backhoe.formats.unread import unknown_text
from backhoe_wdm.errors import BadInput


def read_edge_list(sheet: Sheet, of_demands: bool, draft: Draft) -> None:
    """Add a link for each row, or a demand if the list is `of_demands`. Raises `BadInput` for a malformed row."""
    rows = [row for row in sheet.rows if not row.comment]
    if not of_demands and not _could_be_links(rows[:200]):
        raise unknown_text(draft.file)
    mentions = Counter(cell for row in rows for cell in row.cells[:2])
    counts, rows = _preamble(rows, mentions, draft)
    for row in sheet.rows:
        if row.comment and row.cells[0] in mentions:
            warn_of_comment(row, draft)
    third = "traffic" if of_demands else "length"
    records = [_record(row, third, sheet.separator) for row in rows]
    numbers = [record for record in records if isinstance(record.get(third), str)]
    settle_decimals(numbers, [third], (), sheet.separator, draft.remarks)
    measured = sum(len(record) > 2 for record in records)
    for record in records:
        if len(record) == 2 and 2 * measured > len(records):
            draft.remarks.warn("short", record.place, f"this line has no {third}, though most have one")
        if of_demands:
            draft.add_demand(record.place, demand_entry(record, draft))
        else:
            draft.add_link(link_entry(record, draft))
    if counts and rows:
        _check_counts(counts, rows, draft)


def warn_of_comment(row: SheetRow, draft: Draft) -> None:
    """Say that a row which may hold a link was skipped for its `#`."""
    draft.remarks.warn("comment", row.place, f"skipped as a comment. If {quoted(row.cells[0])} is a name, quote it.")


def _could_be_links(rows: list[SheetRow]) -> bool:
    """Whether enough lines are short, or end in a number, that the list's own errors would help the user."""
    likely = [
        (2 <= len(cells) <= 3 and all(len(cell.split()) < 5 for cell in cells[:2])) or any(map(is_number, cells))
        for cells in (row.cells for row in rows)
    ]
    return len(rows) < 3 or 2 * sum(likely) >= len(rows)


def _preamble(rows: list[SheetRow], mentions: Counter[str], draft: Draft) -> tuple[list[int], list[SheetRow]]:
    """Take off the top the counts of nodes and links, and any title."""
    counts: list[int] = []
    for at, row in enumerate(rows[:20]):
        cells, rest = row.cells, len(rows) - at - 1
        numbers = [int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 10]
        both_counts = not counts and len(cells) == len(numbers) == 2 and _are_counts(numbers, rows[at + 1 :])
        strangers = rest > 1 and all(mentions[cell] == 1 for cell in cells[:2])
        ends_as_a_link = is_number(cells[-1]) or cells[-1].startswith("{")
        if len(cells) == len(numbers) == 1 or both_counts:
            counts += numbers
        elif rest and (len(cells) == 1 or (strangers and not ends_as_a_link and len(cells) != len(rows[at + 1].cells))):
            draft.remarks.warn("title", row.place, f"{quoted(' '.join(cells))} is taken for a title, and skipped")
        else:
            if [cell.lower() for cell in cells] == ["a", "b"] and any(other.cells == cells for other in rows[at + 1 :]):
                advice = "If this is a header, name its columns with --column a=HEADER --column b=HEADER."
                draft.remarks.warn("title", row.place, f"this line is read as a link. {advice}")
            return counts, rows[at:]
    return counts, rows[20:]


def _are_counts(numbers: list[int], rows: list[SheetRow]) -> bool:
    """Whether a first line such as `14 22` counts the nodes and links below it, rather than being a link."""
    nodes = {cell for row in rows for cell in row.cells[:2]}
    agree = numbers == [len(nodes), len(rows)]
    known = all(str(number) in nodes for number in numbers)
    others_have_lengths = len(rows) > 1 and all(len(row.cells) == 3 for row in rows)
    return (agree or not known) if others_have_lengths else (agree and not known)


def _check_counts(counts: list[int], rows: list[SheetRow], draft: Draft) -> None:
    nodes = len({cell for row in rows for cell in row.cells[:2]})
    if len(counts) == 2 and len(rows) < counts[1] != 2 * len(rows):
        raise rows[-1].place.bad(f"the file is cut off: it announces {counts[1]} links, but ends after {len(rows)}")
    if counts[0] != nodes or (len(counts) > 1 and len(rows) not in (counts[1], 2 * counts[1], counts[1] / 2)):
        text = f"the file opens with {' and '.join(map(str, counts))}, but has {nodes} nodes and {len(rows)} links"
        draft.remarks.warn("counts", rows[0].place, text)
    else:
        draft.remarks.note("The numbers at the top count the nodes and links.")


def _record(row: SheetRow, third: str, separator: str) -> Record:
    cells = row.cells
    if len(cells) == 1:
        raise row.place.bad(f"expected two nodes, found only {quoted(cells[0])}. Is the file cut off?")
    if len(cells) == 3 and cells[2].startswith("{"):  # as networkx writes it
        try:
            attributes = parse_yaml(cells[2], row.place.file)
        except BadInput:
            attributes = None
        if not isinstance(attributes, Record):
            raise row.place.bad(f"cannot read the attributes {quoted(cells[2])}")
        return Record(row.place, [*attributes.items(), ("a", cells[0]), ("b", cells[1])])
    if len(cells) == 4 and is_number(cells[2]) and cells[3].isalpha():
        cells = [*cells[:2], f"{cells[2]} {cells[3]}"]  # a unit
    if len(cells) > 3:
        advice = "Quote names that hold spaces, or add" if separator == " " else "Add"
        advice += ' a header such as "source,target,km,channels".'
        raise row.place.bad(f'expected "A B [{third}]", found {len(cells)} values. {advice}')
    return Record(row.place, zip(("a", "b", third), cells, strict=False))
