"""The cycles in a plan file, and the covers that use them."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

from backhoe.formats.plans.entries import find_link, read_node
from backhoe.formats.readers.native import warn_of_strays
from backhoe.formats.remarks import Remarks
from backhoe.formats.routes import end_of, links_through
from backhoe.formats.syntax.limits import MAX_ITEMS
from backhoe.formats.syntax.record import Record, quoted
from backhoe_controller.plan.document.cycles import turned_cycle
from backhoe_controller.plan.model import Cycle, Plan, Segment
from backhoe_controller.routing.covering import Covering
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Fibre, Network, Route


def read_cycles(entries: list[Record], network: Network, remarks: Remarks) -> tuple[tuple[Cycle, ...], frozenset[str]]:
    """Return every copy, each way round, and the ids of those that the file had no id for."""
    ranked: dict[str, tuple[float, Cycle]] = {}
    fresh: list[Cycle] = []
    hops = 0
    for entry in entries:
        warn_of_strays(entry, ("links", "nodes", "copies", "one_way", "start", "members"), remarks)
        start, links = _trail(entry, network)
        copies = 1 if (stated := entry.count("copies")) is None else stated
        if (hops := hops + copies * len(links)) > MAX_ITEMS:
            raise entry.at("copies").bad(f"the cycles take more channels than the limit of {MAX_ITEMS:,}")
        for reverse in (False,) if entry.flag("one_way") else (False, True):
            members = [member for member in entry.records("members") if member.flag("reverse") == reverse][:copies]
            members = [member for member in members if member.name("id") not in ranked]  # a line that was copied
            for member in members:
                shift = (member.count("shift") or 0) % len(links)
                cycle = turned_cycle(network, member.name("id"), start, links, shift, reverse)
                ranked[cycle.id] = member.count("rank") or 0, cycle
            fresh += [turned_cycle(network, "", start, links, 0, reverse)] * (copies - len(members))
    ids = (id for n in itertools.count(1) if (id := f"p{n}") not in ranked)
    fresh = [replace(cycle, id=next(ids)) for cycle in fresh]
    saved = [cycle for _, cycle in sorted(ranked.values(), key=lambda pair: pair[0])]
    return (*saved, *fresh), frozenset(cycle.id for cycle in fresh)


def with_covers(document: Record, covering: Covering, links: Mapping[str, Record], remarks: Remarks) -> Plan:
    """Return the covering's plan with the file's covers. Raises `BadInput` for a backup that is on no cycle."""
    network, given = covering.network, {}
    for entry in document.records("covers"):
        warn_of_strays(entry, ("connection", "link", "head", "segments"), remarks)
        fibre = Fibre(find_link(network, entry.name("link"), entry.at("link")).id, read_node(entry, "head", network))
        given[entry.name("connection"), fibre] = [read_segment(s, network, remarks) for s in entry.records("segments")]
    covers = covering.settle(given, by_hand="covers" not in document)
    for link, route in covering.off_cycles:
        cause = f"backup {quoted(' '.join(route))} of link {quoted(link)} is not a stretch of any cycle"
        if link not in covering.outdated:
            raise links[link].at("backups").bad(f'{cause}. Add the cycle, or "detours: true" for a detour.')
        remarks.warn("outdated", links[link].at("backups"), f"{cause} now, and is dropped")
    return replace(covering.plan, covers=covers)


def read_segment(values: Record, network: Network, remarks: Remarks) -> Segment:
    """Return a segment as a file gives it. Whether it fits its cycle is for the caller to check."""
    warn_of_strays(values, ("cycle", "start", "hops", "yields_to"), remarks)
    yields_to = frozenset(find_link(network, id, values.at("yields_to")).id for id in values.names("yields_to"))
    return Segment(values.name("cycle"), values.count("start") or 0, values.count("hops") or 0, yields_to)


def _trail(entry: Record, network: Network) -> tuple[str, Route]:
    key = "nodes" if "nodes" in entry else "links"
    names, place = entry.names(key), entry.at(key)
    if len(names) < 2 or ("nodes" in entry and "links" in entry):
        raise place.bad('a cycle needs either "links" or "nodes", with at least two')
    if key == "nodes":
        links = links_through(network, names if names[0] == names[-1] else (*names, names[0]), place)
        starts = [network.names[names[0]]]
    else:
        links, first = names, find_link(network, names[0], place)
        starts = [first.a, first.b]
        # `start` only says which way round the cycle goes where its links leave that open.
        preferred = read_node(entry, "start", network) if "start" in entry else None
        following = network.link.get(names[1], first)
        starts.sort(key=lambda node: (first.other(node) not in (following.a, following.b), node != preferred))
    errors = []
    for start in starts:
        try:
            if (end := end_of(network, start, links, place)) != start:
                raise place.bad(f"the cycle does not close: it starts at {quoted(start)} and ends at {quoted(end)}")
            if len(set(network.fibres_along(start, links))) < len(links):
                raise place.bad("the cycle takes a link twice in the same direction")
            return start, links
        except BadInput as error:
            errors.append(error)
    raise errors[0]
