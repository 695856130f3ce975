"""What the receivers that read trace labels see."""

from collections.abc import Iterable, Mapping

from backhoe.plant.tracer import Path, Tracer
from backhoe.plant.traces import Traces
from backhoe_wdm.model.messages import TraceReading
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.ports import CLIENT, Port
from backhoe_wdm.model.timing import Timing

Readings = dict[str, list[TraceReading]]
"""By node."""


class Receivers:
    """The marked outputs and the watched inputs of all nodes. Attributes are replaced and never edited.

    An input is known by the number of the output that shines into it.
    """

    def __init__(self, network: Network, tracer: Tracer, timing: Timing) -> None:
        self._tracer, self._fabric, self._detect_ms = tracer, tracer.fabric, timing.detect_ms
        self._delay_ms = {link.id: timing.fibre_ms(link.length) for link in network.links}
        self._delays: list[float] = []  # the same by output; it only ever grows
        self._marks: dict[int, str] = {}
        self._marks_at: dict[str, dict[int, str]] = {}
        self.watched: dict[int, str] = {}  # each input's node
        self._watched_at: dict[str, dict[int, str]] = {}
        self._read: dict[int, str | None] = {}  # the label that each node was last told of
        self._traces = Traces({})

    def mark(self, node: str, marks: Iterable[tuple[Port, str]]) -> set[int]:
        """Set the trace labels that a node writes. Returns the outputs whose label changed."""
        outputs, old = self._fabric.outputs[node], self._marks_at.get(node, {})
        new = {outputs[out]: trace for out, trace in marks}
        self._marks, self._marks_at = self._marks | new, self._marks_at | {node: new}
        for output in old.keys() - new.keys():
            del self._marks[output]
        return {output for output, _ in old.items() ^ new.items()} if old else {*new}

    def watch(self, node: str, ports: tuple[Port, ...]) -> set[int]:
        """Set the inputs that a node reads. Returns those that it has yet to be told about."""
        old = self._watched_at.get(node, {})
        if not (ports or old):
            return set()
        inputs = self._fabric.inputs[node]
        new = {far: node for port in ports if (far := inputs[port]) >= 0}
        self.watched, self._watched_at = self.watched | new, self._watched_at | {node: new}
        if dropped := old.keys() - new.keys():
            self._traces, self._read = self._traces.with_({far: [] for far in dropped}), self._read.copy()
            for far in dropped:
                del self.watched[far]
                self._read.pop(far, None)
        return new.keys() - old.keys()

    def index(self, for_good: bool) -> None:
        """Speed later steps up. Inside a trial it cannot be `for_good`."""
        if for_good:
            self._traces = self._traces.merged()
        else:
            self._traces.index()

    def look(self, changed: set[int], new: set[int], switched: Mapping[int, float]) -> Readings:
        """Read the `new` inputs, and those whose light passes a `changed` output. Returns those whose label is news.

        `switched` has the time of each output that was switched in this step.
        """
        inputs = (new & self.watched.keys()).union(self._traces.touching(changed))
        if not inputs:
            return {}
        follow, dark, marks, fabric = self._tracer.follow, self._tracer.dark_outputs(), self._marks, self._fabric
        stops, read = dark.union(marks), self._read.copy()
        self._delays += [self._delay_ms.get(link, 0.0) for link in fabric.links[len(self._delays) :]]
        readings: Readings = {}
        traced: dict[int, Path] = {}
        for far in sorted(inputs):
            traced[far], start = follow(far, stops)
            if start >= 0:
                label = None if start in dark else marks.get(start)
            else:
                inlet = fabric.inlets.get(start)
                label = inlet[1].name if inlet and inlet[1].channel == CLIENT else None
            if far not in read or read[far] != label:
                read[far] = label
                reading = TraceReading(fabric.ports[far], label, self._arrival(traced[far], label, switched))
                readings.setdefault(self.watched[far], []).append(reading)
        self._traces, self._read = self._traces.with_(traced), read
        return dict(sorted(readings.items())) if len(readings) > 1 else readings

    def _arrival(self, path: Path, label: str | None, switched: Mapping[int, float]) -> float:
        """When the change shows here: after the last switch on the way or the cut, and the fibre in between."""
        ms, delay, delays = 0.0, 0.0, self._delays
        for output in path:
            delay += delays[output]
            if output in switched and (done := switched[output] + delay) > ms:
                ms = done
        return delay - delays[output] + self._detect_ms if label is None and not ms else ms
