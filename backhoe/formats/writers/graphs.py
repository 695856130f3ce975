"""GraphML and GML. Neither has a place for demands, so those are JSON in an attribute of the graph."""

import html
import json
import re
from collections.abc import Iterator

from backhoe.formats.syntax.serialize import decimal
from backhoe.formats.writers.document import Entry, Written, flat_file, one_value
from backhoe_wdm.model.network import Network

_KEYS = {
    "graph": ("name", "demands"),
    "node": ("lon", "lat", "x", "y", "aliases", "regenerators"),
    "edge": ("km", "channels", "spans", "gsnr_db", "course", "gnpy_equipment"),
}
_TYPES = dict.fromkeys(("lon", "lat", "x", "y", "km", "gsnr_db"), "double") | {"regenerators": "int", "channels": "int"}


def write_graphml(network: Network) -> Written:
    """The whole network as an undirected GraphML graph."""
    document = flat_file(network)

    def data(kind: str, entry: Entry) -> str:
        values = ((key, html.escape(str(one_value(entry[key])))) for key in _KEYS[kind] if key in entry)
        return "".join(f'<data key="{key}">{value}</data>' for key, value in values)

    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">']
    for kind, keys in _KEYS.items():
        lines += [f'  <key id="{k}" for="{kind}" attr.name="{k}" attr.type="{_TYPES.get(k, "string")}"/>' for k in keys]
    lines += ['  <graph edgedefault="undirected">', "    " + data("graph", _graph_attributes(document))]
    lines += [f'    <node id="{html.escape(node["id"])}">{data("node", node)}</node>' for node in document["nodes"]]
    for link in document["links"]:
        id, a, b = (html.escape(link[key]) for key in ("id", "a", "b"))
        lines.append(f'    <edge id="{id}" source="{a}" target="{b}">{data("edge", link)}</edge>')
    return Written("\n".join([*lines, "  </graph>", "</graphml>", ""]))


def write_gml(network: Network) -> Written:
    """The whole network as GML, with numbered nodes whose labels are their ids."""
    document = flat_file(network)

    def pairs(entry: Entry, indent: str) -> Iterator[str]:
        for key, value in entry.items():
            if isinstance(value := one_value(value), str):  # GML is ASCII
                value = '"' + re.sub(r'[^ -~]|["&]', lambda match: f"&#{ord(match[0])};", value) + '"'
            yield f"{indent}{key} {decimal(value) if isinstance(value, float) else value}"

    number = {node["id"]: at for at, node in enumerate(document["nodes"])}
    parallel = len({frozenset((link["a"], link["b"])) for link in document["links"]}) < len(document["links"])
    lines = ["graph [", *pairs(_graph_attributes(document) | {"multigraph": int(parallel)}, "  ")]
    for node in document["nodes"]:
        # Stating the aliases keeps the number from becoming one.
        entry = node | {"id": number[node["id"]], "label": node["id"], "aliases": node.get("aliases", "")}
        lines += ["  node [", *pairs(entry, "    "), "  ]"]
    for link in document["links"]:
        entry = {"source": number[link.pop("a")], "target": number[link.pop("b")]} | link
        lines += ["  edge [", *pairs(entry, "    "), "  ]"]
    return Written("\n".join([*lines, "]", ""]))


def _graph_attributes(document: Entry) -> Entry:
    demands = {"demands": json.dumps(document["demands"], ensure_ascii=False)} if "demands" in document else {}
    return {"name": document.get("name", "")} | demands
