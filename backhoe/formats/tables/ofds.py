"""The tables of the Open Fibre Data Standard, whose headers are paths into its JSON, such as `spans/0/start`."""

from collections.abc import Iterator, Sequence

from backhoe.formats.courses import read_course
from backhoe.formats.draft import Draft
from backhoe.formats.readers.geojson import read_ofds
from backhoe.formats.syntax.record import NUMBER, Place, Record
from backhoe.formats.tables.decimals import settle_decimals
from backhoe.formats.tables.rows import Sheet


def is_ofds_table(sheet: Sheet) -> bool:
    """Whether this is OFDS's table of spans."""
    return any("spans/0/start" in row.cells for row in sheet.rows[:30])


def read_ofds_tables(sheets: Sequence[Sheet], draft: Draft) -> None:
    """Fill the draft as OFDS's JSON would. Raises `BadInput` for a malformed row."""
    networks: dict[str, Record] = {}
    for key, mark in (("spans", "spans/0/start"), ("nodes", "nodes/0/name")):
        rows = list(_rows(sheets, key, mark))
        settle_decimals([record for _, record in rows], ["fibreLength"], (), sheets[0].separator, draft.remarks)
        for id, record in rows:
            networks.setdefault(id, Record(record.place, [("nodes", []), ("spans", [])]))[key].append(record)
    read_ofds(Record(Place(draft.file), [("networks", list(networks.values()))]), draft)
    draft.format = "OFDS tables"


def _rows(sheets: Sequence[Sheet], key: str, mark: str) -> Iterator[tuple[str, Record]]:
    """Each node or span, with the id of its network."""
    for sheet in sheets:
        rows = [row for row in sheet.rows if not row.cells[0].startswith("#")]
        at = next((at for at, row in enumerate(rows[:30]) if {mark, f"{key}/0/location"} & set(row.cells)), len(rows))
        for row in rows[at + 1 :]:
            cells = {name: cell for name, cell in zip(rows[at].cells, row.cells, strict=False) if cell}
            network = cells.pop("id", "")
            record = Record(row.place, ((name.removeprefix(f"{key}/0/"), cell) for name, cell in cells.items()))
            shape = "route" if key == "spans" else "location"
            if text := record.get(shape) or record.get(f"{shape}/coordinates"):  # WKT, or a list in early versions
                line = text if shape in record else [point.split(",") for point in text.split(";")]
                points = list(map(list, read_course(line, row.place))) if key == "spans" else NUMBER.findall(text)
                kind = "LineString" if key == "spans" else "Point"
                record[shape] = Record(row.place, [("type", kind), ("coordinates", points)])
            yield network, record
