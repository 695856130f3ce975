"""What the receivers that read trace labels see."""

from collections.abc import Iterable, Mapping, Set

from backhoe.plant.fibres import ALWAYS_DARK, Flips
from backhoe.plant.tracer import Path, Tracer
from backhoe.plant.traces import Traces
from backhoe_wdm.model.events import Sight
from backhoe_wdm.model.ports import CLIENT, Port
from backhoe_wdm.model.timing import Nanoseconds, Timing, ns

Readings = dict[tuple[str, Nanoseconds], list[Sight]]
"""By the node that reads them, and when it does."""


class Receivers:
    """The marked outputs and the watched inputs of all nodes. Attributes are replaced and never edited.

    An input is known by the number of the output that shines into it.
    """

    def __init__(self, tracer: Tracer, delays: Mapping[str, Nanoseconds], timing: Timing) -> None:
        self._tracer, self._fabric, self._delays, self._detect = tracer, tracer.fabric, delays, ns(timing.detect_ms)
        self._marks: dict[int, str] = {}
        self.watched: dict[int, str] = {}  # each input's node
        self._read: dict[int, str | None] = {}  # the label that each node was last told of
        self._traces, self._sequence = Traces({}), 0

    def mark(self, node: str, marks: Mapping[Port, str]) -> set[int]:
        """Set all the trace labels that a node writes. Returns the outputs whose label changed."""
        outputs, nodes, old = self._fabric.outputs[node], self._fabric.nodes, self._marks
        self._marks = {output: trace for output, trace in old.items() if nodes[output] != node}
        self._marks.update({outputs[out]: trace for out, trace in marks.items()})
        return {output for output, _ in old.items() ^ self._marks.items()}

    def watch(self, node: str, start: Iterable[Port], stop: Iterable[Port] | None) -> set[int]:
        """Change the inputs that a node reads. With `stop` None, it drops all. Returns those that are new."""
        inputs = self._fabric.inputs[node]
        its_own = (far for far, reader in self.watched.items() if reader == node)
        if dropped := {*(its_own if stop is None else map(inputs.__getitem__, stop))}:
            self.watched = {far: reader for far, reader in self.watched.items() if far not in dropped}
            self._read = {far: label for far, label in self._read.items() if far not in dropped}
            self._traces = self._traces.with_({far: [] for far in dropped})
        if new := {far: node for port in start if (far := inputs[port]) >= 0}:
            self.watched = self.watched | new
        return {*new}

    def index(self, for_good: bool) -> None:
        """Speed later steps up. Inside a trial it cannot be `for_good`."""
        if for_good:
            self._traces = self._traces.merged()
        else:
            self._traces.index()

    def look(self, now: Nanoseconds, changed: Set[int], new: Iterable[int] = ()) -> Readings:
        """Read the `new` inputs, and those whose light passes a `changed` output. Returns those whose label is news."""
        inputs = sorted({*new, *self._traces.touching(changed)})
        if not inputs:
            return {}
        marks, fabric, shades = self._marks, self._fabric, self._tracer.shades()
        stops = dict.fromkeys(marks, ALWAYS_DARK) | {out: flips for out, flips in shades.items() if len(flips) % 2}
        readings: Readings = {}
        traced, read = {}, {}
        self._sequence += 1
        for far in inputs:
            traced[far], start, _ = self._tracer.follow(far, now, stops)
            if start >= 0:
                label = None if len(shades.get(start, ())) % 2 else marks.get(start)
            else:
                inlet = fabric.inlets.get(start)
                label = inlet[1].name if inlet and inlet[1].channel == CLIENT else None
            if far not in self._read or self._read[far] != label:
                read[far], at = label, max(now, self._arrival(traced[far], shades))
                readings.setdefault((self.watched[far], at), []).append(Sight(fabric.ports[far], label, self._sequence))
        self._traces = self._traces.with_(traced)
        if read:
            self._read = self._read | read
        return readings

    def _arrival(self, path: Path, shades: Mapping[int, Flips]) -> Nanoseconds:
        """When the last change on the way shows here: a switch or a cut, and then the fibre in between."""
        latest, delay, switched, links = 0, 0, self._fabric.switched, self._fabric.links
        for output in path:
            if output in shades:
                latest = max(latest, shades[output][-1] + delay + self._detect)
            delay += self._delays.get(links[output], 0)
            if output in switched and switched[output].at + delay > latest:
                latest = switched[output].at + delay
        return latest
