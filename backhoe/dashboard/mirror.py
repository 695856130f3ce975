"""A lab as its events tell it: the retained state, and the latest steps. It does no I/O."""

import math
from collections import deque
from dataclasses import replace
from itertools import count

from backhoe.dashboard.steps import ObservedStep, Snapshot, Switch, TakenCue, stopped_roles
from backhoe.lab.observe.events import Event
from backhoe.lab.observe.narration import MALFORMED, narrate
from backhoe.lab.steps.announcer import REMOVED
from backhoe.lab.steps.record import Cue
from backhoe.lab.steps.state import State
from backhoe.plant.outcome import Outcome
from backhoe.plant.tracer import Fate
from backhoe_controller.plan.document import plan_from_document
from backhoe_controller.plan.model import Plan
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.ports import Port, Table, table_from_json
from backhoe_wdm.model.targets import find_target
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.wire import Json

STEPS_KEPT = 50

_serials = count(1)


class Mirror:
    """Follows one lab. It keeps the last `steps_kept` steps, or with None all of them."""

    def __init__(self, steps_kept: int | None = STEPS_KEPT) -> None:
        self.plan: Plan | None = None
        self.timing: Timing | None = None  # an older log of a virtual lab does not tell it
        self.steps: deque[ObservedStep] = deque(maxlen=steps_kept)
        self.capacity: tuple[int, int] | None = None  # working and spare channels
        self.regenerators = self.rejected = 0
        self.network_version = 0
        self.plant_online = True
        self.ignored = 0  # events that were not what their topic should carry
        self._plan_version = 0
        self._state: State | None = None
        self._tables: dict[str, Table] = {}
        self._unread: dict[str, list[Json]] = {}  # tables that are newer than those, as they came
        self._offline: set[str] = set()

    def take(self, event: Event) -> bool:
        """Take one event, and return whether the page has news. Anyone can publish, so a malformed one is ignored."""
        try:
            changed = self._take(event)
        except MALFORMED:
            self.ignored += 1
            return False
        if changed and self.steps:
            self.steps[-1].version += 1
        return changed

    def present(self, step: ObservedStep) -> ObservedStep:
        """Return a copy of a step that later events leave alone. The latest ends in the tables as they now are."""
        after = self._snapshot() if self.steps and step is self.steps[-1] else step.after
        story, cues, switches, fates = step.story.copy(), step.cues.copy(), step.switches.copy(), step.fates.copy()
        return replace(step, after=after, story=story, cues=cues, switches=switches, fates=fates)

    def _take(self, event: Event) -> bool:
        topic, payload = event.topic, event.payload
        node, what = topics.of_node(topic) or (CONTROLLER, topic)
        if topic == topics.PLAN:
            self._take_plan(plan_from_document(payload))
        elif topic == topics.STATE:
            self._take_state(wire.load(State, payload), event.retained)
        elif topic == topics.CONNECTION:
            if payload["fate"] == REMOVED:  # the plan tells of that
                return False
            at_ms, connection, fate = _time(payload["at_ms"]), str(payload["connection"]), Fate(payload["fate"])
            if self.steps and not self.steps[-1].outcome:
                self.steps[-1].fates.append((at_ms, connection, fate))
            return False
        elif topic == topics.PLANT_STATUS:
            self.plant_online = bool(payload["online"])
        elif topic == topics.CONTROLLER_STATUS or (node and what == "status"):
            was_online = node not in self._offline
            (self._offline.discard if payload["online"] else self._offline.add)(node)
            return was_online != bool(payload["online"])
        elif node and what == "table":
            if self.steps and not self.steps[-1].outcome:  # in mid-step most tables are replaced before anyone looks
                self._unread[node] = list(payload["cross_connects"])
                return False
            self._tables[node] = table_from_json(payload["cross_connects"])
            self._unread.pop(node, None)
            return bool(self.steps)
        else:
            if timing := (payload if topic == topics.SETUP else payload.get("program", {})).get("timing"):
                was, self.timing = self.timing, wire.load(Timing, timing)
                if self.timing != was and self.steps and self.steps[-1].outcome:  # retained topics come in any order
                    return True
            if not event.retained and (what in ("switched", topics.CUE) or "type" in payload):
                self._take_news(event, node)
            return False
        return True

    def _take_plan(self, plan: Plan) -> None:
        nodes = plan.network.node
        if any(link.a not in nodes or link.b not in nodes for link in plan.network.links):
            raise ValueError("a link ends at no node")
        self.capacity = plan.working.total(), plan.spare.total()  # which also fails on a route that is no route
        self.regenerators, self.rejected = plan.lighting.sites.total(), len(plan.rejected)
        if self.plan is None or plan.network != self.plan.network:
            self.network_version = next(_serials)
            self.steps.clear()
        if plan != self.plan:
            self.plan, self._plan_version = plan, next(_serials)
        if self._state and not self.steps:
            self._take_state(self._state, retained=True)

    def _take_state(self, state: State, retained: bool) -> None:
        outcome = wire.load(Outcome, state.outcome) if state.outcome and state.settled else None
        if outcome:
            for outage in outcome.outages:
                _time(outage.from_ms + (outage.to_ms or 0))
            _time((outcome.recovery_ms or 0) + (outcome.outage_ms or 0))
        if state.run is None:
            raise ValueError("not the state of any run")
        if self._state and (state.run != self._state.run or state.step < self._state.step):
            self.steps.clear()
        if self.plan is None or not _fits(state, self.plan.network):  # its plan is still to come
            self._state = state
            self.steps.clear()
            return
        last = self.steps[-1] if self.steps else None
        if last is None or state.step != last.number:
            # Unless this is its start, the step has gone by unseen: the dashboard came late, or lost the broker.
            seen = bool(last and last.outcome and not retained and state.step == last.number + 1)
            self._state = self._state if seen else state
            last = self._open(state.step, seen)
        self._state = state
        if outcome and outcome.step != state.step and len(self.steps) > 1:  # the command was refused in mid-step
            self.steps.pop()
            last = self.steps[-1]
            last.number = state.step
        last.after, last.outcome = self._snapshot(), outcome or last.outcome
        if outcome and last.settled is None:
            last.settled = state

    def _take_news(self, event: Event, node: str) -> None:
        if self.plan is None or not self.steps:
            return
        number, step = int(event.payload["step"]), self.steps[-1]
        if number == step.number + 1 and step.after.state.run == "virtual":  # it announces no step before the end
            step = self._open(number, seen=True)
        if number != step.number:
            return
        if node in self.plan.network.node:
            step.switches += [_switch(node, change) for change in event.payload["changes"]]
        elif event.topic == topics.CUE:
            step.cues.append(_taken(self.plan.network, event))
        step.story.take(event)

    def _open(self, number: int, seen: bool) -> ObservedStep:
        now = self._snapshot()
        if self.steps and self.steps[-1].outcome is None:  # its end was missed, so there is nothing true to show
            self.steps.pop()
        self.steps.append(ObservedStep(next(_serials), number, now if seen else None, now))
        return self.steps[-1]

    def _snapshot(self) -> Snapshot:
        assert self.plan and self._state
        while self._unread:
            node, cross_connects = self._unread.popitem()
            try:
                self._tables[node] = table_from_json(cross_connects)
            except MALFORMED:
                self.ignored += 1
        nodes = self.plan.network.node
        tables = {node: self._tables.get(node, {}) for node in nodes}
        offline = frozenset(self._offline | stopped_roles(self._state)) & {CONTROLLER, *nodes}
        return Snapshot(self.plan, self._plan_version, tables, self._state, offline, self.timing or Timing())


def _fits(state: State, network: Network) -> bool:
    """Whether the network has all that the state says is cut."""
    try:
        links = {link for target, _ in state.faults for link in target.links(network)}
    except (KeyError, BadInput):
        return False
    return network.link.keys() >= links.union(state.down)


def _taken(network: Network, event: Event) -> TakenCue:
    cue, line = wire.load(Cue, event.payload | {"targets": []}), narrate(event)
    if line is None:
        raise ValueError("not a cue")
    if cue.action in ("cut", "repair"):
        cue.targets = [find_target(network, name) for name in event.payload["targets"]]
    return TakenCue(_time(event.payload["ms"]), cue, line.text)


def _switch(node: str, change: Json) -> Switch:
    source = change["in"] and Port.from_json(change["in"])
    return Switch(_time(change["ms"]), node, Port.from_json(change["out"]), source)


def _time(value: float) -> float:
    if not math.isfinite(ms := float(value)):
        raise ValueError("not a time")
    return ms
