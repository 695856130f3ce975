"""What graph formats share: edges of two kinds, and a graph's name and demands, which are attributes of the whole."""

from collections.abc import Sequence

from backhoe.formats.directions import LinkEntry, Listing
from backhoe.formats.draft import Draft
from backhoe.formats.fields import demand_entry
from backhoe.formats.syntax.limits import MAX_NAME
from backhoe.formats.syntax.record import Record, checked_name
from backhoe.formats.syntax.tree import parse_tree
from backhoe_wdm.model.network import Demand


def add_edges(edges: Sequence[tuple[LinkEntry, bool]], draft: Draft) -> None:
    """Add the edges, each with whether it is directed. Beside directed ones, any other is a whole link."""
    directed = any(one_way for _, one_way in edges)
    draft.listing = Listing.DIRECTED if directed else Listing.UNDIRECTED
    for link, one_way in edges:
        link.two_way = directed and not one_way
        draft.add_link(link)


def read_graph_attributes(graph: Record, draft: Draft) -> None:
    """`demands` is a list as in Backhoe's file, that list as JSON text, or topohub's {source: {target: traffic}}."""
    for key in ("label", "name"):
        if isinstance(graph.get(key), str) and (name := " ".join(graph[key].split())):
            draft.name = checked_name(name[:MAX_NAME], key, graph.at(key))
    demands = graph.get("demands")
    if isinstance(demands, str) and demands.lstrip().startswith("["):
        demands = graph["demands"] = parse_tree(demands, f"{graph.at('demands')}, in the demands")
    if isinstance(demands, list):
        for entry in graph.records("demands"):
            draft.add_demand(entry.place, demand_entry(entry, draft))
    elif isinstance(demands, Record):
        draft.demands_are_matrix = True
        for source, row in demands.items():
            if not isinstance(row, Record):
                raise demands.at(source).bad("demands must look like {source: {target: traffic}}")
            for target in row:
                a, b = (checked_name(end, "a demand's end", row.at(target)) for end in (source, target))
                draft.add_demand(row.at(target), Demand(a, b, traffic=row.number(target, "traffic") or 0))
