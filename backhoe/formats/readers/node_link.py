"""networkx graphs, and the node-link JSON that networkx, D3 and topohub write."""

import json
from collections.abc import Mapping
from typing import Any

from backhoe.formats.directions import Listing
from backhoe.formats.draft import Draft
from backhoe.formats.fields import link_entry, node_entry, position
from backhoe.formats.readers.graph_attributes import read_graph_attributes
from backhoe.formats.syntax.record import Place, Record, checked_name


def is_node_link(document: Record) -> bool:
    """Whether the document has networkx's or D3's keys, and none that only Backhoe's file has."""
    if "format" in document or "demands" in document:
        return False
    if any(key in document for key in ("directed", "multigraph", "edges")):
        return True
    links = document.get("links")
    return isinstance(links, list) and bool(links) and isinstance(links[0], Record) and "source" in links[0]


def read_node_link(document: Record, draft: Draft) -> None:
    """Fill the draft. Raises `BadInput` for a malformed node or edge."""
    draft.format = draft.format or "node-link JSON"
    if document.flag("directed"):
        draft.listing = Listing.DIRECTED
    elif "directed" in document:
        draft.listing = Listing.TWO_WAY if document.flag("multigraph") else Listing.UNDIRECTED
    for index, node in enumerate(document.records("nodes")):
        # D3 and early networkx leave the id out, and refer to a node by its position in the list.
        entry = node_entry(node, _key(node, "id") if "id" in node else str(index), draft)
        entry.point = entry.point or position(node)
        draft.add_node(entry)
    for edge in document.records("edges" if "edges" in document else "links"):
        draft.add_link(link_entry(edge, draft, (_key(edge, "source"), _key(edge, "target"))))
    if isinstance(graph := document.get("graph"), Record):
        read_graph_attributes(graph, draft)


def read_graph(graph: Any, draft: Draft) -> None:
    """Fill the draft from a networkx graph of any kind. Raises `BadInput` for a malformed attribute."""
    draft.format = "networkx graph"
    place = Place(draft.file)

    def record(attributes: Mapping[Any, Any], **more: Any) -> Record:
        return Record(place, [*((str(key), value) for key, value in attributes.items()), *more.items()])

    document = Record(place, [("directed", graph.is_directed()), ("multigraph", graph.is_multigraph())])
    document["graph"] = _as_records(graph.graph, place)
    document["nodes"] = [record(data, id=node) for node, data in graph.nodes(data=True)]
    document["edges"] = [record(data, source=a, target=b) for a, b, data in graph.edges(data=True)]
    read_node_link(document, draft)


def _as_records(value: Any, place: Place) -> Any:
    """Python values as a parser would give them: each mapping as a `Record` at this place."""
    if isinstance(value, Mapping):
        return Record(place, ((str(key), _as_records(item, place)) for key, item in value.items()))
    return [_as_records(item, place) for item in value] if isinstance(value, list) else value


def _key(record: Record, key: str) -> str:
    """A node's key. A grid's nodes are tuples, which JSON holds as lists."""
    value = record.get(key)
    if isinstance(value, list | tuple) and not any(isinstance(part, list | dict) for part in value):
        value = ",".join(map(str, value))
    return checked_name(value, json.dumps(key), record.at(key))
