"""How long the controller waits before it plans: for the other end's alarm, and for the nodes' own recovery."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Set

from backhoe_wdm.model.control_network import ControlNetwork
from backhoe_wdm.model.fibre_graph import FibreGraph
from backhoe_wdm.model.link_reports import Reports
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.program import Detour, Program
from backhoe_wdm.model.timing import Nanoseconds, Timing, ns
from backhoe_wdm.model.walk import Walk

_LEAST_MS = 0.001  # even with no times at all, each effect comes after its cause


class Patience:
    """The waits that follow from a network, its timing, and the routes in these first programs.

    Attributes:
        recovery: How long the nodes may take to recover from a failure. They send their inventories after that.
    """

    def __init__(self, network: Network, timing: Timing, programs: Iterable[Program]) -> None:
        self._network, self._timing, self._control = network, timing, max(1, ns(timing.control_ms))
        self._in_fibre = ControlNetwork(network, timing) if timing.in_fibre else None
        at_node = timing.process_ms + timing.signal_ms + timing.switch_ms + _LEAST_MS
        graph = FibreGraph(network)
        hop = {link.id: at_node + timing.fibre_ms(link.length) for link in network.links}
        # Twice the way to the furthest node is at least as long as the way between any two.
        ways = graph.costs_from(dict.fromkeys([*network.node][:1], 0), lambda fibre: hop[graph.links[fibre].id])
        routes = {route.links for program in programs for detour in program.detours for route in detour.routes}
        longest = max([2 * max(ways.values(), default=0), *(sum(map(hop.__getitem__, route)) for route in routes)])
        self.recovery = ns(1.25 * (longest + at_node) + timing.compute_ms) + 3 * self.to_reach(None, ())

    def to_reach(self, nodes: Collection[str] | None, down: Collection[str]) -> Nanoseconds:
        """Return how long a message takes to or from the furthest of these nodes, or with None of all."""
        delays = self._in_fibre.control_delays(down) if self._in_fibre else {}
        return self._control + max([ns for node, ns in delays.items() if nodes is None or node in nodes], default=0)

    def to_switch(self, programs: Mapping[str, Program], sent: Mapping[str, Program]) -> Nanoseconds:
        """Return how much longer than for one cross-connect a node may switch, once it is `sent` its next program.

        It carries out its orders in turn, so that includes what the detours of the present `programs` may have ordered.
        """
        if not (self._timing.extra_switch_ms and sent):
            return 0
        passing: Counter[str] = Counter()
        for detour in (detour for program in programs.values() for detour in program.detours):
            passing.update(
                dict.fromkeys((node for route in detour.routes for node in route.nodes), len(detour.sources))
            )
        batches = [passing[node] + len(programs[node].regenerators) for node in sent]
        for node, new in sent.items():
            batches.append(len({out for out, _ in {*new.cross_connects} ^ {*programs[node].cross_connects}}))
        return max(max(batches) - 1, 0) * ns(self._timing.extra_switch_ms)

    def both_ends_heard(self, reports: Reports, down: Collection[str], offline: Collection[str]) -> Nanoseconds:
        """Return by when both ends of each link should have spoken. Only then is it known which fibres are dark."""
        deadline = 0
        for id, said in reports.items():
            link = self._network.link[id]
            other = link.other(said[0].node)
            if (len(said) < 2 or said[0].down != said[1].down) and other not in offline:
                defect = ns(self._timing.process_ms + self._timing.fibre_ms(link.length))
                deadline = max(deadline, said[0].since + defect + self.to_reach([other], down))
        return deadline


def nodes_act(programs: Iterable[Program], was_down: Set[str], down: Set[str]) -> bool:
    """Return whether the nodes will move some traffic by themselves, now that other links are down."""
    for program in programs:
        for detour in program.detours:
            route = _route_in_use(detour, down)
            if route != _route_in_use(detour, was_down) and (route or not was_down <= down):
                return True
    return False


def _route_in_use(detour: Detour, down: Set[str]) -> Walk | None:
    if detour.triggers and down.isdisjoint([fibre.link for fibre in detour.triggers]):
        return None
    return next((route for route in detour.routes if down.isdisjoint(route.links)), None)
