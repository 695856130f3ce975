"""A step's events in the order of the clock, each message with what became of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from backhoe.lab.observe.events import Event
from backhoe.lab.observe.narration import MALFORMED, TraceLine, narrate
from backhoe_wdm.mqtt import topics

_AT_ONE_INSTANT = {"cue": 0, "light": 1, "timer": 1, "switch": 2}  # and then the messages that leave


class Moment(NamedTuple):
    """A cue, a sighting, a timer, a switch or a message. Among roles, the controller is the empty name."""

    ms: float  # when it happens: a switch as it finishes, and a message as it leaves
    plane: str
    text: str
    kind: str  # a cue's action, a message's type, or what a node sees
    began: float  # a switch began before `ms`
    role: str | None = None  # at which it happens
    to: str | None = None  # None on a message is every other node
    link: str | None = None
    id: str | None = None  # of a message
    arrivals: tuple[tuple[float, str], ...] = ()  # when it came to whom; none if it was lost

    @property
    def ended(self) -> float:
        """When the last copy of a message arrived. For anything else, `ms`."""
        return self.arrivals[-1][0] if self.arrivals else self.ms

    @property
    def line(self) -> TraceLine:
        """The moment as a line of a trace."""
        return TraceLine(self.ms, self.plane, self.text)


@dataclass
class Story:
    """Gathers the events of one step, in any order. Beyond `most` moments it only counts those `left_out`."""

    most: float = math.inf
    left_out: int = 0
    _told: list[Moment] = field(default_factory=list)
    _arrivals: list[tuple[float, str, str]] = field(default_factory=list)

    def take(self, event: Event) -> None:
        """Take one event. One that has no time, or is not Backhoe's, is passed over."""
        line, payload = narrate(event), event.payload
        try:
            if payload.get("type") == "grant" and not event.retained and len(self._arrivals) < 50 * self.most:
                ms, role = _time(payload["ms"]), _name(payload["to"]) or ""
                self._arrivals += [(ms, role, id) for id in payload["due"] if isinstance(id, str)]
            if line and line.ms is not None and line.plane != "command":
                if len(self._told) < self.most or line.plane == "cue":
                    self._told.append(_moment(line, payload))
                else:
                    self.left_out += 1
        except MALFORMED:
            return

    def copy(self) -> "Story":
        """Return the story so far, which later events leave alone."""
        return Story(self.most, self.left_out, self._told.copy(), self._arrivals.copy())

    def moments(self) -> list[Moment]:
        """Return the moments of a step that has settled, the earliest first. Live and virtual, they are the same."""
        arrivals: dict[str, list[tuple[float, str]]] = {}
        for ms, role, id in sorted(self._arrivals):
            arrivals.setdefault(id, []).append((ms, role))
        moments = []
        for moment in self._told:
            if moment.id in arrivals:
                moment = moment._replace(arrivals=tuple(arrivals[moment.id]))
            elif moment.id and not self.left_out:
                moment = moment._replace(text=f"{moment.text} (lost)")
            moments.append(moment)
        return sorted(moments, key=_place)


class Narrator:
    """Tells a lab's events. Roles publish what they will do before they do it, so it tells a step once that is over."""

    def __init__(self) -> None:
        self._story = Story()

    def lines(self, event: Event) -> Iterator[TraceLine]:
        """Yield the lines that can be told now that this event has come."""
        if event.topic == topics.OUTCOME or (event.topic == topics.STATE and event.payload.get("settled")):
            story, self._story = self._story, Story()
            yield from (moment.line for moment in beyond_the_command(story.moments()))
        if event.topic not in (topics.COMMAND, topics.OUTCOME) and not event.topic.endswith("/status"):
            self._story.take(event)
        elif line := narrate(event):
            yield line


def beyond_the_command(moments: list[Moment]) -> list[Moment]:
    """Return the moments without the cue of a step that has only one: its command has said that."""
    cues = [moment for moment in moments if moment.plane == "cue"]
    return [moment for moment in moments if moment.plane != "cue"] if len(cues) == 1 else moments


def _moment(line: TraceLine, payload: dict[str, Any]) -> Moment:
    ms = _time(line.ms)
    moment = Moment(ms, line.plane, line.text, line.plane, ms)
    if line.plane == "cue":
        return moment._replace(kind=str(payload["action"]))
    if line.plane == "switch":
        return moment._replace(began=min(ms, _time(payload["began_ms"])), role=_name(payload["node"]))
    if line.plane in ("light", "timer"):
        return _sighting(moment._replace(role=_name(payload["to"])), payload["due"])
    role, to, link, id = (_name(payload.get(key)) for key in ("sender", "to", "link", "id"))
    return moment._replace(kind=str(payload["type"]), role=role, to=to, link=link, id=id)


def _sighting(moment: Moment, due: list[Any]) -> Moment:
    lights = [one for one in due if isinstance(one, dict) and one["type"] == "light"]
    links = {state: link for light in lights for link, state in light["links"].items()}
    if "dark" in links:
        return moment._replace(kind="loss")
    if "defect" in links:
        return moment._replace(kind="defect", link=_name(links["defect"]))
    return moment._replace(kind="cut-off") if any(light.get("connected") is False for light in lights) else moment


def _place(moment: Moment) -> tuple[float, int, str]:
    """Cues of one instant keep the order in which they were taken."""
    return moment.ms, _AT_ONE_INSTANT.get(moment.plane, 3), "" if moment.plane == "cue" else moment.text


def _time(value: Any) -> float:
    if not 0 <= (ms := float(value)) < math.inf:
        raise ValueError("not a time")
    return ms


def _name(value: object) -> str | None:
    return value if isinstance(value, str) else None
