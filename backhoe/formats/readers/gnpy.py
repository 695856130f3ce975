"""GNPy's topology JSON, in its plain or its YANG style.

A node is a ROADM, and a link is the chain of fibres and amplifiers between two.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from backhoe.formats.columns import KM_PER
from backhoe.formats.directions import LinkEntry, Listing
from backhoe.formats.draft import Draft, NodeEntry
from backhoe.formats.equipment import element_text, line_text
from backhoe.formats.geography import Positions
from backhoe.formats.readers.gnpy_services import read_requests, site_of
from backhoe.formats.syntax.record import Record, not_found, quoted

_MODULE = re.compile(r"gnpy-[\w-]+:")
_LONGEST_ROADM = 20_000  # characters of settings. Each of its links holds a copy, so reading would not stay linear.


def is_gnpy(document: Record) -> bool:
    """Whether the document is a GNPy topology, a list of GNPy service requests, or both."""
    wrappers = ("gnpy-network-topology:topology", "gnpy-path-computation:services", "gnpy-api:api")
    return any(key in document for key in ("elements", "path-request", *wrappers))


def read_gnpy(document: Record, draft: Draft) -> None:
    """Fill the draft with the document's topology and service requests. Raises `BadInput` if either is malformed."""
    draft.format = "GNPy"
    document = _without_yang(document)
    document = document.part("api") or document
    topology, services = document.part("topology") or document, document.part("services") or document
    if "elements" in topology:
        for element in topology.records("elements"):
            _plain_params(element.part("params"))
        read_topology(topology, draft)
    elif not draft.for_network:
        raise document.place.bad("these are GNPy service requests, not a network. Give them with --demands.")
    read_requests(services, draft)


def read_topology(topology: Record, draft: Draft, cables: Mapping[str, str] | None = None) -> None:
    """Fill the draft from `elements` and `connections`. `cables` gives the cable that holds a fibre, by its uid."""
    draft.listing, draft.positions = Listing.DIRECTED, Positions.USUALLY_DEGREES
    draft.name = topology.optional_name("network_name") or draft.name
    elements: dict[str, Record] = {}
    for element in topology.records("elements"):
        if elements.setdefault(element.name("uid"), element) is not element:
            raise element.at("uid").bad(f"element {quoted(element['uid'])} is listed twice")
    kind = {uid: element.name("type").lower() for uid, element in elements.items()}
    lines = _Lines(elements, cables or {}, draft)
    roadm_of: dict[str, str] = {}
    for connection in topology.records("connections"):
        ends = connection.name("from_node"), connection.name("to_node")
        for key, uid in zip(("from_node", "to_node"), ends, strict=True):
            if uid not in elements:
                raise not_found("element", uid, elements, connection.at(key))
        if (by_kind := {kind[uid]: uid for uid in ends}).keys() == {"roadm", "transceiver"}:
            roadm_of[by_kind["transceiver"]] = by_kind["roadm"]
        else:
            lines.onward[ends[0]][ends[1]] = None
    # A transceiver that sits on the line itself, with no ROADM, is a node too.
    for uid, element in elements.items():
        if kind[uid] == "roadm" or (kind[uid] == "transceiver" and uid not in roadm_of):
            draft.add_node(_node(uid, element))
            lines.add_end(uid)
    for client, roadm in roadm_of.items():
        if site_of(client) != site_of(roadm):  # service requests name a node by its transceiver
            draft.nodes[roadm].more_aliases.append(client)
    for start in draft.nodes:
        for first in lines.onward[start]:
            if link := lines.follow(start, first):
                draft.add_link(link)
    for uid, element in elements.items():
        if kind[uid].endswith("fiber") and uid not in lines.passed:
            draft.remarks.warn("loose", element.place, f"dropped {quoted(uid)}: no ROADM feeds it")
    draft.remarks.note("Each ROADM is a node, and each chain of fibres and amplifiers between two is a link.")


@dataclass
class _Lines:
    """The elements, and which follows which."""

    elements: Mapping[str, Record]
    cables: Mapping[str, str]
    draft: Draft
    onward: defaultdict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    passed: set[str] = field(default_factory=set)
    ends: dict[str, str] = field(default_factory=dict)  # each node's element, as `Link.equipment` holds it

    def add_end(self, uid: str) -> None:
        element = self.elements[uid]
        if len(text := element_text(element)) > _LONGEST_ROADM:
            self.draft.remarks.warn("params", element.place, f"the params of {quoted(uid)} are too long to keep")
            text = element_text(Record(element.place, (item for item in element.items() if item[0] != "params")))
        self.ends[uid] = text

    def follow(self, start: str, uid: str) -> LinkEntry | None:
        """The link from a node, through the element `uid`, to the next node. None if it leads nowhere."""
        link, line, cables = LinkEntry(self.elements[uid].place, start, ""), [self.ends[start]], []
        while uid not in self.ends:
            element, following = self.elements[uid], self.onward[uid]
            if uid in self.passed or len(following) > 1:
                raise element.place.bad(f"the line branches or loops at {quoted(uid)}, which is not a ROADM")
            self.passed.add(uid)
            if not following:
                text = f"dropped the line that ends at {quoted(uid)}: it reaches no ROADM"
                self.draft.remarks.warn("loose", element.place, text)
                return None
            if (km := _km(uid, element)) is not None:
                link.km = round((link.km or 0) + km, 6)
            if uid in self.cables:
                cables.append(self.cables[uid])
            line.append(element_text(element))
            uid = next(iter(following))
        link.b, link.spans, link.equipment = uid, tuple(cables), (line_text([*line, self.ends[uid]]),)
        return link


def _km(uid: str, element: Record) -> float | None:
    params = element.part("params")
    if (length := params.number("length")) is None:
        if element.name("type").lower().endswith("fiber"):
            raise params.place.bad(f"fibre {quoted(uid)} has no length")
        return None
    unit = (params.optional_name("length_units") or "km").lower()
    if unit not in KM_PER:
        raise params.at("length_units").bad(f"length_units must be km or m, not {quoted(unit)}")
    return length * KM_PER[unit]


def _node(uid: str, element: Record) -> NodeEntry:
    location = element.part("metadata").part("location")
    lon, lat = location.number("longitude", signed=True), location.number("latitude", signed=True)
    label = location.optional_name("city") or site_of(uid)
    placed = None not in (lon, lat) and (lon or lat)  # GNPy writes 0, 0 where it has no position
    return NodeEntry(element.place, uid, label, point=(lon or 0, lat or 0) if placed else None)


def _without_yang(value: Any) -> Any:
    """YANG's JSON (RFC 7951) puts a module's name before keys and identities, and writes an empty value as [null]."""
    if isinstance(value, Record):
        return value.rebuilt(_without_yang, _without_yang)
    if isinstance(value, list):
        return None if value == [None] else [_without_yang(item) for item in value]
    return value[module.end() :] if isinstance(value, str) and (module := _MODULE.match(value)) else value


def _plain_params(params: Record) -> None:
    """YANG has no mappings with free keys, so it lists what the plain style maps. Turn those lists back."""
    for key in ("per_degree_power_targets", "per_degree_design_bands_targets"):
        for target in params.records(key):
            for setting in [setting for setting in target if setting != "degree_uid"]:
                name = setting if setting.startswith("per_degree_") else f"per_degree_{setting}"
                params[name] = params.part(name)
                params[name][target.name("degree_uid")] = target[setting]
        params.pop(key, None)
    if losses := params.records("loss_coef_per_frequency"):
        params["loss_coef"] = _columns(losses, frequency="frequency", value="loss_coef_value")
        del params["loss_coef_per_frequency"]
    if gains := (raman := params.part("raman_coefficient")).records("g0_per_frequency"):
        raman.update(_columns(gains, frequency_offset="frequency_offset", g0="g0"))
        del raman["g0_per_frequency"]


def _columns(rows: list[Record], **keys: str) -> dict[str, list[Any]]:
    return {name: [row.get(key) for row in rows] for name, key in keys.items()}
