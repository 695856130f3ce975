"""Gives the events of a log of format 1 today's shapes.

Such a log timed a message at its arrival, sent all the labels of a fibre as one list, and had no cues and no timeline.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import count

from backhoe.lab.observe.events import Event
from backhoe.lab.observe.narration import MALFORMED
from backhoe.lab.steps.commands import find_role
from backhoe.lab.steps.state import State
from backhoe.plant.damage import Damage
from backhoe.plant.fibres import ALWAYS_DARK
from backhoe.plant.outcome import longest_outage
from backhoe.plant.tracer import Tracer
from backhoe.plant.verdict import Guards, Verdict
from backhoe_controller.plan.document import plan_from_document
from backhoe_controller.plan.model import Plan
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.messages import CONTROLLER, Client
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import Port, Table, table_from_json
from backhoe_wdm.model.timing import NEVER, Timing, in_ms, ns
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.wire import Json

_UNUSABLE = (*MALFORMED, BadInput)


def upgraded(events: Iterable[Event]) -> Iterator[Event]:
    """Yield the same history in today's events. One that makes no sense is passed on as it is."""
    lab, held = _OldLab(), list[Event]()
    for event in events:
        held.append(event)
        if event.retained or event.topic in (topics.COMMAND, topics.STATE, topics.OUTCOME):
            yield from lab.upgrade(held)
            held = []
    yield from lab.upgrade(held)


class _OldLab:
    """What is known of the lab that wrote the log."""

    def __init__(self) -> None:
        self._plan: Plan | None = None
        self._timing, self._state = Timing(), State()
        self._tables: dict[str, Table] = {}
        self._detours: dict[str, list[Json]] = {}  # the last list of labels on each topic
        self._ids = count(1)
        self._judge: _Judge | None = None
        self._timeline: Json = {}  # what the outcome of the last step lacks

    def upgrade(self, events: list[Event]) -> Iterator[Event]:
        """Yield these in today's shapes. If the last is the state after a step, they are that whole step."""
        outcome, switches = None, _without_the_overruled(events)
        with suppress(*_UNUSABLE):
            if events and events[-1].topic == topics.STATE and not events[-1].retained:
                outcome = self._begin(wire.load(State, events[-1].payload))
            if outcome:
                yield Event(topics.CUE, self._cue(outcome))
        for event in events:
            new = [event]
            with suppress(*_UNUSABLE):
                self._follow(event)
                ending = self._judged(outcome, events, switches) if outcome and event is events[-1] else []
                new = [*ending, *self._reshaped(event, switches)]
            yield from new

    def _begin(self, after: State) -> Json | None:
        """Return the outcome of the step that ends in this state, if it is a new one."""
        if after.run != self._state.run:
            self._judge, self._timeline = None, {}
        elif self._plan and after.settled and after.outcome and after.outcome["step"] != self._last_step:
            self._judge = self._judge or _Judge(self._plan, self._tables, self._state)
            return after.outcome
        return None

    def _cue(self, outcome: Json) -> Json:
        assert self._plan
        action, targets = outcome["action"], outcome["targets"]
        cue = {"step": outcome["step"], "ms": 0.0, "action": "order" if action in ("add", "remove") else action}
        if action in ("stop", "start"):
            return cue | {"targets": [], "role": find_role(self._plan.network, targets[0])}
        return cue | {"targets": targets}

    @property
    def _last_step(self) -> int | None:
        return self._state.outcome["step"] if self._state.outcome else None

    def _follow(self, event: Event) -> None:
        topic, payload = event.topic, event.payload
        if topic == topics.PLAN:
            self._plan = plan_from_document(payload)
        elif topic == topics.STATE and (state := wire.load(State, payload)).settled:
            self._state = state
        elif "cross_connects" in payload and topic.endswith("/table"):
            self._tables[payload["node"]] = table_from_json(payload["cross_connects"])
        elif timing := (payload if topic == topics.SETUP else payload.get("program", {})).get("timing"):
            self._timing = wire.load(Timing, timing)

    def _judged(self, outcome: Json, events: list[Event], switches: dict[int, list[Json]]) -> list[Event]:
        assert self._judge and self._plan
        changes = [(e.payload["node"], change) for e in events for change in switches.get(id(e), ())]
        lasted = max([0.0, *(event.payload.get("ms", 0.0) for event in events)])
        self._timeline = self._judge.step(self._plan, self._timing, self._tables, self._state, changes, lasted)
        self._timeline["step"] = outcome["step"]
        return [
            Event(topics.CONNECTION, {"connection": connection, "at_ms": in_ms(at), "fate": fate.value})
            for at, connection, fate in self._judge.verdict.timeline.changes()
        ]

    def _reshaped(self, event: Event, switches: dict[int, list[Json]]) -> list[Event]:
        topic, old = event.topic, event.payload
        if topic == topics.OUTCOME and "error" not in old:
            return [replace(event, payload=self._with_timeline(old))]
        if topic == topics.STATE and old.get("outcome"):
            fates = [*self._judge.verdict.timeline.still_out().items()] if self._judge else []
            return [replace(event, payload=old | {"outcome": self._with_timeline(old["outcome"]), "fates": fates})]
        if id(event) in switches:
            last = sum(change["ms"] == old["ms"] for change in old["changes"])
            began = old["ms"] - self._timing.process_ms - self._timing.switch_ms
            began = max(0.0, round(began - (last - 1) * self._timing.extra_switch_ms, 3))
            changes = switches[id(event)]
            return [Event(topic, old | {"began_ms": began, "changes": changes})] if changes else []
        if event.retained or "type" not in old:
            return [event]
        if old["type"] in ("light", "wake", "resync"):
            due = _light(old) if old["type"] == "light" else {"type": "resync"}  # a `wake` ended a resync, or a wait
            return [_grant(old, old["to"], old["ms"], due)]
        return [new for message in self._messages(topic, old) for new in self._carried(topic, old, message)]

    def _with_timeline(self, outcome: Json) -> Json:
        if self._timeline.get("step") == outcome["step"]:
            return outcome | self._timeline
        dark = [{"connection": id, "from_ms": 0.0, "to_ms": None} for id in outcome["lost_connections"]]
        return outcome | {"outages": dark}

    def _messages(self, topic: str, old: Json) -> list[Json]:
        """What an old message said. A list of labels is a set-up for each that is new, and a release for each gone."""
        if old["type"] in ("notice", "alarm"):
            reports = [[link, old["sender"], 0, True, None] for link in old["down"]]
            return [{"reports": reports, "origin": old.get("origin") or old["sender"]}]
        if old["type"] != "labels":
            return [{}]
        was, now = self._detours.get(topic, []), old["labels"]
        self._detours[topic] = now
        new = dict.fromkeys(label["detour"] for label in now if label["step"] == old["step"] and label not in was)
        gone = {label["detour"] for label in was} - {label["detour"] for label in now}
        messages: list[Json] = [
            {"type": "setup", "detour": detour, "labels": [label for label in now if label["detour"] == detour]}
            for detour in new
        ]
        messages += [{"type": "release", "detour": detour, "labels": []} for detour in sorted(gone)]
        if not old["news"]:  # it only repeated the list, or answered one
            return [{"type": "confirmation", "detour": ""} if old.get("confirms") else {}]
        return messages or [{"type": "release", "detour": "", "labels": []}]

    def _carried(self, topic: str, old: Json, said: Json) -> list[Event]:
        """A message as it leaves, and the grant of each arrival."""
        assert self._plan
        plane, sender, ms = topic.split("/")[0], old.get("sender", CONTROLLER), old["ms"]
        to, link = old.get("to", CONTROLLER if plane == "control" else None), old.get("link")
        takes = self._timing.fibre_ms(self._plan.network.link[link].length) if link else self._timing.control_ms
        if old["type"] == "notice":  # it bore the time at which it left its origin
            ways = (old.get("delays") or {}).values()
            delay = {
                node: max(0.0, min((way[node] for way in ways if node in way), default=0.0))
                for node in self._plan.network.node
            }
            leaves = ms + delay[sender] if to else ms
            arrivals = {to: leaves + takes} if to else {n: ms + delay[n] for n in delay if n != sender}
        else:
            leaves, arrivals = max(0.0, ms - takes), {to: ms}
        id = f"old.{next(self._ids)}"
        heading = {"id": id, "ms": round(leaves, 3), "plane": plane, "sender": sender, "to": to, "link": link}
        return [Event(topic, old | heading | said), *(_grant(old, role, at, id) for role, at in arrivals.items())]


class _Judge:
    """The plant's own verdict, over the tables that the log tells of."""

    def __init__(self, plan: Plan, tables: dict[str, Table], state: State) -> None:
        self._tracer, self._now = Tracer(plan.network, tables), 0
        self._damage, self.verdict = Damage(plan.network), Verdict(plan.network, self._tracer)
        self._damage.become(dict(state.faults))
        self.step(plan, Timing(), tables, state, [], 0.0)

    def step(
        self,
        plan: Plan,
        timing: Timing,
        tables: dict[str, Table],
        state: State,
        changes: list[tuple[str, Json]],
        lasted_ms: float,
    ) -> Json:
        """Take a step that ends in these tables and this state. Return the keys that its outcome lacks."""
        fabric, start, outcome = self._tracer.fabric, self._now, state.outcome or {}
        cut, mended = self._damage.become(dict(state.faults))
        flips: dict[Fibre, tuple[int, ...]] = dict.fromkeys(self._damage.dark, ALWAYS_DARK)
        flips |= dict.fromkeys(cut, (start,))
        for fibre in mended:
            flips[fibre] = (*ALWAYS_DARK, start + ns(timing.fibre_ms(plan.network.link[fibre.link].length)))
        self._tracer.darken(flips)
        fabric.begin_step()
        at = start
        for node, change in sorted(changes, key=lambda one: one[1]["ms"]):
            source, at = change["in"] and Port.from_json(change["in"]), start + ns(change["ms"])
            fabric.connect(node, {Port.from_json(change["out"]): source}, at, start, 0)
        for node, table in tables.items():
            fabric.connect(node, fabric.differences(node, table), at, start, 0)
        self.verdict.serve(tuple(Client(c.id, c.source, c.target, c.one_way) for c in plan.connections))
        guards = Guards(set(), NEVER if outcome.get("misconnected") else 0, still=True)
        self.verdict.judge(start, set(range(len(fabric.feeders))), guards, intact=False)
        self._now = max(at, start + ns(lasted_ms), *(own[-1] for own in flips.values()))
        outages = self.verdict.timeline.outages()
        return {"at_ms": in_ms(start), "outages": [*map(asdict, outages)], "outage_ms": longest_outage(outages)}


def _without_the_overruled(events: list[Event]) -> dict[int, list[Json]]:
    """The changes of each switching event, by its `id()`. A node could overrule one before it was due."""
    kept: dict[int, list[Json]] = {}
    due: dict[tuple[str, Port], float] = {}
    for event in (event for event in reversed(events) if event.topic.endswith("/switched")):
        with suppress(*_UNUSABLE):
            own = []
            for change in reversed(event.payload["changes"]):
                if change["ms"] < due.get(output := (event.topic, Port.from_json(change["out"])), float("inf")):
                    due[output] = change["ms"]
                    own.append(change)
            kept[id(event)] = own[::-1]
    return kept


def _light(old: Json) -> Json:
    states = {"dark": old["lost"], "defect": old.get("defects", ()), "whole": old["regained"]}
    return {
        "type": "light",
        "links": {link: state for state, links in states.items() for link in links},
        "sights": [[sight["port"], sight["trace"], 0] for sight in old["sights"]],
        "connected": False if old.get("control") == {"ms": None} else None,
    }


def _grant(old: Json, role: str, ms: float, due: Json | str) -> Event:
    return Event(
        topics.light(role), {"type": "grant", "to": role, "step": old["step"], "ms": round(ms, 3), "due": [due]}
    )
