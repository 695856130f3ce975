"""What a link's backup costs, and the simplest ways to choose one."""

from collections import Counter
from collections.abc import Callable, Mapping

from backhoe_controller.routing.routes import Cost, hop_cost, most_disjoint_pair, shortest_route
from backhoe_wdm.model.network import Fibre, Link, Network, Route
from backhoe_wdm.physics.reach import Reach

# Dearer than any route, and than any penalty that negotiation adds, but not forbidden: a poor backup beats none.
SHARED_SPAN = 1e7
NO_ROOM = 1e5
HOPS_PER_REACH = 20  # what as much noise as a receiver can bear costs, in hops

Costs = Callable[[Link], Cost]
"""For a link, what the hops of its backup cost."""

Backups = Mapping[str, tuple[Route, ...]]
"""For each link's id, its backups from its a to its b, best first."""

Planner = Callable[[Network, Costs], Backups]
"""Chooses the backups of all the links of a network."""


def backup_costs(network: Network, working: Counter[Fibre]) -> Costs:
    """Return costs that keep a backup short, quiet, off its own link's spans and off links with no room for it."""
    load = {link.id: max(working[fibre] for fibre in link.fibres) for link in network.links}
    reach = Reach(network)
    length = {link.id: hop_cost(link) + HOPS_PER_REACH * reach.noise[link.id] / reach.limit for link in network.links}

    def costs(protected: Link) -> Cost:
        fated = network.sharing_a_span(protected.id)

        def cost(link: Link, _node: str) -> float:
            full = link.channels is not None and load[link.id] + load[protected.id] > link.channels
            return length[link.id] + SHARED_SPAN * (link.id in fated) + NO_ROOM * full

        return cost

    return costs


def shortest_backup(network: Network, link: Link, cost: Cost) -> Route | None:
    """Return the cheapest other route between the link's ends, or None if the link is a bridge."""
    return shortest_route(network, link.a, link.b, cost, avoid=(link.id,))


def shortest(network: Network, costs: Costs) -> Backups:
    """Return the cheapest backup of each link that has one."""
    routes = {link.id: shortest_backup(network, link, costs(link)) for link in network.links}
    return {link: (route,) for link, route in routes.items() if route}


def backup_pairs(network: Network, costs: Costs) -> Backups:
    """Return two backups for each link that share only what they must, so that any survivable second cut spares one.

    If the first shares a span with its link, a route that does not is put before both.
    """
    backups = {}
    for link in network.links:
        routes = most_disjoint_pair(network, link.a, link.b, costs(link), avoid=(link.id,))
        fated = network.sharing_a_span(link.id)
        if routes and not fated.isdisjoint(routes[0]):
            clear = shortest_route(network, link.a, link.b, costs(link), avoid=fated)
            routes = (clear, *routes) if clear else routes
        backups[link.id] = routes
    return backups
