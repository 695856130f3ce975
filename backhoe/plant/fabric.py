"""The cross-connects of all nodes, as one table. Every output has a number, so following light takes no names."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.model.ports import CLIENT, REGENERATOR, Port, Table
from backhoe_wdm.model.timing import Nanoseconds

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


@dataclass(slots=True)
class Switching:
    """Cross-connects that one node set at one instant."""

    at: Nanoseconds
    began: Nanoseconds  # when the node had reason to
    late: Nanoseconds  # how much of that time was due to interference
    before: dict[int, int]  # the feeder that each output had
    earlier: "Mapping[int, Switching]"  # the last before it, of those outputs that this step has switched already


class Fabric:
    """What feeds each output.

    An output's *feeder* is the number of the output whose light it passes on. It is negative where light goes back no
    further: at a client, at a link that does not end at the node, at a channel that does not exist, or at a wavelength
    that cannot be changed. `inlets` names each such input.

    A number keeps its meaning for good, so a trial has only `feeders` to put back.

    Attributes:
        outputs: For each node, the number of each output.
        inputs: For each node, the feeder that each input stands for.
        feeders: By an output's number, and so are `nodes`, `ports`, `links` (each port's name) and `fibres`.
        switched: The last switching of each output in this step.
    """

    def __init__(self, network: Network) -> None:
        self.outputs = {node: _Numbers(partial(self._number_output, node)) for node in network.node}
        self.inputs = {node: _Numbers(partial(self._number_input, node)) for node in network.node}
        self.feeders: list[int] = []
        self.switched: dict[int, Switching] = {}
        self.before: dict[int, int] = {}  # the feeder that each of those had when the step began
        self.last_switch: Nanoseconds = 0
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
        self._channels = {link.id: link.channels for link in network.links}
        self._regenerators = {node.id: node.regenerators for node in network.nodes}

    def begin_step(self) -> None:
        """Forget what is past."""
        self.switched, self.before = {}, {}

    def connect(
        self, node: str, changes: Mapping[Port, Port | None], at: Nanoseconds, began: Nanoseconds, late: Nanoseconds
    ) -> Iterable[int]:
        """Give these outputs these inputs. Return the outputs' numbers."""
        outputs, inputs, feeders, switched = self.outputs[node], self.inputs[node], self.feeders, self.switched
        switching, self.last_switch, first = Switching(at, began, late, before := {}, earlier := {}), at, self.before
        for out, source in changes.items():
            output = outputs[out]
            if output in switched:
                before[output], earlier[output] = feeders[output], switched[output]
            else:
                before[output] = first[output] = feeders[output]
            feeders[output], switched[output] = inputs[source], switching
        if self._continuous:
            self.feed({outputs[out]: self.feeder(node, out, source) for out, source in changes.items()})
        return before

    def feed(self, feeders: Mapping[int, int]) -> None:
        """Give these outputs these feeders, and keep no record of it. Given `before`, it undoes a step."""
        own = self.feeders
        for output, feeder in feeders.items():
            own[output] = feeder

    def differences(self, node: str, table: Mapping[Port, Port | None]) -> dict[Port, Port | None]:
        """Return the changes that would make these all of a node's cross-connects."""
        was = self.table(node)
        return {out: table.get(out) for out in (*was, *table) if was.get(out) != table.get(out)}

    def net(self) -> tuple[set[str], int]:
        """Return the nodes whose table is not as when the step began, and how many of their changed outputs are fed."""
        feeders = self.feeders
        changed = [output for output, was in self.before.items() if feeders[output] != was]
        nodes = self.nodes
        return {nodes[output] for output in changed}, len([1 for output in changed if feeders[output] != UNCONNECTED])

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

    def on_fibre(self, fibre: Fibre) -> list[int]:
        """The outputs that shine into this fibre."""
        return self._on_fibre[fibre]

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
        most = self._regenerators[node] if port.name == REGENERATOR else self._channels.get(port.name)
        if far is None or (most is not None and port.channel >= most):
            return self._inlet_numbers[node, port]
        return self.outputs[far][port]

    def _number_inlet(self, inlet: Output) -> int:
        number = UNCONNECTED - 1 - len(self.inlets)
        self.inlets[number] = inlet
        return number
