"""Net2Plan's .n2p files, versions 1 to 6. Each direction of a link is a record of its own."""

import re
from collections import defaultdict
from collections.abc import Container
from dataclasses import replace

from backhoe.formats.columns import CHANNEL_UNITS, GBPS_PER, plain
from backhoe.formats.directions import LinkEntry, Listing
from backhoe.formats.draft import Draft
from backhoe.formats.fields import node_entry
from backhoe.formats.syntax.record import Place, Record, not_found, quoted
from backhoe.formats.syntax.xml_tree import Element
from backhoe_wdm.model.network import Demand

_NEWEST = 6
_UNLIMITED = re.compile(r"Infinity|1\.797[0-9]*E308", re.I)  # Java's largest number


def is_net2plan(root: Element) -> bool:
    """Whether XML with this root is Net2Plan's. Other programs also call their root `network`."""
    parts = ("node", "layer", "physicalTopology", "demandSet")
    return root.tag == "network" and (not root.children or any(child.tag in parts for child in root.children))


def read_net2plan(root: Element, draft: Draft) -> None:
    """Fill the draft from the layer that holds the fibres. Raises `BadInput` for a newer version or a wrong value."""
    draft.format, draft.listing = "Net2Plan", Listing.DIRECTED
    if (version := root.attributes.count("version") or 1) > _NEWEST:
        raise root.place.bad(f"Net2Plan format version {version} is newer than version {_NEWEST}, which Backhoe reads")
    draft.name = root.attributes.optional_name("name") or draft.name
    # The first versions have no layers, and number their nodes and links by position.
    topology = next(iter(root.all("physicalTopology")), root)
    virtual = set()
    for position, node in enumerate(topology.all("node")):
        id = node.attributes.optional_name("id") or str(position)
        if _is_anycast(node):
            virtual.add(id)
            draft.remarks.note("The two anycast nodes and their links are virtual, and are left out.")
        else:
            known = Record(node.place, ((key, node.attributes.get(key)) for key in ("name", "xCoord", "yCoord")))
            draft.add_node(node_entry(known, id))
    layer = _fibre_layer(root, draft) or topology
    _read_links(root, layer, virtual, draft)
    _read_demands(root, layer, virtual, draft)
    if draft.for_network:
        _match_by_position(list(draft.for_network.node), draft)


def _is_anycast(node: Element) -> bool:
    tagged = any("TAGNODE_INDICATIONVIRTUAL" in tag.attributes.get("value", "") for tag in node.all("tag"))
    return tagged or node.attributes.get("name") in ("ANYCASTORIGIN,", "ANYCASTDESTINATION,")


def _read_links(root: Element, layer: Element, virtual: Container[str], draft: Draft) -> None:
    spans = _risk_groups(root, layer, draft)
    in_channels = plain(layer.attributes.get("linkCapacityUnitsName", "")) in CHANNEL_UNITS
    for position, link in enumerate(layer.all("link")):
        values = link.attributes
        entry = LinkEntry(link.place, values.name("originNodeId"), values.name("destinationNodeId"))
        if entry.a in virtual or entry.b in virtual:
            continue
        if _UNLIMITED.fullmatch(values.get("capacity", "").strip()):
            del values["capacity"]
        entry.km = values.number("lengthInKm" if "lengthInKm" in values else "linkLengthInKm", "length")
        entry.spans = tuple(spans[values.get("id", str(position))])
        if in_channels:
            entry.channels = values.count("capacity") or None
        elif values.number("capacity"):
            draft.remarks.note("Link capacities are not in wavelengths, so links have unlimited channels.")
        draft.add_link(entry)
    if not any(link.km for link in draft.links):
        for entry in draft.links:
            entry.km = None  # Net2Plan writes 0 for a length that was never set


def _read_demands(root: Element, layer: Element, virtual: Container[str], draft: Draft) -> None:
    scale = GBPS_PER.get(plain(layer.attributes.get("demandTrafficUnitsName", "")))
    for demand in next(iter(root.all("demandSet")), layer).children:
        if demand.tag == "multicastDemand":
            draft.remarks.warn("multicast", demand.place, "dropped a multicast demand: a demand has two ends")
        elif demand.tag in ("demand", "demandEntry"):
            values = demand.attributes
            amount = values.number("offeredTraffic") or values.number("offeredTrafficInErlangs") or 0
            ends = values.name("ingressNodeId"), values.name("egressNodeId")
            if any(end in virtual for end in ends):
                draft.remarks.warn("anycast", demand.place, "dropped an anycast demand: a demand has two fixed ends")
                continue
            traffic = amount * (scale or 1)
            draft.add_demand(demand.place, Demand(*ends, one_way=True, traffic=traffic, in_gbps=bool(scale)))


def _match_by_position(nodes: list[str], draft: Draft) -> None:
    """Net2Plan gives a traffic file's first node to the network's first node, and so on, whatever their ids.

    Where the file's nodes all have the network's own names, those say more: the network may come from another program.
    """
    place = Place(draft.file)
    labels = [node.label or "" for node in draft.nodes.values()]
    if labels and len(set(labels)) == len(labels) and set(labels) <= set(nodes):
        if labels != nodes[: len(labels)]:
            text = "its nodes are the network's in another order, and are matched by name. Net2Plan goes by position."
            draft.remarks.warn("order", place, text)
        nodes = labels
    else:
        draft.remarks.note("The traffic file's nodes are matched to the network's by position, as in Net2Plan.")
        if labels and len(labels) != len(nodes):
            draft.remarks.warn("order", place, f"the file has {len(labels)} nodes, but the network has {len(nodes)}")
    positions = {key: at for at, key in enumerate(draft.nodes or map(str, range(len(nodes))))}

    def node(key: str, place: Place) -> str:
        if key not in positions and draft.nodes:
            raise not_found("node", key, positions, place)
        if positions.get(key, len(nodes)) >= len(nodes):
            raise place.bad(f"node {quoted(key)} has no match by position: the network has only {len(nodes)} nodes")
        return nodes[positions[key]]

    draft.demands = [(at, replace(d, source=node(d.source, at), target=node(d.target, at))) for at, d in draft.demands]
    draft.nodes.clear()  # the demands now use the network's names


def _fibre_layer(root: Element, draft: Draft) -> Element | None:
    """The layer that is named as optical, or else the default layer, or else the first."""
    layers = [layer for layer in root.all("layer") if layer.all("link")] or root.all("layer")

    def promise(layer: Element) -> tuple[bool, bool]:
        name = plain(layer.attributes.get("name", ""))
        return bool(re.search("wdm|optical|fib|physical", name)), layer.attributes.flag("isDefaultLayer")

    layer = max(layers, key=promise, default=None)
    if layer and len(layers) > 1:
        name = quoted(layer.attributes.get("name") or layer.attributes.get("id"))
        draft.remarks.warn("layers", layer.place, f"of {len(layers)} layers, only layer {name} is read")
    return layer


def _risk_groups(root: Element, layer: Element, draft: Draft) -> defaultdict[str, list[str]]:
    """For each link's id, the shared-risk groups that it is in."""
    spans: defaultdict[str, list[str]] = defaultdict(list)
    for position, group in enumerate(root.below("srg")):
        name = group.attributes.optional_name("name") or f"srg{group.attributes.optional_name('id') or position}"
        links = group.attributes.get("links", "").split()
        for link in group.all("link"):
            if link.attributes.get("layerId") in (None, layer.attributes.get("id")):
                links.append(link.attributes.name("linkId" if "linkId" in link.attributes else "id"))
        for id in links:
            spans[id].append(name)
        if group.attributes.get("nodes") or group.all("node"):
            draft.remarks.note("Nodes in shared-risk groups are not read: a span holds only links.")
    return spans
