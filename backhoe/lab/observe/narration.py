"""Events and outcomes in words."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

from backhoe.formats.remarks import counted
from backhoe.lab.observe.events import Event
from backhoe.lab.steps.script import read_play
from backhoe.plant.outcome import Outcome
from backhoe_wdm.errors import some
from backhoe_wdm.model.ports import Port
from backhoe_wdm.mqtt import topics

MALFORMED = (KeyError, TypeError, ValueError, AttributeError, IndexError, ArithmeticError)
"""What comes of reading a payload that is not Backhoe's."""

_SIGHTS = {"dark": "loss of light on", "defect": "a remote defect indication on", "whole": "light again on"}
_TIMERS = {
    "hold-off": "the hold-off is over for",
    "loss": "the hold-off is over for",
    "restore": "the wait to restore is over for",
    "proof": "the wait to restore is over for",
    "hold over": "it waits no longer to splice",
}
"""By the first word of a timer's subject. What the other timers bring about speaks for itself."""


class TraceLine(NamedTuple):
    """One event in words. `str` gives it in columns."""

    ms: float | None  # modelled time since the command
    plane: str
    text: str

    def __str__(self) -> str:
        return f"{'' if self.ms is None else f'{self.ms:.1f} ms':>10}  {self.plane:<10}  {self.text}"


def narrate(event: Event) -> TraceLine | None:
    """Return an event in words. A message is timed as it leaves, and a switch as it finishes.

    None for what is state rather than news, and for a payload that is not Backhoe's.
    """
    try:
        return None if event.retained else _narrate(event.topic, event.payload)
    except MALFORMED:
        return None


def _narrate(topic: str, payload: dict[str, Any]) -> TraceLine | None:
    if topic == topics.COMMAND:
        return TraceLine(0.0, "command", describe_command(payload))
    if topic == topics.CUE:
        return TraceLine(float(payload["ms"]), "cue", _cue(payload))
    if topic == topics.OUTCOME:
        text = f"refused: {payload['error']}" if "error" in payload else headline(Outcome.from_json(payload))
        return TraceLine(None, "outcome", text)
    if topic.endswith("/status"):
        return TraceLine(None, "status", f"{payload.get('node') or topic.split('/')[0]} is {payload['status']}")
    if topic.endswith("/switched"):
        return TraceLine(float(payload["ms"]), "switch", f"{payload['node']}: {describe_changes(payload['changes'])}")
    if payload.get("type") == "grant":
        return _grant(payload)
    if said := _message(payload):
        to = "all" if payload["to"] is None else _role(payload["to"])
        again = " (again)" if payload.get("first_sent") not in (None, payload.get("at")) else ""
        return TraceLine(
            float(payload["ms"]), topic.split("/")[0], f"{_role(payload['sender'])} -> {to}: {said}{again}"
        )
    return None


def describe_command(command: dict[str, Any]) -> str:
    """Return the payload of `plant/command` in words."""
    if command["action"] == "play":
        return f"play {some([str(step) for step in read_play(command['steps'])], 4)}"
    targets = [command["target"]] if command.get("target") else command.get("targets", [])
    return f"{command['action']} {'all' if command.get('all') else ', '.join(targets)}".rstrip()


def _cue(cue: dict[str, Any]) -> str:
    match cue["action"]:
        case "stop" | "start":
            return f"{cue['action']} {_role(cue['role'])}"
        case "signalling":
            return f"signalling {'on' if cue['on'] else 'off'}"
        case "interfere":
            return f"interfere {'on' if cue['interference'] else 'off'}"
    return f"{cue['action']} {', '.join(cue['targets'])}".rstrip()


def _message(message: dict[str, Any]) -> str | None:
    match message.get("type"):
        case "setup":
            return f"detour for {message['detour']}"
        case "release":
            return f"release {message['detour'] or 'all'}"
        case "confirmation":
            return f"confirms {message['detour'] or 'the releases'}"
        case "giveway":
            return f"give way, {message['detour']}"
        case "notice" | "alarm":
            down = [link for link, _, _, is_down, _ in message["reports"] if is_down]
            origin = message.get("origin", message["sender"])
            said = f"{some(down, 2)} down" if down else "all links up"
            return said if origin == message["sender"] else f"{said}, says {origin}"
        case "inventory":
            return f"{counted(len(message['held']), 'spare channel')} in use"
        case "install":
            return "new program"
        case "receipt":
            return f"receipt for its {message['of'][0].lower()}"
    return None


def _grant(grant: dict[str, Any]) -> TraceLine | None:
    """What the plant itself tells a role. The messages that arrive have been told as they left."""
    role, ms, events = _role(grant["to"]), float(grant["ms"]), [one for one in grant["due"] if isinstance(one, dict)]
    lights = [event for event in events if event["type"] == "light"]
    seen = [f"{_SIGHTS[state]} {link}" for light in lights for link, state in light["links"].items()]
    sights = (sight for light in lights for sight in light.get("sights", ()))
    seen += [f"{trace or 'no light'} on {Port(*port)}" for port, trace, _ in sights]
    news = [f"sees {some(seen, 2)}"] if seen else []
    for connected in (light["connected"] for light in lights if light.get("connected") is not None):
        news.append("hears the controller again" if connected else "is cut off from the controller")
    timers: dict[str, dict[str, None]] = {}
    for kind, *about in (event["subject"] for event in events if event["type"] == "timer"):
        if kind in _TIMERS:
            timers.setdefault(_TIMERS[kind], {})[about[0]] = None
    over = "; ".join(f"{words} {some(list(about), 2)}" for words, about in timers.items())
    if news:
        return TraceLine(ms, "light", f"{role} {' and '.join(news)}{over and '; '}{over}")
    return TraceLine(ms, "timer", f"{role}: {over}") if over else None


def _role(role: str) -> str:
    return role or "controller"


def describe_changes(changes: list[dict[str, Any]]) -> str:
    """Return the `changes` of a switching event in words."""
    ports = ((change["in"] and Port.from_json(change["in"]), Port.from_json(change["out"])) for change in changes)
    return some([f"{source} => {output}" if source else f"free {output}" for source, output in ports], 2)


def headline(outcome: Outcome) -> str:
    """Return what happened to the connections, in one line."""
    kinds = {"squelched": outcome.squelched, "degraded": outcome.degraded}
    return (
        f"{outcome.affected:,} of {counted(outcome.connections, 'connection')} affected: "
        f"{outcome.restored:,} restored, {outcome.lost:,} lost, {outcome.misconnected:,} misconnected"
    ) + "".join(f", {count:,} {kind}" for kind, count in kinds.items() if count)


def duration(ms: float) -> str:
    """Return a length of time in the unit that suits it."""
    if ms < 10_000:
        return f"{ms:,.1f} ms" if ms >= 0.05 else f"{ms:.3f} ms"
    return f"{ms / 1000:.1f} s" if ms < 120_000 else f"{ms / 60_000:,.1f} min"


def outages_in_words(outcome: Outcome) -> str:
    """Return the longest outage and how many connections are still dark, for an outcome that has outages."""
    dark = sum(outage.to_ms is None for outage in outcome.outages)
    longest = [] if outcome.outage_ms is None else [f"longest outage: {duration(outcome.outage_ms)}"]
    return "; ".join([*longest, *([f"{counted(dark, 'connection')} still dark"] if dark else [])])


def verdict(outcome: Outcome) -> Iterator[str]:
    """Yield the lines that report an outcome, the headline first."""
    messages = outcome.messages
    yield headline(outcome)
    yield (
        f"{counted(outcome.reconfigured_nodes, 'node')} reconfigured "
        f"({outcome.reconfigured_transit_nodes} in transit), {counted(outcome.cross_connects, 'cross-connect')}"
    )
    yield f"messages: {messages.signalling:,} signalling, {messages.inband:,} in-band, {messages.control:,} control"
    recovery = "no recovery" if outcome.recovery_ms is None else f"recovery {outcome.recovery_ms:.1f} ms modelled"
    yield f"{recovery}; the emulator took {outcome.wall_ms:.0f} ms"
    if outcome.phases and (phases := [f"{name} {ms:.2f}" for name, ms in asdict(outcome.phases).items() if ms]):
        yield f"phases, ms: {', '.join(phases)}"
    if outcome.outages:
        yield outages_in_words(outcome)
    if outcome.margin_db is not None:
        yield f"worst optical margin: {outcome.margin_db:.1f} dB"
    if outcome.lost:
        excuse = "" if outcome.survivable else " (the cuts split the network, so no scheme could save them all)"
        yield f"lost: {some(outcome.lost_connections, 12)}{excuse}"
    if outcome.avoidable and not outcome.survivable:
        yield f"avoidable, as a fibre route still joins their ends: {some(outcome.avoidable_connections, 12)}"
    if outcome.reprovisioning:
        yield "reprovisioning: " + ", ".join(f"{key} {value:g}" for key, value in outcome.reprovisioning.items())
    if outcome.unreachable:
        yield f"no answer from node {some(outcome.unreachable, 12)}"
    if outcome.controller_unreachable:
        yield "no answer from the controller"
