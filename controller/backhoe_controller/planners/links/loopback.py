"""WDM loopback (Médard, Finn and Barry, "WDM loop-back recovery in mesh networks").

The links are given directions so that every node can reach every other. A link's backup then runs against its own
direction, over links taken in theirs. The opposite fibres carry the mirror image.
"""

import math

from backhoe_controller.planners.links.backups import Backups, Costs, shortest_backup
from backhoe_controller.routing.routes import shortest_route
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Link, Network, Route


def loopback(network: Network, costs: Costs) -> Backups:
    """Return one backup for each link but the bridges. All follow one direction for each link, or its mirror image."""
    leaves: dict[str, str] = {}  # for each link that has a direction, the node that it leaves

    def way_back(link: Link, start: str) -> Route | None:
        cost = costs(link)

        def directed(hop: Link, node: str) -> float:
            return cost(hop, node) if leaves.get(hop.id, node) == node else math.inf

        return shortest_route(network, link.other(start), start, directed, avoid=(link.id,))

    # Direct the links a cycle at a time, short cycles first. A link with no direction yet can always be put on a
    # directed cycle one way or the other (Boesch and Tindell), and the cycles leave every node able to reach the rest.
    bridges = set(Cuts(network).bridges)
    links = [link for link in network.links if link.id not in bridges]
    for link in sorted(links, key=lambda link: len(shortest_backup(network, link, costs(link)) or ())):
        if link.id not in leaves:
            ways = {start: route for start in (link.a, link.b) if (route := way_back(link, start))}
            start = min(ways, key=lambda start: len(ways[start]))
            leaves[link.id] = start
            leaves.update(network.fibres_along(link.other(start), ways[start]))

    backups = {}
    for link in links:
        route = way_back(link, leaves[link.id])
        assert route is not None
        backups[link.id] = (route[::-1] if leaves[link.id] == link.a else route,)
    return backups
