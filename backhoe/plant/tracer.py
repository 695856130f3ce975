"""The tracer: follows light through the tables that the agents hold, over the fibres that are lit."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Mapping
from enum import StrEnum
from itertools import takewhile
from typing import NamedTuple

from backhoe.plant.fabric import Fabric, Output
from backhoe.plant.fibres import ALWAYS_DARK, Flips
from backhoe_wdm.model.messages import Client
from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.model.ports import CLIENT, REGENERATOR, Port, Table
from backhoe_wdm.model.timing import NEVER, Nanoseconds
from backhoe_wdm.physics.reach import Reach

__all__ = ["Fate", "Output", "Path", "Trace", "Tracer", "lightpaths"]

Path = list[int]
"""The outputs that light passes, from the last back to the first, by their numbers in a `Fabric`."""

_SHORT = range(64)


class Fate(StrEnum):
    """What becomes of a lightpath."""

    ARRIVES = "arrives"
    DARK = "dark"
    LOOPS = "loops"
    MISCONNECTED = "misconnected"  # another's light comes to its client port
    SQUELCHED = "squelched"  # the same, but a check of the trace label shuts that light out
    DEGRADED = "degraded"  # it arrives too noisy to carry traffic


class Trace(NamedTuple):
    """Where the light at an output comes from. An output has one source, so tracing runs against the light."""

    outputs: list[Output]  # the traced output first; regenerators are among them
    label: str | None  # the connection whose client feeds it; None is no light
    path: Path  # the same outputs, by number
    source: int  # what ends it, as `Tracer.follow` says
    until: Nanoseconds  # when it next changes in this step
    loops: bool = False
    retuned: bool = False  # it stops at a change of wavelength that no regenerator makes


class Tracer:
    """Traces light through its `fabric`, under the network's optics. It starts with these tables and dark fibres."""

    def __init__(
        self, network: Network, tables: Mapping[str, Table] | None = None, dark: Collection[Fibre] = ()
    ) -> None:
        self.fabric, self.reach = Fabric(network), Reach(network)
        for node, table in (tables or {}).items():
            self.fabric.connect(node, table, 0, 0, 0)
        self.fabric.begin_step()
        self._shades: dict[int, Flips] = {}
        self.darken(dict.fromkeys(dark, ALWAYS_DARK))

    def darken(self, flips: Mapping[Fibre, Flips]) -> None:
        """From now on these are the times at which fibres have gone dark and been lit."""
        self._flips, self._numbered = flips, -1

    def shades(self) -> dict[int, Flips]:
        """The same for each output that shines into one of those fibres."""
        if self._numbered != len(self.fabric.feeders):
            self._shades, self._numbered = {}, len(self.fabric.feeders)
            for fibre, flips in self._flips.items():
                self._shades.update(dict.fromkeys(self.fabric.on_fibre(fibre), flips))
        return self._shades

    def follow(self, output: int, at: Nanoseconds, shades: Mapping[int, Flips]) -> tuple[Path, int, Nanoseconds]:
        """Follow the light back from an output, as things stood `at` an instant of this step.

        Returns its path, what ends it, and when the path next changes. What ends it is a negative feeder, or an output
        of the path: one that is dark by `shades`, or one that a loop comes back to.
        """
        feeders, switched, first, path, until = self.fabric.feeders, self.fabric.switched, output, [], NEVER
        past = at < self.fabric.last_switch
        while True:
            for _ in _SHORT:
                path.append(output)
                if output in shades:
                    flips = shades[output]
                    flipped = bisect_right(flips, at)
                    if flipped < len(flips) and flips[flipped] < until:
                        until = flips[flipped]
                    if flipped % 2:
                        return path, output, until
                if past and output in switched and (later := switched[output]).at > at:
                    while output in later.earlier and later.earlier[output].at > at:
                        later = later.earlier[output]
                    output, until = later.before[output], later.at if later.at < until else until
                else:
                    output = feeders[output]
                if output < 0 or output == first:
                    return path, output, until
            if output in path:  # a loop that the first output only branches off
                return list(dict.fromkeys(path)), output, until

    def fate_of(self, path: Path, source: int, own: int) -> Fate:
        """What becomes of a lightpath that goes back to `source`, and should to the client input `own`."""
        if source == own:
            return Fate.ARRIVES if self.reach.ideal or self.noise_on(path) <= self.reach.limit else Fate.DEGRADED
        inlet = self.fabric.inlets.get(source)
        return Fate.MISCONNECTED if inlet and inlet[1].channel == CLIENT else Fate.DARK

    def noise_on(self, path: Path) -> float:
        """The noise of the path's worst transparent stretch. A regenerator clears what has gathered."""
        of_link, worst, gathered = self.reach.noise, 0.0, 0.0
        for name, channel in map(self.fabric.ports.__getitem__, path):
            if name == REGENERATOR:
                worst, gathered = max(worst, gathered), 0.0
            elif channel != CLIENT:
                gathered += of_link[name]
        return max(worst, gathered)

    def noise_at_end(self, path: Path) -> float:
        """The noise of its last transparent stretch, or of the worst if that is too much."""
        worst, last = self.noise_on(path), takewhile(lambda output: output not in self.fabric.regenerators, path)
        return worst if worst > self.reach.limit else self.noise_on([*last])

    def trace(self, output: Output, at: Nanoseconds = NEVER) -> Trace:
        """Follow the light back from an output to its client: now, or `at` an instant of this step."""
        fabric, first = self.fabric, self.fabric.outputs[output[0]][output[1]]
        path, source, until = self.follow(first, at, shades := self.shades())
        trace = Trace([*map(fabric.name, path)], None, path, source, until)
        if source not in fabric.inlets:
            return trace._replace(loops=source >= 0 and not bisect_right(shades.get(source, ()), at) % 2)
        node, port = fabric.inlets[source]
        if port.channel == CLIENT:
            return trace._replace(label=port.name)
        return trace._replace(retuned=fabric.far_node(node, port) is not None)

    def noise(self, trace: Trace) -> float:
        """The noise of the trace's worst transparent stretch."""
        return self.noise_on(trace.path)

    def fate(self, trace: Trace, start: str) -> Fate:
        """What comes to the traced client port, whose own light should come from node `start`."""
        own = self.fabric.inputs[start][trace.outputs[0][1]]
        return Fate.LOOPS if trace.loops else self.fate_of(trace.path, trace.source, own)


def lightpaths(clients: Iterable[Client]) -> dict[Output, str]:
    """For the client output at which each lightpath should end, the node at which it should start."""
    starts = {}
    for client in clients:
        port = Port(client.connection)
        starts[client.target, port] = client.source
        if not client.one_way:
            starts[client.source, port] = client.target
    return starts
