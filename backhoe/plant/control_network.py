"""The network that carries signalling and control: how long a message takes over it, and who can be reached."""

import math
from collections.abc import Collection, Mapping

from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.fibre_graph import FibreGraph
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.timing import Timing


class ControlNetwork:
    """Messages follow the links that are whole. Raises `BadInput` if the controller is at an unknown node.

    Out of band there is always a way: a message that the cuts leave no route takes as long as it would without them.
    In fibre it does not arrive.
    """

    def __init__(self, network: Network, timing: Timing) -> None:
        self._network, self._in_fibre = network, timing.in_fibre
        at_node = timing.process_ms + timing.signal_ms
        self._graph = FibreGraph(network)
        self._hop_times = [at_node + timing.fibre_ms(link.length) for link in self._graph.links]
        try:
            named = timing.controller_at and network.find_node(timing.controller_at)
        except BadInput as error:
            raise BadInput(f"--controller-at: {error}") from None
        self.controller_at = (named or self._most_central()) if self._in_fibre else None

    def notice_delays(
        self, ends: Mapping[str, float], down: Collection[str], offline: Collection[str]
    ) -> dict[str, float]:
        """When news of a link reaches each node, if its two `ends` send it at these times. The first to come counts."""
        speakers = {end: ms for end, ms in ends.items() if end not in offline}
        # In fibre each agent passes a notice on, so one that is stopped is in the way too.
        delays = self._quickest(speakers, down, offline if self._in_fibre else ())
        if len(delays) < len(self._network.node) and not self._in_fibre:
            return self._quickest(ends) | delays
        return delays

    def control_delays(self, down: Collection[str]) -> dict[str, float]:
        """In fibre, the delay between the controller and each node that it can still reach."""
        return self._quickest({self.controller_at: 0.0}, down) if self.controller_at else {}

    def _quickest(
        self, starts: Mapping[str, float], down: Collection[str] = (), silent: Collection[str] = ()
    ) -> dict[str, float]:
        def hop_time(fibre: int) -> float:
            link, node = self._graph.fibres[fibre]
            return math.inf if link in down or node in silent else self._hop_times[fibre]

        return {node: round(delay, 6) for node, delay in self._graph.costs_from(starts, hop_time).items()}

    def _most_central(self) -> str:
        """The node that reaches the most others, and the furthest of them soonest. The first listed wins a tie."""

        def remoteness(node: str) -> tuple[int, float]:
            delays = self._quickest({node: 0.0})
            return -len(delays), max(delays.values())

        return min(self._network.node, key=remoteness)
