"""Demands in graph formats, which have no place for them but an attribute of the whole graph."""

from backhoe.formats.draft import Draft
from backhoe.formats.fields import demand_entry
from backhoe.formats.record import Record, checked_name
from backhoe.formats.tree import parse_tree
from wdm.network import Demand


def read_graph_demands(graph: Record, draft: Draft) -> None:
    """`demands` is a list as in Backhoe's file, that list as JSON text, or topohub's {source: {target: traffic}}."""
    demands = graph.get("demands")
    if isinstance(demands, str) and demands.lstrip().startswith("["):
        demands = graph["demands"] = parse_tree(demands, f"{graph.at('demands')}, in the demands")
    if isinstance(demands, list):
        for entry in graph.records("demands"):
            draft.add_demand(entry.place, demand_entry(entry))
    elif isinstance(demands, Record):
        draft.demands_are_matrix = True
        for source, row in demands.items():
            if not isinstance(row, Record):
                raise demands.at(source).bad("demands must look like {source: {target: traffic}}")
            for target in row:
                a, b = (checked_name(end, "a demand's end", row.at(target)) for end in (source, target))
                draft.add_demand(row.at(target), Demand(a, b, traffic=row.number(target, "traffic") or 0))
