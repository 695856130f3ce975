"""The cross-connects of all nodes, as one list. Every output has a number, so following light takes no names."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

from backhoe_wdm.model.messages import Change
from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.model.ports import CLIENT, REGENERATOR, Port, Table

Output = tuple[str, Port]
"""A node, and one of its outputs."""

UNCONNECTED = -1
"""The feeder of an output that has no cross-connect."""

K = TypeVar("K")


class _Numbers(dict[K, int]):
    """Numbers that are given out when they are first asked for."""

    __slots__ = ("_give",)

    def __init__(self, give: Callable[[K], int]) -> None:
        self._give = give

    def __missing__(self, key: K) -> int:
        self[key] = number = self._give(key)
        return number


class Switched:
    """What has been done to the fabric in one step, by output."""

    __slots__ = ("before", "began_ms", "done_ms")

    def __init__(self) -> None:
        self.before: dict[int, int] = {}  # the feeder that it had
        self.done_ms: dict[int, float] = {}  # these two are those of its last change
        self.began_ms: dict[int, float] = {}


class Recurring(list[Change]):
    """Changes that one node will make again and again. The fabric looks their numbers up only the first time."""

    __slots__ = ("feeders", "times")
    feeders: list[tuple[int, int]]
    times: Switched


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

    def connect(self, node: str, changes: Iterable[Change], switched: Switched) -> None:
        """Make these changes, and note them in `switched`."""
        feeders, before, done_ms, began_ms = self.feeders, switched.before, switched.done_ms, switched.began_ms
        if type(changes) is Recurring and hasattr(changes, "feeders"):
            for output, feeder in changes.feeders:
                if output not in before:
                    before[output] = feeders[output]
                feeders[output] = feeder
            done_ms.update(changes.times.done_ms)
            began_ms.update(changes.times.began_ms)
            return
        outputs, inputs, continuous = self.outputs[node], self.inputs[node], self._continuous
        for out, source, done, began in changes:
            output = outputs[out]
            if output not in before:
                before[output] = feeders[output]
            done_ms[output] = done
            began_ms[output] = began
            feeders[output] = self.feeder(node, out, source) if continuous else inputs[source]
        if type(changes) is Recurring:
            changes.feeders, changes.times = [], Switched()
            for output in [outputs[change[0]] for change in changes]:
                changes.feeders.append((output, feeders[output]))
                changes.times.done_ms[output], changes.times.began_ms[output] = done_ms[output], began_ms[output]

    def net(self, switched: Switched) -> tuple[set[str], int]:
        """Forget the times of outputs that are as they were. Returns the other outputs' nodes, and how many are fed."""
        feeders, node_of, nodes, made = self.feeders, self.nodes, set(), 0
        for output, was in switched.before.items():
            feeder = feeders[output]
            if feeder == was:
                del switched.done_ms[output]
            else:
                nodes.add(node_of[output])
                if feeder != UNCONNECTED:
                    made += 1
        return nodes, made

    def put_back(self, switched: Switched) -> None:
        """Undo what `connect` has noted."""
        feeders = self.feeders
        for output, feeder in switched.before.items():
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
