"""IETF network topologies (RFC 8345), in JSON or XML, as TransportPCE and TeraFlowSDN export them.

The base model has only nodes and one-way links. Names, positions and SRLGs come from the TE topology (RFC 8795).
Lengths come from the OpenROADM model or from the optical impairment topology.
"""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from backhoe.formats.directions import LinkEntry, Listing, opposites
from backhoe.formats.draft import Draft, NodeEntry
from backhoe.formats.fields import node_entry
from backhoe.formats.syntax.record import Record, quoted

_WRAPPERS = ("rpc-reply", "data", "config", "networks", "network")
_FIBRE = "ROADM-TO-ROADM"
_PARTS_OF_A_ROADM = ("DEGREE", "SRG")
_TRANSPONDER = "PONDER|PDR|SWITCH"
# Words in a network's types or id, from the layer nearest to the fibre.
_LAYERS = ("wson|flexi|optical|wdm|openroadm-topology", "otn")
_PACKET_LAYERS = "eth|l2|l3|mpls|packet|unicast"
_STATES = ("admin-status", "oper-status", "administrative-state", "operational-state")
_DOWN = ("DOWN", "TESTING", "PREPARING-MAINTENANCE", "MAINTENANCE", "OUTOFSERVICE")


def is_ietf(document: Record) -> bool:
    """Whether the document holds a network with a `network-id`, inside the wrappers that RESTCONF and NETCONF add."""
    return next(_networks(document), None) is not None


def read_ietf(document: Record, draft: Draft) -> None:
    """Fill the draft from the network that is nearest to the fibre. Raises `BadInput` if that is malformed."""
    draft.format, draft.listing = "RFC 8345", Listing.DIRECTED
    networks = [_unprefixed(network) for network in _networks(document)]
    linked = [network for network in networks if network.get("link")] or networks
    network = min(linked, key=_distance_from_fibre)
    draft.name = network.name("network-id")
    if len(linked) > 1:
        text = f"of {len(linked)} networks with links, only {quoted(draft.name)} is read"
        draft.remarks.warn("networks", network.place, text)
    sites = _read_nodes(network, networks, draft)
    links = network.several("link")
    if links and all(_word(link, "link-type") == "OTN-LINK" for link in links):
        raise network.place.bad('the links of this network are lightpaths, not fibres. Export "openroadm-topology".')
    named = {(n.name("network-id"), k.optional_name("link-id")): k for n in networks for k in n.several("link")}
    dark = {node.name("node-id") for node in network.several("node") if _is_down(node)}
    entries, down = [], set()
    for link in (link for link in links if _word(link, "link-type") in ("", _FIBRE)):
        under = _supports(link, named)
        if entry := _entry(link, under, sites, draft):
            entries.append(entry)
            if any(map(_is_down, (link, *under.values()))) or not dark.isdisjoint(_ends(link)):
                draft.remarks.warn("down", link.place, f"link {quoted(link.get('link-id'))} is down, so it is left out")
                down.add(id(entry))
    # A link that is down in one direction is of no use in the other.
    pairs = opposites(sorted(entries, key=lambda entry: id(entry) not in down)) if down else []
    down.update(id(entry) for pair in pairs if not down.isdisjoint(map(id, pair)) for entry in pair)
    for entry in (entry for entry in entries if id(entry) not in down):
        draft.add_link(entry)
    if down and not draft.links:
        raise network.place.bad("every link of this network is down or out of service")


def _networks(value: Any) -> Iterator[Record]:
    for record in value if isinstance(value, list) else [value]:
        if isinstance(record, Record):
            parts = {_local(key): part for key, part in record.items()}
            if "network-id" in parts:
                yield record
            else:
                for key in _WRAPPERS:
                    yield from _networks(parts.get(key))


def _local(key: str) -> str:
    return key.rpartition(":")[2]


def _unprefixed(value: Any) -> Any:
    if isinstance(value, Record):
        return value.rebuilt(_local, _unprefixed)
    return [_unprefixed(item) for item in value] if isinstance(value, list) else value


def _word(record: Record, key: str) -> str:
    return _local(record.optional_name(key) or "").upper()


def _below(value: Any, key: str) -> Iterator[Record]:
    """The records under this key, at any depth. Versions of the models differ in how deep they put things."""
    for record in value if isinstance(value, list) else [value]:
        if isinstance(record, Record):
            for name, part in record.items():
                yield from record.several(name) if name == key else _below(part, key)


def _distance_from_fibre(network: Record) -> tuple[int, bool, int]:
    links = network.several("link")
    words = f"{network.get('network-types')} {network.get('network-id')}".lower()
    layer = next((at for at, marks in enumerate(_LAYERS) if re.search(marks, words)), len(_LAYERS))
    if any(_word(link, "link-type") == _FIBRE for link in links):
        layer = -1
    elif layer == len(_LAYERS) and re.search(_PACKET_LAYERS, words):
        layer += 1
    return layer, "supporting-network" in network, -len(links)


def _read_nodes(network: Record, networks: list[Record], draft: Draft) -> Mapping[str, str | None]:
    """Add the nodes. Gives the node that each `node-id` belongs to; None for a transponder or the like."""
    nodes = network.several("node")
    # OpenROADM lists the parts of a ROADM, where other models list the whole.
    split = any(_word(node, "node-type") in _PARTS_OF_A_ROADM for node in nodes)
    split = split or any(_word(link, "link-type") == _FIBRE for link in network.several("link"))
    whole = {str(node.get("node-id")): node for other in networks for node in other.several("node")}
    fibres = [link for link in network.several("link") if _word(link, "link-type") in ("", _FIBRE)]
    on_fibre = {end for link in fibres for end in _ends(link)}
    sites: dict[str, str | None] = {}
    for node in nodes:
        id, kind = node.name("node-id"), _word(node, "node-type")
        if id in sites:
            raise node.place.bad(f"node {quoted(id)} is listed twice")
        if kind in _PARTS_OF_A_ROADM or (split and id in on_fibre and not re.search(_TRANSPONDER, kind)):
            roadm = sites[id] = _roadm_of(node)
            if roadm not in draft.nodes:
                draft.add_node(_node(whole.get(roadm, node), roadm))
            draft.remarks.note("Each ROADM is a node, with its degrees and add-drop groups. A transponder is not one.")
        elif split:
            sites[id] = None
        else:
            sites[id] = id
            draft.add_node(_node(node, id))
    return sites


def _roadm_of(part: Record) -> str:
    """Of a degree's supporting nodes, the one in the CLLI network is its building, which may hold several ROADMs."""
    supports = [each for each in part.several("supporting-node") if "clli" not in each.name("network-ref").lower()]
    best = max(supports, key=lambda each: each["network-ref"] == "openroadm-network", default=None)
    # Some exports give a degree no support, or only itself.
    return re.sub(r"(?<=.)-(?:DEG|SRG)[0-9]+$", "", best.name("node-ref") if best else part.name("node-id"))


def _node(node: Record, id: str) -> NodeEntry:
    te = node.part("te")
    position = te.part("geolocation") or node.part("geo-location")
    known = Record(position.place, ((key, position.get(key)) for key in ("longitude", "latitude")))
    known["name"] = te.part("te-node-attributes").get("name")
    entry = node_entry(known, id)
    entry.place = node.place
    return entry


def _ends(link: Record) -> tuple[str | None, str | None]:
    return link.part("source").optional_name("source-node"), link.part("destination").optional_name("dest-node")


def _is_down(record: Record) -> bool:
    """By the TE topology's statuses (RFC 8795), or OpenROADM's states, of a link or a node."""
    te = record.part("te")
    parts = (record, te, te.part("te-link-attributes"), te.part("te-node-attributes"))
    return any(_word(part, key) in _DOWN for part in parts for key in _STATES if key in part)


def _supports(link: Record, named: Mapping[tuple[str, str | None], Record]) -> dict[str, Record]:
    """The links that this one rides on, through all layers, as `network/link`. One that the file lacks is empty."""
    found, queue = {}, [link]
    for each in (each for upper in queue for each in upper.several("supporting-link")):
        key = each.optional_name("network-ref") or "", each.name("link-ref")
        if (name := "/".join(filter(None, key))) not in found:
            found[name] = named.get(key, Record(each.place))
            queue.append(found[name])
    return found


def _entry(
    link: Record, under: Mapping[str, Record], sites: Mapping[str, str | None], draft: Draft
) -> LinkEntry | None:
    ends = _ends(link)
    if ends[0] is None or ends[1] is None or (sites and not all(end in sites for end in ends)):
        # The model allows this, for a link to another domain.
        text = f"dropped link {quoted(link.get('link-id'))}: one of its ends is not a node of this network"
        draft.remarks.warn("loose", link.place, text)
        return None
    a, b = sites.get(ends[0], ends[0]), sites.get(ends[1], ends[1])
    if a is None or b is None or (a == b and ends[0] != ends[1] and not _word(link, "link-type")):
        return None  # a patch cord inside a site
    spans = (*_risk_groups([link, *under.values()], draft), *under)
    return LinkEntry(link.place, a, b, km=_km(link), spans=spans)


def _km(link: Record) -> float | None:
    if km := link.number("link-length"):
        return km
    lengths = [(section.number("SRLG-length") or 0) / 1000 for section in _below(link, "link-concatenation")]
    lengths = lengths or [fibre.number("length") or 0 for fibre in _below(link, "fiber")]
    return round(math.fsum(lengths), 6) if lengths and all(lengths) else None  # a part of the length would mislead


def _risk_groups(links: list[Record], draft: Draft) -> tuple[str, ...]:
    groups = [id for section in _below(links, "link-concatenation") if (id := section.optional_name("SRLG-Id"))]
    if "0" in groups:  # TransportPCE's own topologies give it to every link
        draft.remarks.note("SRLG-Id 0 is read as no group.")
    groups = [id for id in groups if id != "0"]
    for listed in _below(links, "te-srlgs"):
        groups += listed.names("value")
    return tuple(groups)
