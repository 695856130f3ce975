"""The tracer: follows light through the tables that the agents hold, over the fibres that are lit."""

from collections.abc import Collection, Container, Iterable, Mapping
from enum import StrEnum
from typing import Any, NamedTuple

from backhoe.plant.fabric import Fabric, Output
from backhoe_wdm.model.messages import Client
from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.model.ports import CLIENT, REGENERATOR, Port, Table
from backhoe_wdm.physics.reach import Reach

__all__ = ["Fate", "Output", "Path", "Trace", "Tracer", "fate", "lightpaths"]

Path = list[int]
"""The outputs that light passes, from the last back to the first, by their numbers in a `Fabric`."""

_SHORT = range(64)


class Fate(StrEnum):
    """What becomes of a lightpath."""

    ARRIVES = "arrives"
    DARK = "dark"
    LOOPS = "loops"
    MISCONNECTED = "misconnected"  # another's light comes to its client port
    SQUELCHED = "squelched"  # the same, because an agent is stopped; the port shuts that light out
    DEGRADED = "degraded"  # it arrives too noisy to carry traffic


class Trace(NamedTuple):
    """Where the light at an output comes from. An output has one source, so tracing runs against the light."""

    outputs: list[Output]  # the traced output first; regenerators are among them
    label: str | None  # the connection whose client feeds it; None is no light
    loops: bool = False
    retuned: bool = False  # it stops at a change of wavelength that no regenerator makes


class Tracer:
    """Traces light under the network's optics: through its own `fabric`, or through `tables`, read afresh each time."""

    def __init__(
        self, network: Network, tables: Mapping[str, Table] | None = None, dark: Collection[Fibre] = ()
    ) -> None:
        self.fabric, self.reach = Fabric(network), Reach(network)
        self._feeders = self.fabric.feeders if tables is None else _FeedersOfTables(self.fabric, tables)
        self._dark_outputs: set[int] = set()
        self.darken(dark)

    def darken(self, dark: Collection[Fibre]) -> None:
        """From now on these are the fibres that carry no light."""
        self._dark, self._numbered = dark, -1

    def dark_outputs(self) -> set[int]:
        """The outputs that shine into a dark fibre."""
        if self._numbered != len(self.fabric.feeders):
            self._dark_outputs, self._numbered = self.fabric.on_fibres(self._dark), len(self.fabric.feeders)
        return self._dark_outputs

    def follow(self, output: int, stops: Container[int]) -> tuple[Path, int]:
        """Follow the light back from an output. Returns its path, and what ends it.

        That is a negative feeder, or an output of the path: one of the `stops`, or one that a loop comes back to.
        """
        feeders, first, path = self._feeders, output, []
        while True:
            for _ in _SHORT:
                path.append(output)
                if output in stops:
                    return path, output
                output = feeders[output]
                if output < 0 or output == first:
                    return path, output
            if output in path:  # a loop that the first output only branches off
                return list(dict.fromkeys(path)), output

    def trace(self, output: Output) -> Trace:
        """Follow the light back from an output to its client."""
        fabric, first = self.fabric, self.fabric.outputs[output[0]][output[1]]
        path, end = self.follow(first, dark := _OnFibres(fabric, self._dark))
        outputs = [*map(fabric.name, path)]
        if end not in fabric.inlets:
            return Trace(outputs, None, loops=end >= 0 and end not in dark)
        node, source = fabric.inlets[end]
        if source.channel == CLIENT:
            return Trace(outputs, source.name)
        return Trace(outputs, None, retuned=fabric.far_node(node, source) is not None)

    def noise(self, trace: Trace) -> float:
        """The noise of the trace's worst transparent stretch."""
        return self.noise_through(port for _, port in trace.outputs)

    def noise_through(self, ports: Iterable[Port]) -> float:
        """The same, given the trace's ports. A regenerator clears what has gathered."""
        of_link, worst, gathered = self.reach.noise, 0.0, 0.0
        for name, channel in ports:
            if name == REGENERATOR:
                worst, gathered = max(worst, gathered), 0.0
            elif channel != CLIENT:
                gathered += of_link[name]
        return max(worst, gathered)

    def fate(self, trace: Trace, start: str) -> Fate:
        """As the function `fate`, but light that arrives too noisy is `DEGRADED`."""
        found = fate(trace, start)
        noisy = found is Fate.ARRIVES and not self.reach.ideal and self.noise(trace) > self.reach.limit
        return Fate.DEGRADED if noisy else found


class _FeedersOfTables:
    def __init__(self, fabric: Fabric, tables: Mapping[str, Table]) -> None:
        self._fabric, self._tables = fabric, tables

    def __getitem__(self, output: int) -> int:
        node, out = self._fabric.name(output)
        return self._fabric.feeder(node, out, self._tables[node].get(out))


class _OnFibres:
    """As `Fabric.on_fibres`, with the outputs that get their number while light is being followed."""

    def __init__(self, fabric: Fabric, fibres: Collection[Fibre]) -> None:
        self._nodes, self._ports, self._fibres = fabric.nodes, fabric.ports, fibres

    def __contains__(self, output: Any) -> bool:
        name, channel = self._ports[output]
        return channel != CLIENT and (name, self._nodes[output]) in self._fibres


def lightpaths(clients: Iterable[Client]) -> dict[Output, str]:
    """For the client output at which each lightpath should end, the node at which it should start."""
    starts = {}
    for client in clients:
        port = Port(client.connection)
        starts[client.target, port] = client.source
        if not client.one_way:
            starts[client.source, port] = client.target
    return starts


def fate(trace: Trace, start: str) -> Fate:
    """Whose light comes to the traced client port, whose own should come from node `start`. Noise is left aside."""
    if trace.label is None:
        return Fate.LOOPS if trace.loops else Fate.DARK
    right = trace.label == trace.outputs[0][1][0] and trace.outputs[-1][0] == start
    return Fate.ARRIVES if right else Fate.MISCONNECTED
