"""What the receivers that read trace labels see."""

from collections.abc import Collection, Mapping, Set

from backhoe.plant.fibres import ALWAYS_DARK, Flips
from backhoe.plant.tracer import Path, Tracer
from backhoe.plant.traces import Traces
from backhoe_wdm.model.events import UNUSABLE, Sight, Watch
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
        self._marked: dict[int, Flips] = {}  # the same outputs, as places where a trace stops
        self._delay_of: list[Nanoseconds] = []  # of each output's fibre; it only grows
        self.watched: dict[int, str] = {}  # each input's node
        self.checked: frozenset[int] = frozenset()  # those of them whose label is checked
        self._measuring: frozenset[str] = frozenset()  # the nodes that measure noise
        self._read: dict[int, tuple[str | None, float]] = {}  # the label and the noise that each node was last told of
        self._traces, self._sequence = Traces({}), 0
        self._passed: set[int] = set()  # every output that a watched input's light has ever passed; it only grows

    def mark(self, node: str, marks: Mapping[Port, str]) -> set[int]:
        """Set all the trace labels that a node writes. Returns the outputs whose label changed."""
        outputs, nodes, old = self._fabric.outputs[node], self._fabric.nodes, self._marks
        self._marks = {output: trace for output, trace in old.items() if nodes[output] != node}
        self._marks.update({outputs[out]: trace for out, trace in marks.items()})
        self._marked = dict.fromkeys(self._marks, ALWAYS_DARK)
        return {output for output, _ in old.items() ^ self._marks.items()}

    def watch(self, node: str, watch: Watch) -> set[int]:
        """Change the inputs that a node reads. Returns those that are new."""
        inputs, start, stop = self._fabric.inputs[node], watch.start, watch.stop
        if watch.noise:
            self._measuring |= {node}
        its_own = (far for far, reader in self.watched.items() if reader == node)
        if dropped := {*(its_own if stop is None else map(inputs.__getitem__, stop))}:
            self.watched = {far: reader for far, reader in self.watched.items() if far not in dropped}
            self._read = {far: label for far, label in self._read.items() if far not in dropped}
            self._traces = self._traces.with_({far: [] for far in dropped})
        if new := {far: node for port in start if (far := inputs[port]) >= 0}:
            self.watched = self.watched | new
        self.checked = self.checked.difference(dropped).union(new.keys() - map(inputs.__getitem__, watch.only_noise))
        return {*new}

    def index(self, for_good: bool) -> None:
        """Speed later steps up. Inside a trial it cannot be `for_good`."""
        if for_good:
            self._traces = self._traces.merged()
        else:
            self._traces.index()

    def look(self, now: Nanoseconds, changed: Set[int], new: Collection[int] = ()) -> Readings:
        """Read the `new` inputs, and those whose light passes a `changed` output. Returns those whose label is news."""
        changed = self._passed & changed
        inputs = sorted({*new, *self._traces.touching(changed)} if changed else new)
        if not inputs:
            return {}
        marks, fabric, shades = self._marks, self._fabric, self._tracer.shades()
        stops = shades | self._marked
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
            node, path, noise = self.watched[far], traced[far], 0.0
            if label and node in self._measuring:  # noise comes through a mark
                traced[far], start, _ = self._tracer.follow(far, now, shades)
                unusable = start in fabric.inlets and fabric.inlets[start][1].channel != CLIENT
                noise = UNUSABLE if unusable else self._tracer.noise_at_end(traced[far])
            if self._read.get(far) != (label, noise):
                read[far], at = (label, noise), max(now, self._arrival(path, shades))
                readings.setdefault((node, at), []).append(Sight(fabric.ports[far], label, self._sequence, noise))
        self._traces = self._traces.with_(traced)
        self._passed.update(*traced.values())
        if read:
            self._read = self._read | read
        return readings

    def _arrival(self, path: Path, shades: Mapping[int, Flips]) -> Nanoseconds:
        """When the last change on the way shows here: a switch or a cut, and then the fibre in between."""
        switched, delays, latest = self._fabric.switched, self._delay_of, 0
        if len(delays) < len(self._fabric.links):
            delays += [self._delays.get(link, 0) for link in self._fabric.links[len(delays) :]]
        for output in switched.keys() & path:
            latest = max(latest, switched[output].at + sum(map(delays.__getitem__, path[: path.index(output) + 1])))
        for output in shades.keys() & path:
            beyond = sum(map(delays.__getitem__, path[: path.index(output)]))
            latest = max(latest, shades[output][-1] + beyond + self._detect)
        return latest
