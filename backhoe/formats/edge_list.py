from backhoe.formats.draft import Draft
from backhoe.formats.fields import link_entry
from backhoe.formats.record import Place, Record


def read_edge_list(text: str, draft: Draft) -> None:
    draft.format = "edge list"
    for number, line in enumerate(text.split("\n"), 1):
        cells = line.split()
        if len(cells) > 1 and not cells[0].startswith("#"):
            record = Record(Place(draft.file, number), zip(("a", "b", "km"), cells, strict=False))
            draft.add_link(link_entry(record, draft))
