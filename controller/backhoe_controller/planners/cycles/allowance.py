"""How much noise a segment may add to a lightpath before that lightpath needs a regenerator."""

import math
from collections.abc import Callable, Collection

from backhoe_controller.plan.protection import Stretch
from backhoe_controller.routing.routes import hop_cost, shortest_route
from backhoe_wdm.model.network import Link, Network, Route
from backhoe_wdm.physics.reach import Reach


def length_under(reach: Reach) -> Callable[[Link, str], float]:
    """Return the cost by which a way round is short: hops or, where fibres add noise, noise."""
    return hop_cost if reach.ideal else lambda link, _node: reach.noise[link.id]


def allowance(reach: Reach, route: Route, replaced: Collection[str], best: Collection[Route]) -> float:
    """Return the most noise that a segment may have if it replaces these links and the lightpath is to stay lit.

    `best` are the quietest segments that would protect the lightpath. If even they are too noisy it needs a regenerator
    whatever is chosen, so the allowance is infinite and capacity alone decides. It is infinite under ideal optics too.
    """
    left = reach.limit - reach.along(link for link in route if link not in replaced)
    return left if all(reach.along(way) <= left for way in best) else math.inf


class QuietestWays:
    """The best single way round each stretch of a network: the quietest, or under ideal optics the shortest."""

    def __init__(self, network: Network) -> None:
        self.network, self.reach = network, Reach(network)
        self._ways: dict[Stretch, Route | None] = {}

    def way(self, stretch: Stretch) -> Route | None:
        """Return the best way from the stretch's head to its tail, or None if there is none."""
        if stretch not in self._ways:
            tail, cost = stretch.tail(self.network), length_under(self.reach)
            self._ways[stretch] = shortest_route(
                self.network, stretch.head, tail, cost, stretch.off_limits(self.network)
            )
        return self._ways[stretch]

    def allowance(self, route: Route, stretch: Stretch) -> float:
        """Return `allowance` for one segment round a stretch of the route."""
        way = None if self.reach.ideal else self.way(stretch)
        return math.inf if way is None else allowance(self.reach, route, stretch.links, [way])
