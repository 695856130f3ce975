"""GNPy's service requests, as demands."""

import re
from collections.abc import Iterable
from dataclasses import replace

from backhoe.formats.draft import Draft
from backhoe.formats.syntax.record import Place, Record, quoted
from backhoe_wdm.model.network import Demand

_KIND = re.compile(r"(?i)^(roadm|trx)[\s_]+(?=\S)")
_ENDS = (("source", "src-tp-id"), ("destination", "dst-tp-id"))


def site_of(uid: str) -> str:
    """`roadm Paris` or `trx_Paris` as `Paris`."""
    return _KIND.sub("", uid)


def read_requests(services: Record, draft: Draft) -> None:
    """Add a demand for each `path-request`. Raises `BadInput` for one that is malformed."""
    requests = []
    for request in services.records("path-request"):
        source, target = (request.name(key if key in request else other) for key, other in _ENDS)
        one_way, id = not request.flag("bidirectional"), request.optional_name("request-id") or ""
        bits = request.part("path-constraints").part("te-bandwidth").number("path_bandwidth")
        steps = request.part("explicit-route-objects").records("route-object-include-exclude")
        steps = sorted(steps, key=lambda step: step.number("index") or 0)
        hops = [step.part("num-unnum-hop") for step in steps]
        excludes = any("exclude" in str(step.get("explicit-route-usage")) for step in steps)
        strict = not excludes and all(str(hop.get("hop-type")).upper() == "STRICT" for hop in hops)
        via = tuple(hop.optional_name("node-id") or "?" for hop in hops)
        requests.append((request.place, Demand(source, target, 1, one_way, id, via, bits and bits / 1e9), strict))
    add_requests(requests, bool(services.entries("synchronization")), draft)


def add_requests(requests: Iterable[tuple[Place, Demand, bool]], kept_apart: bool, draft: Draft) -> None:
    """Add demands between uids, each with whether its route is strict: the elements that it must pass, not just may.

    They are for the draft's `for_network`, or else for its own nodes. GNPy would route some disjointly if `kept_apart`.
    """
    draft.routes_are_waypoints = True
    own = (name for node in draft.nodes.values() for name in (node.key, *node.more_aliases))
    known = dict.fromkeys(draft.for_network.names if draft.for_network else own)
    # The last wins. A ROADM's uid says more than a city, which may have several ROADMs.
    by_site = {site_of(name): name for name in sorted(known, key=lambda name: site_of(name) != name)}

    def node(uid: str) -> str:
        """A name of the node that a transceiver or a ROADM belongs to. Any other uid comes back as it is."""
        return uid if uid in known else by_site.get(site_of(uid), uid)

    for place, demand, strict in requests:
        source, target, gbps = node(demand.source), node(demand.target), demand.traffic or None
        strangers = [end for end in (source, target) if end not in known]
        if strangers and not draft.for_network:  # GNPy, too, loads a topology whatever its requests say
            draft.remarks.warn("request", place, f"dropped a request: {quoted(strangers[0])} is not a node")
            continue
        if not gbps:
            draft.remarks.note("A request with no bandwidth gets one channel.")
        if demand.route and not strict:
            draft.remarks.note("Loose route constraints and exclusions are not read: the scheme chooses those routes.")
        route = tuple(map(node, demand.route)) if demand.route and strict else None
        sized = replace(demand, source=source, target=target, route=route, traffic=gbps, in_gbps=bool(gbps))
        draft.add_demand(place, sized)
    if kept_apart:
        draft.remarks.note("Disjointness between requests is not read: the scheme protects each on its own.")
