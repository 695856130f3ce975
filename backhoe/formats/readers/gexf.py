"""GEXF, as Gephi and networkx write it."""

from backhoe.formats.columns import match_fields
from backhoe.formats.draft import Draft
from backhoe.formats.fields import link_entry, node_entry
from backhoe.formats.readers.graph_attributes import add_edges
from backhoe.formats.syntax.record import NUMBER, Record
from backhoe.formats.syntax.xml_tree import Element


def read_gexf(root: Element, draft: Draft) -> None:
    """Fill the draft. A dynamic graph is read as it stands at the last. Raises `BadInput` for a malformed one."""
    draft.format = "GEXF"
    if (graph := next(iter(root.all("graph")), None)) is None:
        raise root.place.bad("the GEXF has no <graph>")
    draft.name = graph.attributes.optional_name("name") or draft.name
    edges, columns, links = list(graph.below("edge")), _Columns(graph, "edge", draft), []
    last = max(map(_end, edges), default=None)
    for edge in edges:
        if _end(edge) != last:
            draft.remarks.warn("dynamic", edge.place, "this edge ends before others do, so it is left out")
            continue
        own = edge.attributes
        link = link_entry(columns.values(edge, "weight"), draft, (own.name("source"), own.name("target")))
        if (id := own.optional_name("id")) and not id.isdigit():  # a serial number says nothing
            link.id = link.id or id
        links.append((link, own.get("type", graph.attributes.get("defaultedgetype")) == "directed"))
    _read_nodes(graph, _Columns(graph, "node", draft), {end for link, _ in links for end in (link.a, link.b)}, draft)
    add_edges(links, draft)


def _end(edge: Element) -> tuple[bool, float, str]:
    """When its last spell ends, in an order that suits numbers and ISO dates. With no end, it is the latest."""
    ends = (each.attributes.get("end", "") for each in list(edge.below("spell")) or [edge])
    return max((False, float(end), "") if NUMBER.fullmatch(end) else (not end, 0, end) for end in ends)


def _read_nodes(parent: Element, columns: "_Columns", linked: set[str], draft: Draft) -> None:
    for node in parent.below("node"):
        id = node.attributes.name("id", "the node's id")
        if id in linked or not node.all("nodes"):  # otherwise it is a group of nodes
            entry = node_entry(columns.values(node, "label"), id, draft)
            for position in node.all("position"):
                entry.point = entry.point or node_entry(position.attributes, id).point
            draft.add_node(entry)
        _read_nodes(node, columns, linked, draft)


class _Columns:
    """The attributes that a graph declares for its nodes or its edges."""

    def __init__(self, graph: Element, kind: str, draft: Draft) -> None:
        self.titles: dict[str, str] = {}
        defaults = {}
        for group in graph.all("attributes"):
            for column in group.all("attribute") if group.attributes.get("class") == kind else ():
                id = column.attributes.name("id")
                self.titles[id] = column.attributes.get("title", id)
                for default in column.all("default"):
                    defaults[self.titles[id]] = default.text
        read = match_fields("node" if kind == "node" else "link", tuple(defaults), draft.columns.asked).values()
        self.defaults = [(title, text) for title, text in defaults.items() if title in read or title == "weight"]

    def values(self, element: Element, own: str) -> Record:
        """The element's values by title, with its `own` XML attribute."""
        record = Record(element.place, self.defaults)
        if own in element.attributes:
            record[own] = element.attributes[own]
        for group in element.all("attvalues"):
            for value in group.all("attvalue"):
                id = value.attributes.get("for", value.attributes.get("id", ""))
                record.put(self.titles.get(id, id), value.attributes.get("value"), value.place.line)
        return record
