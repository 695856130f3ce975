"""The network that carries signalling and control: how long a message takes over it, and who can be reached."""

import math
from collections.abc import Collection

from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.fibre_graph import FibreGraph
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.timing import Nanoseconds, Timing, ns


class ControlNetwork:
    """Messages take the quickest route over the links that are whole. Raises `BadInput` for an unknown controller site.

    Out of band there is always a way: a message that the cuts leave no route takes as long as it would without them.
    In fibre it does not arrive.
    """

    def __init__(self, network: Network, timing: Timing) -> None:
        self._network, self._graph = network, FibreGraph(network)
        at_node = timing.process_ms + timing.signal_ms
        self._hop_times: list[float] = [ns(at_node + timing.fibre_ms(link.length)) for link in self._graph.links]
        self._fibres = {link.id: [self._graph.number[fibre] for fibre in link.fibres] for link in network.links}
        try:
            named = timing.controller_at and network.find_node(timing.controller_at)
        except BadInput as error:
            raise BadInput(f"--controller-at: {error}") from None
        self.controller_at = (named or self._most_central()) if timing.in_fibre else None

    def delays_out_of_band(self, sender: str, down: Collection[str]) -> dict[str, Nanoseconds]:
        """Return how long a message takes from one node to each that it has ever had a route to."""
        delays = self._quickest(sender, down)
        return delays if len(delays) == len(self._network.node) else self._quickest(sender) | delays

    def control_delays(self, down: Collection[str]) -> dict[str, Nanoseconds]:
        """Return, in fibre, the delay between the controller and each node that it can still reach."""
        return self._quickest(self.controller_at, down) if self.controller_at else {}

    def _quickest(self, start: str, down: Collection[str] = ()) -> dict[str, Nanoseconds]:
        times = self._hop_times.copy()
        for link in down:
            for fibre in self._fibres[link]:
                times[fibre] = math.inf
        return {node: int(delay) for node, delay in self._graph.costs_from({start: 0}, times.__getitem__).items()}

    def _most_central(self) -> str:
        """The node that reaches the most others, and the furthest of them soonest. The first listed wins a tie."""

        def remoteness(node: str) -> tuple[int, Nanoseconds]:
            delays = self._quickest(node)
            return -len(delays), max(delays.values())

        return min(self._network.node, key=remoteness)
