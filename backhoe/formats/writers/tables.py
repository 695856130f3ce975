"""CSV and Excel. A name stays text in both, even if it looks like a formula."""

import io
import re
from collections.abc import Iterable
from typing import Any

from backhoe.formats.writers.document import Entry, Written, flat_file, losses, one_value
from backhoe_wdm.files import spreadsheet_text
from backhoe_wdm.model.network import Network

_LONGEST_CELL = 32_767  # characters: Excel's limit
_COLUMNS = {
    "nodes": ("id", "lon", "lat", "x", "y", "aliases", "regenerators"),
    "links": ("id", "source", "target", "km", "channels", "spans", "gsnr_db", "course", "gnpy_equipment", "directed"),
    "demands": ("id", "source", "target", "channels", "gbps", "traffic", "one_way", "route"),
}


def write_csv(network: Network) -> Written:
    """One table of links, with the positions of their ends."""
    document = flat_file(network)
    lost = {
        "demand": len(network.demands),
        "unlinked node": sum(not links for links in network.adjacent.values()),
        "regenerator limit": sum(node.regenerators is not None for node in network.nodes),
        "node alias list": sum(bool(node.aliases) for node in network.nodes),
    } | _drop_long_cells(document)
    nodes = {node["id"]: node for node in document["nodes"]}
    places = [(end, axis) for end in ("source", "target") for axis in ("lon", "lat", "x", "y")]
    rows = [
        row | {f"{end}_{axis}": nodes[row[end]][axis] for end, axis in places if axis in nodes[row[end]]}
        for row in _link_rows(document)
    ]

    def text(value: Any) -> str:
        cell = "" if value is None else str(spreadsheet_text(value))
        return '"' + cell.replace('"', '""') + '"' if re.search(r'^[#{]|[",;\t]', cell) else cell

    table = _table(rows, [*_COLUMNS["links"], *(f"{end}_{axis}" for end, axis in places)])
    content = "".join(",".join(map(text, row)) + "\n" for row in table)
    mark = "" if content.isascii() else "\ufeff"  # without it, Excel takes the file for Windows-1252
    return Written(mark + content, losses(lost))


def write_xlsx(network: Network) -> Written:
    """A workbook with the sheets links, nodes and demands."""
    from xlsxwriter import Workbook

    document = flat_file(network)
    lost = _drop_long_cells(document)
    tables = {"links": _link_rows(document), "nodes": document["nodes"], "demands": document.get("demands")}
    saved = io.BytesIO()
    with Workbook(saved, {"in_memory": True}) as book:
        as_text = book.add_format({"num_format": "@"})
        for name, rows in tables.items():
            if rows:
                sheet = book.add_worksheet(name)
                for number, row in enumerate(_table(rows, _COLUMNS[name])):
                    for column, value in enumerate(row):
                        if isinstance(value, str):
                            sheet.write_string(number, column, value, as_text)  # even if it starts with =
                        else:
                            sheet.write(number, column, value)
    return Written(saved.getvalue(), losses(lost))


def _link_rows(document: Entry) -> list[Entry]:
    links = document["links"]
    ends = {(link["a"], link["b"]) for link in links}
    # Without this column, parallel links A-B and B-A would read back as the two directions of one.
    stated = {"directed": False} if any((b, a) in ends for a, b in ends) else {}
    return [link | {"source": link["a"], "target": link["b"]} | stated for link in links]


def _table(rows: list[Entry], columns: Iterable[str]) -> list[list[Any]]:
    used = [column for column in columns if any(column in row for row in rows)]
    return [used, *([one_value(row.get(column)) for column in used] for row in rows)]


def _drop_long_cells(document: Entry) -> dict[str, int]:
    """Take out what a spreadsheet would cut short, and count it."""
    counts = {}
    for key, what in (("course", "very long course"), ("gnpy_equipment", "very long equipment list")):
        long = [link for link in document["links"] if len(link.get(key, "")) > _LONGEST_CELL]
        counts[what] = len([link.pop(key) for link in long])
    return counts
