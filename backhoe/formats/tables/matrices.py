"""Adjacency and traffic matrices, with or without the nodes' names along their edges."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from backhoe.formats.columns import CHANNEL_UNITS, GBPS_PER, KM_PER, plain
from backhoe.formats.directions import LinkEntry, Listing
from backhoe.formats.draft import Draft, NodeEntry
from backhoe.formats.meaning import ROUND_THE_EARTH_KM
from backhoe.formats.syntax.record import Place, Record, checked_name, is_blank, is_number, not_found, quoted
from backhoe.formats.tables.decimals import settle_decimals
from backhoe.formats.tables.rows import SheetRow
from backhoe_wdm.model.network import Demand

_NOTHING = ("inf", "∞", "x", "–", "—")


@dataclass(frozen=True)
class Matrix:
    """A square table with a row and a column for each node."""

    caption: str  # the sheet's name, the title and the corner cell, which may name a unit
    head: SheetRow | None  # None if the nodes are not named
    rows: list[SheetRow]

    def unit(self, units: Sequence[str]) -> str | None:
        """The first of these units that the caption names, if it names one."""
        said = map(plain, re.findall(r"[^\W_]+(?:/s)?", self.caption))
        return next((word for word in said if word in units), None)


def find_matrix(name: str, rows: list[SheetRow], of_demands: bool) -> Matrix | None:
    """The matrix that these rows hold, below any title. None if they hold something else."""
    rows = [row for row in rows if not row.comment]
    indent = min((next(at for at, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    if indent:
        rows = [SheetRow(row.place, row.cells[indent:], row.width - indent) for row in rows]
    for at, head in enumerate(rows[:10]):
        body = rows[at + 1 :]
        title = " ".join([name, *(cell for row in rows[:at] for cell in row.cells)])
        if _lacks_a_corner(head, body):
            head = SheetRow(head.place, ["", *head.cells], head.width + 1)
        if _names_the_rows(head, body):
            return Matrix(f"{title} {head.cells[0]}", _spelt_as_rows(head, body), body)
        if _is_bare_matrix(rows[at:], of_demands):
            return Matrix(title, None, rows[at:])
        if len(head.cells) > 2:
            break  # too wide for a title
    return None


def _lacks_a_corner(head: SheetRow, body: list[SheetRow]) -> bool:
    size = len(head.cells)
    return len(body) == size and [(row.cells[0], row.width) for row in body] == [(n, size + 1) for n in head.cells]


def _names_the_rows(head: SheetRow, body: list[SheetRow]) -> bool:
    corner, names = head.cells[0], {cell.casefold() for cell in head.cells[1:]}
    if len(names) < 2 or is_number(corner) or 2 * sum(row.cells[0].casefold() in names for row in body) <= len(body):
        return False
    # In a list of links the first name recurs, or the second column holds names.
    listed = corner and any(corner in row.cells[:2] for row in body)
    return not listed and _mostly_amounts([cell for row in body[:50] for cell in row.cells[1:]])


def _spelt_as_rows(head: SheetRow, body: list[SheetRow]) -> SheetRow:
    """A header is often in capitals."""
    spelling = {row.cells[0].casefold(): row.cells[0] for row in body}
    if len(spelling) < len(body):
        return head  # case tells these nodes apart
    return SheetRow(head.place, [spelling.get(cell.casefold(), cell) for cell in head.cells], head.width)


def _is_bare_matrix(rows: list[SheetRow], of_demands: bool) -> bool:
    size = len(rows)
    if size < 3 or any(len(row.cells) != size for row in rows) or not _mostly_amounts(rows[0].cells):
        return False
    if not all(_is_nothing(row.cells[at]) or not row.cells[at].strip("0.,e+") for at, row in enumerate(rows)):
        return False
    # Three rows of three could also be three links with their lengths.
    return size > 3 or of_demands or all(rows[i].cells[j] == rows[j].cells[i] for i in range(3) for j in range(3))


def _mostly_amounts(cells: list[str]) -> bool:
    return 4 * sum(is_number(cell) or _is_nothing(cell) for cell in cells) >= 3 * len(cells) > 0


def _is_nothing(cell: str) -> bool:
    return is_blank(cell) or cell.lower() in _NOTHING


def read_adjacency(matrix: Matrix, separator: str, draft: Draft) -> None:
    """Add a link for each entry that is not 0. Raises `BadInput` if the matrix is malformed or cut off."""
    names = _names(matrix, [str(n + 1) for n in range(len(matrix.rows))])
    if not matrix.head:
        draft.remarks.note("The matrix names no nodes, so they are numbered from 1.")
    entries = list(_entries(matrix, names, separator, "length", draft))
    lacking, last = len(names) - len(matrix.rows), matrix.rows[-1]
    if lacking > 1 or (lacking == 1 and len(last.cells) > 1 and _is_full(entries)):  # half a matrix needs no last row
        raise last.place.bad(f"the matrix has {len(names)} columns but {len(matrix.rows)} rows. Is it cut off?")
    if not draft.nodes:
        for name in names:
            draft.add_node(NodeEntry((matrix.head or matrix.rows[0]).place, name))
    amounts = {amount for *_, amount in entries}
    holds = "only 0 and 1: 1 is a link" if amounts == {1} else "lengths; 0 is no link"
    draft.remarks.note(f"The matrix holds {holds}.")
    if amounts != {1} and amounts <= {1, 2, 3} and not matrix.unit(["km"]):
        text = "the entries are read as km, not as numbers of links. For parallel links, use a list of links."
        draft.remarks.warn("matrix", matrix.rows[0].place, text)
    scale = KM_PER[matrix.unit([unit for unit in KM_PER if unit != "m"]) or "km"]
    if max(amounts, default=0) * scale > ROUND_THE_EARTH_KM:
        raise matrix.rows[0].place.bad('as km, an entry is more than round the Earth. Put "metres" in the corner cell.')
    draft.listing = Listing.DIRECTED if _is_full(entries) else Listing.TWO_WAY
    for place, a, b, amount in entries:
        draft.add_link(LinkEntry(place, a, b, km=None if amounts == {1} else round(amount * scale, 9)))


def read_traffic(matrix: Matrix, separator: str, draft: Draft) -> None:
    """Add a demand for each entry that is not 0. Raises `BadInput` if the matrix is malformed or the wrong size."""
    nodes, top = draft.known_nodes(), matrix.rows[0].place
    if not matrix.head:
        if len(nodes) != len(matrix.rows):
            raise top.bad(f"the matrix has {len(matrix.rows)} rows, but the network has {len(nodes)} nodes")
        if all(node.isascii() and node.isdigit() for node in nodes):
            nodes.sort(key=int)
        text = f"the matrix names no nodes, so its rows are taken as {', '.join(nodes[:3])}, ... {nodes[-1]}"
        draft.remarks.warn("matrix", top, text)
    draft.demands_are_matrix = True
    unit = matrix.unit([*GBPS_PER, *CHANNEL_UNITS])
    for place, a, b, amount in _entries(matrix, _names(matrix, nodes), separator, "traffic", draft):
        if unit not in CHANNEL_UNITS:
            draft.add_demand(place, Demand(a, b, traffic=amount * GBPS_PER[unit or "gbps"], in_gbps=bool(unit)))
        elif amount.is_integer():
            draft.add_demand(place, Demand(a, b, int(amount)))
        else:
            raise place.bad(f"{amount:g} channels to {quoted(b)} is not a whole number")


def _is_full(entries: list[tuple[Place, str, str, float]]) -> bool:
    pairs = {(a, b) for _, a, b, _ in entries if a != b}
    return any((b, a) in pairs for a, b in pairs)


def _names(matrix: Matrix, unnamed: list[str]) -> list[str]:
    if not matrix.head:
        return unnamed
    names: dict[str, None] = {}
    for cell in matrix.head.cells[1:]:
        if (name := checked_name(cell, "a column's node", matrix.head.place)) in names:
            raise matrix.head.place.bad(f"node {quoted(name)} heads two columns")
        names[name] = None
    return list(names)


def _entries(
    matrix: Matrix, names: list[str], separator: str, what: str, draft: Draft
) -> Iterator[tuple[Place, str, str, float]]:
    records: dict[str, Record] = {}
    for at, row in enumerate(matrix.rows):
        source = checked_name(row.cells[0], "the row's node", row.place) if matrix.head else names[at]
        cells = row.cells[1:] if matrix.head else row.cells
        if what == "length" and source not in names:
            raise not_found("node", source, names, row.place)
        if source in records:
            raise row.place.bad(f"node {quoted(source)} heads two rows")
        short = separator and len(cells) < len(names) and row.width < matrix.rows[0].width
        if len(cells) > len(names) or short:
            raise row.place.bad(f"the row has {len(cells)} entries, but the matrix has {len(names)} columns")
        entries = zip(names, cells, strict=False)
        records[source] = Record(row.place, ((name, c) for name, c in entries if c != "0" and not _is_nothing(c)))
    settle_decimals(list(records.values()), set(names), (), separator, draft.remarks)
    for source, record in records.items():
        for target in record:
            if amount := record.number(target, what):
                yield record.place, source, target, amount
