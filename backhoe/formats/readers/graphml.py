"""GraphML, as the Topology Zoo, networkx, Gephi and yEd write it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from backhoe.formats.draft import Draft, NodeEntry
from backhoe.formats.fields import link_entry, node_entry
from backhoe.formats.geography import Positions
from backhoe.formats.readers.graph_attributes import add_edges, read_graph_attributes
from backhoe.formats.syntax.record import Record
from backhoe.formats.syntax.xml_tree import Element


def read_graphml(root: Element, draft: Draft) -> None:
    """Fill the draft from the file's first graph. Raises `BadInput` for a hyperedge or a malformed value."""
    draft.format = "GraphML"
    graphs = root.all("graph")
    if not graphs:
        raise root.place.bad("the GraphML has no <graph>")
    if len(graphs) > 1:
        draft.remarks.warn("graphs", graphs[1].place, "only the first graph in the file is read")
    names: dict[str, str] = {}
    defaults: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for key in root.all("key"):
        id = key.attributes.name("id")
        names[id] = key.attributes.get("attr.name", id)
        scope = key.attributes.get("for", "all")
        for default in key.all("default"):
            for tag in ("graph", "node", "edge") if scope == "all" else (scope,):
                defaults[tag][names[id]] = default.text

    links, directed = [], graphs[0].attributes.get("edgedefault") == "directed"
    for edge in _members(graphs[0], "edge"):
        own = edge.attributes
        link = link_entry(_data(edge, names, defaults), draft, (own.name("source"), own.name("target")))
        link.id = link.id or own.optional_name("id")
        links.append((link, own.flag("directed", directed)))
    linked = {end for link, _ in links for end in (link.a, link.b)}
    for hyperedge in _members(graphs[0], "hyperedge"):
        raise hyperedge.place.bad("a hyperedge is not a link: a link has two ends")
    for node in _members(graphs[0], "node"):
        id = node.attributes.name("id", "the node's id")
        if id in linked or not node.all("graph"):  # otherwise it is a group: a box drawn round nodes
            draft.add_node(_with_graphics(node_entry(_data(node, names, defaults), id, draft), node, draft))
    add_edges(links, draft)
    read_graph_attributes(_data(graphs[0], names, defaults), draft)


def _members(graph: Element, tag: str) -> Iterator[Element]:
    for child in graph.children:
        if child.tag == tag:
            yield child
        for inner in child.all("graph") if child.tag == "node" else ():
            yield from _members(inner, tag)


def _data(element: Element, names: Mapping[str, str], defaults: Mapping[str, Mapping[str, str]]) -> Record:
    record = Record(element.place, defaults[element.tag].items())
    for data in element.all("data"):
        key = data.attributes.get("key", "")
        record.put(names.get(key, key), data.text, data.place.line)
    return record


def _with_graphics(entry: NodeEntry, node: Element, draft: Draft) -> NodeEntry:
    """yEd keeps a node's name and position in its drawing, where y runs downwards."""
    for data in node.all("data"):
        for label in data.below("NodeLabel"):
            entry.label = entry.label or node_entry(Record(label.place, [("label", label.text)]), entry.key).label
        for box in data.below("Geometry"):
            x, y, width, height = (
                box.attributes.number(key, signed=True) or 0 for key in ("x", "y", "width", "height")
            )
            if not entry.point:
                entry.point, draft.positions = (x + width / 2, -y - height / 2), Positions.DRAWING
    return entry
