"""Short Full Path Protection: a short cycle round each working link and a long one round the route, for any two cuts.

Feng, Long, Kamal and Ruan, "Two-Link Failure Protection in WDM Mesh Networks with p-Cycles", section 4.2.
"""

from collections.abc import Sequence
from functools import reduce
from operator import or_

from backhoe_controller.plan.model import Plan
from backhoe_controller.planners.cycles import printed
from backhoe_controller.planners.cycles.sharing import Ring
from backhoe_controller.planners.cycles.two_link import TwoLinkProvisioner, Variant
from backhoe_controller.routing.cycles import closed
from backhoe_wdm.model.network import Demand, Fibre, Network, Route

_SHORTS_TRIED = 3


def plan(
    network: Network, demands: Sequence[Demand], *, signalling: bool = False, variant: Variant = "backhoe"
) -> Plan:
    """Admit the demands in turn, and reject those whose cycles find no room. The options are those of `online`."""
    return online(network, signalling=signalling, variant=variant).plan_for(demands)


def online(network: Network, *, signalling: bool = False, variant: Variant = "backhoe") -> TwoLinkProvisioner:
    """Return a provisioner that holds no demand yet.

    With `signalling` a head end hears of far cuts and feeds one segment; without, it feeds both. The `paper` variant
    is Algorithm 2 as printed.
    """
    protect = printed.short_full_path if variant == "paper" else _protect
    return TwoLinkProvisioner(network, signalling, protect, variant)


def _protect(state: TwoLinkProvisioner, connection: str, path: list[Fibre]) -> bool:
    """Laid cycles where two will do. The other links get the long cycle and a short one, or else SPPP's pair."""
    on_route = state.sharing.mask(fibre.link for fibre in path)
    left = {
        fibre: {terms.blocked_by for terms in state.sharing.clear_of(halves, on_route)}
        for fibre in path
        if (halves := state.reuse(connection, fibre)) is not None
    }
    mark = state.sharing.mark()
    long = _long_cycle(state, path, left) if left and len(path) > 1 else None
    if all((long and _pair_with(state, connection, fibre, long)) or state.cover(connection, fibre) for fibre in left):
        return True
    # The long cycle may have taken channels that the short ones needed.
    state.sharing.undo(mark)
    return long is not None and all(state.cover(connection, fibre) for fibre in left)


def _long_cycle(state: TwoLinkProvisioner, path: list[Fibre], halves: dict[Fibre, set[int]]) -> Ring | None:
    """The working route backwards, closed by a way from source to target that keeps off the short cycles' segments.

    `halves` has, for each fibre, the cuts that block each laid segment that keeps off the route.
    """
    route = tuple(fibre.link for fibre in path)
    source, *transit, target = state.network.nodes_along(path[0].source, route)
    avoid = state.links_at(transit) | state.sharing.mask(x for f in halves for x in state.ways.shunned(f.link))
    wishes = [
        [cuts & ~state.excused(fibre) for cuts in sorted(shorts, key=int.bit_count)[:_SHORTS_TRIED]]
        for fibre, shorts in halves.items()
        if shorts
    ]
    if len({source, *transit, target}) <= len(route) or not (way := _way_back(state, source, target, avoid, wishes)):
        return None
    long = state.sharing.draft(closed(state.network, source, way + route[::-1]))
    return long if state.ways.has_room(long.fibres) else None


def _way_back(state: TwoLinkProvisioner, source: str, target: str, avoid: int, wishes: list[list[int]]) -> Route | None:
    """The shortest way that keeps off `avoid` and, of each list of masks in turn, off the first that leaves a way."""
    # Most often every first wish can be met, and then one search is enough.
    if way := state.ways.way(source, target, reduce(or_, [masks[0] for masks in wishes], avoid)):
        return way
    if not (way := state.ways.way(source, target, avoid)):
        return None
    for masks in wishes:
        for mask in masks:
            if other := state.ways.way(source, target, avoid | mask) if mask & state.sharing.mask(way) else way:
                way, avoid = other, avoid | mask
                break
    return way


def _pair_with(state: TwoLinkProvisioner, connection: str, fibre: Fibre, long: Ring) -> bool:
    """Cover the fibre with the long cycle and a short one, laid or new, unless two laid ones will do by now."""
    shorts = state.reuse(connection, fibre)
    if shorts is None:
        return True
    half = state.sharing.terms(long.offers[fibre])
    if half is None or not (long.rides or state.ways.has_room(long.fibres)):
        return False
    if not state.within(half.offer, state.allowance(connection, fibre)):
        return False
    excused = state.excused(fibre)
    partners = state.sharing.clear_of(shorts, half.blocked_by & ~excused)
    chosen = next(([short, half] for short in partners if state.sharing.compatible(short, half, excused)), [])
    if not chosen:
        with state.holding(long):
            chosen = state.one_new(connection, fibre, [half])
    if chosen:
        state.sharing.take(connection, fibre, chosen)
    return bool(chosen)
