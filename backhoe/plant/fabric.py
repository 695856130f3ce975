"""The cross-connects of all nodes, as one list. Every output has a number, so following light takes no names."""

from collections.abc import Callable, Iterable
from functools import partial
from operator import itemgetter
from typing import TypeVar

from backhoe.wdm.model.messages import Change
from backhoe.wdm.model.network import Fibre, Network
from backhoe.wdm.model.ports import CLIENT, REGENERATOR, Port, Table

Output = tuple[str, Port]
"""A node, and one of its outputs."""

UNCONNECTED = -1
"""The feeder of an output that has no cross-connect."""

DONE_MS = itemgetter(2)
"""A change's `ms`."""

K = TypeVar("K")


class _Numbers(dict[K, int]):
    """Numbers that are given out when they are first asked for."""

    __slots__ = ("_give",)

    def __init__(self, give: Callable[[K], int]) -> None:
        self._give = give

    def __missing__(self, key: K) -> int:
        self[key] = number = self._give(key)
        return number


class Recurring(list[Change]):
    """Changes that one node will make again and again. The fabric looks their numbers up only the first time."""

    __slots__ = ("feeders", "switched")
    feeders: list[tuple[int, int]]
    switched: dict[int, Change]


class Fabric:
    """What feeds each output.

    An output's *feeder* is the number of the output whose light it passes on. It is negative where light goes back no
    further: at a client, at a link that does not end at the node, or at a wavelength that cannot be changed. `inlets`
    names each such input. A number keeps its meaning for good, so a trial has only `feeders` to put back.

    Attributes:
        outputs: For each node, the number of each output.
        inputs: For each node, the feeder that each input stands for.
        feeders: By an output's number, and so are `nodes`, `ports`, `links` (each port's name) and `fibres`.
    """

    def __init__(self, network: Network) -> None:
        self.outputs = {node: _Numbers(partial(self._number_output, node)) for node in network.node}
        self.inputs = {node: _Numbers(partial(self._number_input, node)) for node in network.node}
        self.feeders: list[int] = []
        self.nodes: list[str] = []
        self.ports: list[Port] = []
        self.links: list[str] = []
        self.fibres: list[Fibre | None] = []
        self.inlets: dict[int, Output] = {}
        self.regenerators: set[int] = set()
        self._inlet_numbers = _Numbers(self._number_inlet)
        self._fibres = {(fibre.link, fibre.source): fibre for link in network.links for fibre in link.fibres}
        self._on_fibre: dict[tuple[str, str], list[int]] = {fibre: [] for fibre in self._fibres}
        self._far = {
            node: {REGENERATOR: node} | {link.id: far for link, far in pairs}
            for node, pairs in network.adjacent.items()
        }
        self._continuous = network.optics.continuous

    def connect(
        self, node: str, changes: Iterable[Change], before: dict[int, int], switched: dict[int, Change]
    ) -> None:
        """Make these changes. Each output's first feeder is noted in `before`, and its last change in `switched`."""
        outputs, inputs, feeders, continuous = self.outputs[node], self.inputs[node], self.feeders, self._continuous
        if type(changes) is Recurring:
            if not hasattr(changes, "feeders"):
                changes.feeders = [(outputs[out], self.feeder(node, out, source)) for out, source, _, _ in changes]
                changes.switched = {outputs[change.out]: change for change in changes}
            for output, feeder in changes.feeders:
                if output not in before:
                    before[output] = feeders[output]
                feeders[output] = feeder
            switched.update(changes.switched)
            return
        for change in changes:
            output = outputs[change[0]]
            if output not in before:
                before[output] = feeders[output]
            switched[output] = change
            feeders[output] = self.feeder(node, change[0], change[1]) if continuous else inputs[change[1]]

    def put_back(self, before: dict[int, int]) -> None:
        """Undo what `connect` has noted."""
        feeders = self.feeders
        for output, feeder in before.items():
            feeders[output] = feeder

    def feeder(self, node: str, out: Port, source: Port | None) -> int:
        """The feeder that this cross-connect gives its output."""
        if self._continuous and source and source.channel != out.channel and source.on_link and out.on_link:
            return self._inlet_numbers[node, source]
        return self.inputs[node][source]

    def table(self, node: str) -> Table:
        """The node's cross-connects."""
        feeders, ports, inlets = self.feeders, self.ports, self.inlets
        return {
            out: ports[feeder] if feeder >= 0 else inlets[feeder][1]
            for out, output in self.outputs[node].items()
            if (feeder := feeders[output]) != UNCONNECTED
        }

    def name(self, output: int) -> Output:
        """The output that has this number."""
        return self.nodes[output], self.ports[output]

    def far_node(self, node: str, port: Port) -> str | None:
        """The node at the other end of a port's link, if that link ends here. A regenerator leads to its own node."""
        return None if port.channel == CLIENT else self._far[node].get(port.name)

    def on_fibres(self, fibres: Iterable[tuple[str, str]]) -> set[int]:
        """The outputs that shine into these fibres."""
        outputs: set[int] = set()
        for fibre in fibres:
            outputs.update(self._on_fibre[fibre])
        return outputs

    def _number_output(self, node: str, port: Port) -> int:
        number = len(self.feeders)
        self.feeders.append(UNCONNECTED)
        self.nodes.append(node)
        self.ports.append(port)
        self.links.append(port[0])
        self.fibres.append(fibre := None if port[1] == CLIENT else self._fibres.get((port[0], node)))
        if fibre:
            self._on_fibre[fibre].append(number)
        elif port[0] == REGENERATOR:
            self.regenerators.add(number)
        return number

    def _number_input(self, node: str, port: Port | None) -> int:
        if port is None:
            return UNCONNECTED
        far = self.far_node(node, port)
        return self._inlet_numbers[node, port] if far is None else self.outputs[far][port]

    def _number_inlet(self, inlet: Output) -> int:
        number = UNCONNECTED - 1 - len(self.inlets)
        self.inlets[number] = inlet
        return number
