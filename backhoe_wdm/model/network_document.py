"""A network as plain data: Backhoe's network file, `show --json` and the retained `network` topic."""

import json
from collections.abc import Mapping
from typing import Any

from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Demand, Link, Network, Node
from backhoe_wdm.model.optics import Optics

NETWORK_FORMAT = 1


def network_to_document(network: Network) -> dict[str, Any]:
    """The network as JSON values, with its bridges and two-link cuts. What is not known is left out."""
    cuts = Cuts(network)
    return _known(
        format=NETWORK_FORMAT,
        name=network.name,
        nodes=[_node_entry(node) for node in network.nodes],
        links=[_link_entry(link) for link in network.links],
        spans=dict(network.span_km) or None,
        demands=[demand_to_entry(demand) for demand in network.demands],
        optics=network.optics.to_document() or None,
        bridges=len(cuts.bridges),
        two_link_cuts=cuts.two_link_cuts,
    )


def network_from_document(document: Mapping[str, Any]) -> Network:
    """The inverse of `network_to_document`. It checks nothing: users' files go through `backhoe.formats`."""
    return Network(
        document["name"],
        tuple(map(_node, document["nodes"])),
        tuple(map(_link, document["links"])),
        tuple(map(demand_from_entry, document.get("demands", ()))),
        optics=Optics.from_document(document.get("optics", {})),
        span_km=dict(document.get("spans", {})),
    )


def _known(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _node_entry(node: Node) -> dict[str, Any]:
    return _known(
        id=node.id,
        lon=node.lon,
        lat=node.lat,
        x=node.x,
        y=node.y,
        aliases=list(node.aliases) or None,
        regenerators=node.regenerators,
    )


def _node(entry: Mapping[str, Any]) -> Node:
    return Node(
        entry["id"],
        entry.get("lon"),
        entry.get("lat"),
        entry.get("x"),
        entry.get("y"),
        tuple(entry.get("aliases", ())),
        entry.get("regenerators"),
    )


def _link_entry(link: Link) -> dict[str, Any]:
    return _known(
        id=link.id,
        a=link.a,
        b=link.b,
        km=link.km,
        channels=link.channels,
        spans=list(link.spans),
        gsnr_db=link.gsnr_db,
        course=[list(point) for point in link.course] or None,
        equipment=[json.loads(line) for line in link.equipment] or None,
    )


def _link(entry: Mapping[str, Any]) -> Link:
    return Link(
        entry["id"],
        entry["a"],
        entry["b"],
        entry.get("km"),
        entry.get("channels"),
        tuple(entry.get("spans", ())),
        entry.get("gsnr_db"),
        tuple((lon, lat) for lon, lat in entry.get("course", ())),
        tuple(json.dumps(line) for line in entry.get("equipment", ())),
    )


def demand_to_entry(demand: Demand) -> dict[str, Any]:
    """A demand as an entry of `demands`."""
    return _known(
        id=demand.id or None,
        source=demand.source,
        target=demand.target,
        channels=demand.channels if demand.traffic is None else None,
        gbps=demand.traffic if demand.in_gbps else None,
        traffic=None if demand.in_gbps else demand.traffic,
        one_way=demand.one_way,
        route=None if demand.route is None else list(demand.route),
    )


def demand_from_entry(entry: Mapping[str, Any]) -> Demand:
    """The inverse of `demand_to_entry`."""
    return Demand(
        entry["source"],
        entry["target"],
        entry.get("channels", 1),
        entry.get("one_way", False),
        entry.get("id", ""),
        tuple(entry["route"]) if "route" in entry else None,
        entry.get("gbps", entry.get("traffic")),
        "gbps" in entry,
    )
