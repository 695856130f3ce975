"""Detours round nodes, for `protect=node`.

A node cannot tell a dead neighbour from a cut link. So when link u-v goes dark, u sends the traffic that would pass
through v straight to the node after it, by a route that keeps off v. Traffic that ends at v takes the link's backup.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.protection import Protection, Stretch
from backhoe_controller.planners.links.backups import Costs
from backhoe_controller.routing.routes import Cost, most_disjoint_pair, shortest_route
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Network, Route

MUTUAL = 1e3  # in hops: dearer than a long way round, but cheaper than a link with no room


def protect_nodes(plan: Plan, network: Network, costs: Costs) -> Plan:
    """Return the plan with a detour round each node that a connection passes through, over the links of `network`.

    Traffic through a node that has no way round keeps its link's backup. The pool is not sized here.
    """
    transits = dict.fromkeys(
        Stretch(fibre.source, (fibre.link, onward.link))
        for connection in plan.connections
        for start, route in connection.lightpaths()
        for fibre, onward in pairwise(plan.network.fibres_along(start, route))
        if fibre.link in network.link and onward.link in network.link
    )
    backed_up = defaultdict[str, set[str]](set)
    for fibre, backup in plan.bypasses.items():
        for hop in () if backup.mode.notices else backup.paths[0]:
            backed_up[hop].add(fibre.link)
    protections = []
    for stretch in sorted(transits):
        link = network.link[stretch.links[0]]
        # Without notices, the cut of a link that this one backs up would send the detour back over this one.
        cost = _dearer(costs(link), dict.fromkeys(backed_up[link.id], MUTUAL))
        if routes := _ways_round(network, stretch, cost, plan.announces):
            protections.append(Protection(None, stretch, routes, plan.link_mode))
    return replace(plan, protections=tuple(protections))


def pairs_lost(plan: Plan) -> list[tuple[str, ...]]:
    """Return the survivable pairs of links whose cuts defeat a detour, in a plan without notices.

    A detour is lost if it meets a second cut whose backup leads back over the first.
    """
    cuts = Cuts(plan.network)
    crossings = {(p.stretch.links[0], hop) for p in plan.all_protections for hop in p.paths[0]}
    back = {(hop, fibre.link) for fibre, backup in plan.bypasses.items() for hop in backup.paths[0]}
    lost = (pair for pair in crossings & back if not cuts.splits(pair))
    return sorted({tuple(sorted(pair)) for pair in lost})


def _dearer(cost: Cost, extra: Mapping[str, float]) -> Cost:
    return lambda link, node: cost(link, node) + extra.get(link.id, 0)


def _ways_round(network: Network, stretch: Stretch, cost: Cost, notices: bool) -> tuple[Route, ...]:
    """A route that keeps off the node. With notices, more follow for a second cut, and these may pass through it."""
    head, tail = stretch.head, stretch.tail(network)
    first = shortest_route(network, head, tail, cost, stretch.off_limits(network))
    if not first or not notices:
        return (first,) if first else ()
    if second := shortest_route(network, head, tail, cost, {stretch.links[0], *first}):
        return first, second
    return tuple(dict.fromkeys((first, *most_disjoint_pair(network, head, tail, cost, stretch.links[:1]))))
