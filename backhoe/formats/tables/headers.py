"""Tables of nodes, links and demands: finding their headers, and telling which is which."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from backhoe.formats.columns import CHANNEL_UNITS, NAMES, SCALES, Asked, Fields, match_fields, plain
from backhoe.formats.directions import Listing
from backhoe.formats.draft import Draft, NodeEntry
from backhoe.formats.fields import demand_entry, link_entry, node_entry
from backhoe.formats.meaning import default_in_doubt
from backhoe.formats.syntax.record import Record, is_blank, is_number, quoted
from backhoe.formats.tables.choosing import choose_fields, refuse_unknown_header
from backhoe.formats.tables.decimals import settle_decimals
from backhoe.formats.tables.edge_list import read_edge_list, warn_of_comment
from backhoe.formats.tables.matrices import Matrix, find_matrix, read_adjacency, read_traffic
from backhoe.formats.tables.rows import Sheet, SheetRow, joints_in
from backhoe_wdm.errors import some

_SAYS = {
    "demand": "demand|traffic|request",
    "link": "link|edge|adjacen|topolog|fib(re|er)|distance",
    "node": "node|site|cities",
}
_PLAIN_ENDS = ({"source", "target"}, {"source", "destination"}, {"from", "to"}, {"src", "dst"})  # never nodes
_NAMING = frozenset((*NAMES["link"]["a"], *NAMES["node"]["id"], *NAMES["node"]["label"]))  # every header has one
_MATTERS = "length|dist|km|srlg|risk|^(duct|conduit)s?(ids?|name)?$|channel|wavelen|snr|traffic|bps|bits"
_UNITS = (*SCALES["km"], *SCALES["traffic"], *CHANNEL_UNITS, "db", "deg", "degrees", "ch", "count", "ms")
_NO_NAMES = ("", "unit", "units", "text", "name", "id", "string")  # what a row of units has under a column of names


@dataclass
class _Table:
    sheet: Sheet
    kind: str | None  # None for a table of node pairs that could hold links or demands
    header: SheetRow | None = None
    rows: Sequence[SheetRow] = ()
    matrix: Matrix | None = None


def read_sheets(sheets: Sequence[Sheet], draft: Draft) -> None:
    """Fill the draft from every table, matrix and list in the sheets. Raises `BadInput` for a malformed row."""
    tables = [table for sheet in sheets if sheet.rows for table in _tables(sheet, len(sheets) == 1, draft)]
    for table in tables:
        if table.kind is None:
            has_links = any(other.kind == "link" for other in tables)
            table.kind = "demand" if has_links or draft.for_network else "link"
    if not any(table.kind != "node" for table in tables):
        for sheet in (sheet for sheet in sheets if not any(table.sheet is sheet for table in tables)):
            refuse_unknown_header(sheet, draft.for_network is not None)
    if len(tables) == 1 and draft.for_network:
        tables[0].kind = "demand" if tables[0].kind == "link" and not _only_links(tables[0], draft) else tables[0].kind
    shape = "matrix" if any(t.matrix for t in tables) else "table" if any(t.header for t in tables) else "edge list"
    draft.format = draft.format or shape
    for kind in ("node", "link", "demand"):
        for table in tables:
            if table.kind != kind:
                continue
            if table.matrix:
                (read_traffic if kind == "demand" else read_adjacency)(table.matrix, table.sheet.separator, draft)
            elif table.header:
                _read_table(table, table.header, kind, draft)
            else:
                refuse_unknown_header(table.sheet, kind == "demand")
                read_edge_list(table.sheet, kind == "demand", draft)
    if not (draft.demands or draft.for_network) and (empty := [t for t in tables if t.kind == "demand" and t.header]):
        draft.remarks.warn("empty", empty[0].sheet.rows[0].place, "this table of demands asks for nothing")


def _only_links(table: _Table, draft: Draft) -> bool:
    cells, asked = tuple(table.header.cells if table.header else ()), draft.columns.asked
    return "km" in (fields := match_fields("link", cells, asked)) and len(fields) == len(cells)


def _said_by(name: str) -> str | None:
    return next((kind for kind, words in _SAYS.items() if re.search(words, name.lower())), None)


def _title_of(row: SheetRow) -> str | None:
    return _said_by(row.cells[0]) if len(row.cells) == 1 else None


def _tables(sheet: Sheet, alone: bool, draft: Draft) -> Iterator[_Table]:
    said = _said_by(sheet.name)
    pairs = said if said != "node" and not alone else None
    if matrix := find_matrix(sheet.name, sheet.rows, said == "demand" or draft.for_network is not None):
        yield _Table(sheet, pairs, matrix=matrix)
        return
    headers = list(_headers(sheet, said == "node" and not alone, draft.columns.asked))
    if not headers:
        if alone or pairs:
            yield _Table(sheet, pairs)
        else:
            text = "skipped: no header of a table of nodes, links or demands. --column FIELD=HEADER names its columns."
            draft.remarks.warn("sheet", sheet.rows[0].place, text)
        return
    for row in sheet.rows[: headers[0][0]]:
        if not row.comment and len(row.cells) > 2 and is_number(row.cells[-1]):
            draft.remarks.warn("title", row.place, "skipped, as it is above the header")
    ends = [at for at, _, _ in headers[1:]] + [len(sheet.rows)]
    previous: _Table | None = None
    for (at, header, kind), end in zip(headers, ends, strict=True):
        rows = sheet.rows[at + 1 : end]
        if end < len(sheet.rows) and rows and len(header.cells) > 1 and _title_of(rows[-1]):
            rows.pop()  # the next table's
        titled = _title_of(sheet.rows[at - 1]) if at and len(headers) > 1 else None
        if kind != "node":
            kind = titled if titled in ("link", "demand") else (pairs if len(headers) == 1 else None) or kind
        if previous and previous.header and previous.header.cells == header.cells and not titled:
            previous.rows = [*previous.rows, *rows]  # the header again, at the top of a page
        else:
            yield (previous := _Table(sheet, kind, header, rows))


def _headers(sheet: Sheet, of_nodes: bool, asked: tuple[Asked, ...]) -> Iterator[tuple[int, SheetRow, str | None]]:
    """Each row that names columns, and the kind of table that it heads."""
    first, of_pairs, naming = True, None, _NAMING | {plain(one.header) for one in asked if one.header}
    for at, row in enumerate(sheet.rows):
        if first and at > 30:
            return
        if not first and (row.comment or is_number(row.cells[-1]) or naming.isdisjoint(map(plain, row.cells))):
            continue
        cells = row.cells
        if cells[-1].startswith("{"):  # a link with its attributes, as networkx writes it
            continue
        if row.comment:
            cells = cells[1:] if cells[0] == "#" and sheet.separator == " " else cells
        if sheet.separator == " ":
            cells = re.findall(r"\S+(?: [(\[]\S+[)\]])?", " ".join(cells))  # `length (km)` is one column
        others = [*sheet.rows[:at], *sheet.rows[at + 1 :]] if first and row is not sheet.rows[-1] else []
        kind = _kind(cells, others, of_nodes and first, asked)
        if row.comment and kind != "":
            # A comment is the header only if it is nothing but the names of the columns below it.
            heads_a_row = any(not r.comment and r.width == len(cells) for r in sheet.rows[at + 1 : at + 2])
            unknown = len(cells) - len(match_fields(kind or "link", tuple(cells), asked))
            if not heads_a_row or unknown > (0 if sheet.separator == " " else 1):
                continue
        if kind != "" and not any(map(is_number, cells)):
            if kind != "node":
                # Further down, a row such as `Site A,Site B,duct` is a link unless more than its words says otherwise.
                if of_pairs and cells != of_pairs and not _is_surely_header(cells, sheet.rows[at - 1], asked):
                    continue
                of_pairs = cells
            first = False
            yield at, SheetRow(row.place, cells, len(cells)), kind


def _is_surely_header(cells: list[str], above: SheetRow, asked: tuple[Asked, ...]) -> bool:
    fields = match_fields("link", tuple(cells), asked)
    return {plain(fields["a"]), plain(fields["b"])} in _PLAIN_ENDS or len(above.cells) == 1


def _kind(cells: list[str], others: list[SheetRow], of_nodes: bool, asked: tuple[Asked, ...]) -> str | None:
    """What a table with this header holds: "" if the row is no header, None if either links or demands."""
    link, demand, node = (match_fields(kind, tuple(cells), asked) for kind in ("link", "demand", "node"))
    if {"a", "b"} <= link.keys() & demand.keys() and _head_ends(cells, link, others, asked):
        ends, size = {link["a"], link["b"]}, demand.get("traffic", "")
        if len(link) == len(demand) == 2 and "weight" not in map(plain, cells):
            # `A,B` may be a header or a link. It is a link if those nodes turn up again.
            recur = not others or any(not ends.isdisjoint(row.cells) for row in others)
            if recur and {plain(end) for end in ends} not in _PLAIN_ENDS:
                return ""
        if not link.keys().isdisjoint(("km", "spans", "gsnr_db", "course")):
            return "link"
        sized = re.match("traffic|demand", plain(size)) or any(one.key_among([size]) for one in asked)
        return "demand" if sized else None
    has_a_place = {"lon", "lat"} <= node.keys() or {"x", "y"} <= node.keys()
    return "node" if ("id" in node or "label" in node) and (of_nodes or has_a_place or "regenerators" in node) else ""


def _head_ends(cells: list[str], link: Fields, rows: list[SheetRow], asked: tuple[Asked, ...]) -> bool:
    """A mere pair of headers, such as `Address 1` and `Address 2`, heads ends only if its values join up."""
    if all(plain(link[end]) in NAMES["link"][end] or any(one.key_among([link[end]]) for one in asked) for end in "ab"):
        return True
    a, b = cells.index(link["a"]), cells.index(link["b"])
    return bool(joints_in([(row.cells[a], row.cells[b]) for row in rows[:2000] if len(row.cells) > max(a, b)]))


def _read_table(table: _Table, header: SheetRow, kind: str, draft: Draft) -> None:
    fields = draft.fields(kind, header.cells)
    units = _units_under(table, header, [fields[f] for f in ("id", "label", "a", "b") if f in fields], draft)
    if not (records := list(_records(table, header, draft))):
        return
    filled = [key for key in records[0] if not all(is_blank(record[key]) for record in records)]
    fields = {**fields, **draft.fields(kind, filled)}  # an empty column gives way to one of a lesser name
    if kind != "node":
        fields = choose_fields(kind, records, fields, header.place, draft.columns)
        draft.read[kind] = dict(fields)
    ends = _end_columns(header.cells) if kind == "link" else {}
    coordinates = [fields[f] for f in ("lon", "lat", "x", "y") if f in fields]
    coordinates += [column for columns in ends.values() for column in columns.values()]
    amounts = [fields[f] for f in ("km", "channels", "gsnr_db", "traffic", "quantity") if f in fields]
    amounts += [cell for cell in header.cells if "traffic" in fields and plain(cell) in NAMES[kind]["traffic"]]
    directed = next((cell for cell in header.cells if plain(cell) == "directed"), "")
    _report_unread(header, {*fields.values(), *coordinates, *amounts, directed}, filled, kind, records, draft)
    settle_decimals(records, amounts, coordinates, table.sheet.separator, draft.remarks)
    if unit := units.get(fields.get("km") or fields.get("traffic", "")):
        fields = {**fields, "unit": "the row of units"}
        for record in records:
            record[fields["unit"]] = unit
    if kind == "node":
        _add_nodes(records, fields.get("id") or fields["label"], draft)
    elif kind == "demand":
        for record in records:
            if amounts and all(is_blank(record[column]) for column in amounts):
                draft.remarks.warn("no size", record.place, "the demand has no size, so it gets one channel")
            draft.add_demand(record.place, demand_entry(record, draft, fields))
    else:
        if directed:
            draft.listing = Listing.DIRECTED if any(record.flag(directed) for record in records) else Listing.TWO_WAY
        placing = ends if not draft.nodes else {}
        draft.nodes_are_implied |= bool(placing)
        for record in records:
            draft.add_link(link := link_entry(record, draft, None, fields))
            for end, columns in () if link.idle else placing.items():
                place = Record(record.place, ((field, record[column]) for field, column in columns.items()))
                _place_node(node_entry(place, getattr(link, end)), draft)


def _units_under(table: _Table, header: SheetRow, naming: list[str], draft: Draft) -> dict[str, str]:
    """Take off the table's first row if it gives the columns' units, and return those."""
    cells = table.rows[0].cells if table.rows else []
    if table.sheet.separator == " ":  # blanks leave no trace, so the units are the last
        cells = [""] * (len(header.cells) - len(cells)) + cells
    under = {name: cell for name, cell in zip(header.cells, cells, strict=False) if not is_blank(cell)}
    units = {name: cell for name, cell in under.items() if name not in naming}
    known = any("°" in cell or plain(cell).removeprefix("in") in _UNITS for cell in units.values())
    if not known or re.search(r"\d", "".join(cells)) or any(plain(under.get(n, "")) not in _NO_NAMES for n in naming):
        return {}
    table.rows = table.rows[1:]
    draft.remarks.note(f"The row under the header gives the units: {some(list(map(quoted, units.values())))}.")
    return units


def _end_columns(cells: list[str]) -> dict[str, dict[str, str]]:
    """Columns such as `a_lon` or `Latitude (to)`, which place a link's ends."""
    found: dict[str, dict[str, str]] = {"a": {}, "b": {}}
    for end, field, cell in itertools.product("ab", ("lon", "lat", "x", "y"), cells):
        name = plain(cell)
        rests = {rest for word in NAMES["node"][field] for rest in (name.removeprefix(word), name.removesuffix(word))}
        if any(rest in NAMES["link"][end] for rest in rests - {name}):
            found[end][field] = cell
    return found if any(found.values()) else {}


def _place_node(node: NodeEntry, draft: Draft) -> None:
    known = draft.nodes.get(node.key)
    if not known or not (known.degrees or known.point):
        draft.nodes.pop(node.key, None)
        draft.add_node(node)
    elif (node.degrees, node.point) not in ((None, None), (known.degrees, known.point)):
        draft.remarks.warn("two places", node.place, f"node {quoted(node.key)} has two positions; the first is used")


def _add_nodes(records: list[Record], key: str, draft: Draft) -> None:
    """The id that was typed stays the id. A name beside it becomes an alias, if it names one node."""
    nodes = [node_entry(record, record.name(key, "the node's id"), draft) for record in records]
    uses = Counter(name for node in nodes for name in {node.key, node.label})
    for node in nodes:
        if node.label and node.label != node.key and uses[node.label] == 1:
            node.aliases = (node.label, *(node.aliases or ()))
        node.label = None
        draft.add_node(node)


def _report_unread(
    header: SheetRow, read: set[str], filled: list[str], kind: str, records: list[Record], draft: Draft
) -> None:
    """Raises `BadInput` if a default would stand in for the lengths or the sizes, while unread numbers may be them."""
    unread = [cell for cell in filled if cell not in read]
    sizes = ("km", "course", "geometry") if kind == "link" else ("traffic", "channels", "quantity")
    settled = any(draft.read[kind].get(size) in filled or draft.columns.said(kind, size) for size in sizes)
    if kind != "node" and not settled and (doubt := default_in_doubt(sizes[0], records, unread)):
        raise header.place.bad(doubt)
    refused = set(match_fields(kind, tuple(header.cells)).values()) if draft.columns.asked else ()
    for cell, uses in Counter(header.cells).items():
        if cell and cell in read and uses > 1:
            draft.remarks.warn("column", header.place, f"{uses} columns are named {quoted(cell)}; the first is read")
        elif cell in unread and cell not in refused and re.search(_MATTERS, plain(cell)):
            draft.remarks.warn("column", header.place, f"column {quoted(cell)} is not read. --column can name it.")
    if unread:
        draft.remarks.note(f"Columns not read: {some(list(map(quoted, unread)))}.")


def _is_totals(cells: list[str]) -> bool:
    label, *sums = filter(None, cells)
    return plain(label) in ("total", "totals", "sum") and all(map(is_number, sums)) and "" in cells


def _records(table: _Table, header: SheetRow, draft: Draft) -> Iterator[Record]:
    names, sheet = header.cells, table.sheet
    first = {name: at for at, name in reversed(list(enumerate(names)))}  # of the columns that share a name
    columns = {name: first[name] for name in names if name}
    elsewhere = {cell for row in table.rows for cell in row.cells[1:] if cell.startswith("#")}
    for row in table.rows:
        cells = row.cells
        if row.comment and cells[0] not in elsewhere and cells[0] not in draft.nodes:
            if row.width == len(names) and not cells[0].startswith("# "):
                warn_of_comment(row, draft)
            continue
        if row is table.rows[-1] and _is_totals(cells):
            draft.remarks.note("The row of totals is skipped.")
            continue
        if len(cells) > len(names):
            advice = f' Quote any value that holds "{sheet.separator}".' if sheet.separator else ""
            raise row.place.bad(f"the row has {len(cells)} values, but the header names {len(names)} columns.{advice}")
        stops_short = row is sheet.rows[-1] and sheet.ends_mid_line and row.width < len(names)
        if stops_short and all(other.width >= len(names) for other in table.rows[:-1]):
            raise row.place.bad(f"the file seems cut off: its last row has {row.width} of {len(names)} values")
        yield Record(row.place, ((name, cells[at] if at < len(cells) else "") for name, at in columns.items()))
