"""What the plant publishes during a step. It does no I/O, so a virtual lab says the same as a live one."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set

from backhoe.lab.steps.conductor import Conductor
from backhoe.lab.steps.record import Cue
from backhoe.plant.tracer import Fate
from backhoe_wdm.model.targets import name_target
from backhoe_wdm.model.timing import Nanoseconds, in_ms
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.grants import Grant, PlantEvent
from backhoe_wdm.mqtt.speaker import LARGE_TABLE, Publication, table_of

REMOVED = "removed"
"""In place of a fate: a connection that was out is carried no longer."""

_DETAILS = {
    "stop": ("role",),
    "start": ("role",),
    "signalling": ("on",),
    "interfere": ("interference",),
    "order": ("add", "remove"),
}


class Announcer:
    """Speaks for the plant in the step that has just begun."""

    def __init__(self, conductor: Conductor, run: str) -> None:
        self._conductor, self._run = conductor, run
        self.step, self._record = conductor.step, conductor.record
        self._granted: Counter[str] = Counter()
        self._cues_told = 0

    @property
    def has_cues(self) -> bool:
        """Whether `cues` has something new."""
        return self._cues_told < len(self._record.taken)

    def grant(self, role: str, at: Nanoseconds, due: Sequence[str | PlantEvent]) -> Grant:
        """Return a role's next grant."""
        number = self._granted[role] + 1
        self._granted[role] += len(due)
        return Grant(self._run, role, self.step, number, self._conductor.origin, self._record.start, at, due)

    def cues(self) -> list[Publication]:
        """Return `plant/cue` for each cue that has been taken since the last call."""
        new, self._cues_told = self._record.taken[self._cues_told :], len(self._record.taken)
        return [Publication(topics.CUE, self._cue(at, cue)) for at, cue in new]

    def tables(self, doubted: Set[str] = frozenset()) -> Iterator[Publication]:
        """Yield the large tables that the step has changed, and each `doubted` one that its agent will not publish."""
        fabric, unspoken = self._conductor.plant.fabric, doubted & self._conductor.offline
        for node in sorted({*map(fabric.nodes.__getitem__, fabric.switched), *doubted}):
            if len(table := fabric.table(node)) > LARGE_TABLE or node in unspoken:
                yield table_of(node, table)

    def connections(self, was_out: Mapping[str, Fate]) -> Iterator[Publication]:
        """Yield `plant/connection` for each change of a connection's fate, once the step has finished.

        `was_out` is what observers were last told. The timeline alone would leave them wrong about a connection that
        has been removed, or that came back before a restarted plant had seen it.
        """
        timeline, told = self._conductor.plant.verdict.timeline, dict(was_out)
        out, now = timeline.still_out(), self._conductor.clock.now
        at_the_end = [(now, id, out.get(id, Fate.ARRIVES)) for id in sorted(was_out)]
        gone = was_out.keys() - (client.connection for client in self._conductor.clients) if was_out else ()
        for at, id, fate in (*timeline.changes(), *at_the_end):
            if fate is not told.get(id, Fate.ARRIVES):
                told[id], word = fate, REMOVED if id in gone else fate.value
                yield Publication(
                    topics.CONNECTION, {"connection": id, "at_ms": self._conductor.in_ms(at), "fate": word}
                )

    def _cue(self, at: Nanoseconds, cue: Cue) -> wire.Json:
        targets = [name_target(self._conductor.network, target) for target in cue.targets or ()]
        details = {name: wire.dump(getattr(cue, name)) for name in _DETAILS.get(cue.action, ())}
        return {
            "step": self.step,
            "ms": in_ms(at - self._record.start),
            "action": cue.action,
            "targets": targets,
        } | details
