"""Events and outcomes in words."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

from backhoe.lab.observe.events import Event
from backhoe.plant.outcome import Outcome
from backhoe_wdm.errors import some
from backhoe_wdm.model.ports import Port
from backhoe_wdm.mqtt import topics


class TraceLine(NamedTuple):
    """One event in words. `str` gives it in columns."""

    ms: float | None  # modelled time since the command
    plane: str
    text: str

    def __str__(self) -> str:
        return f"{'' if self.ms is None else f'{self.ms:.1f} ms':>10}  {self.plane:<10}  {self.text}"


def narrate(event: Event) -> TraceLine | None:
    """Return an event in words. None for what is state rather than news, and for a payload that is not Backhoe's."""
    try:
        return None if event.retained else _narrate(event.topic, event.payload)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError):
        return None


def _narrate(topic: str, payload: dict[str, Any]) -> TraceLine | None:
    if topic == topics.COMMAND:
        targets = [payload["target"]] if payload.get("target") else payload.get("targets", [])
        return TraceLine(0.0, "command", f"{payload['action']} {'all' if payload.get('all') else ', '.join(targets)}")
    if topic == topics.OUTCOME:
        text = f"refused: {payload['error']}" if "error" in payload else headline(Outcome.from_json(payload))
        return TraceLine(None, "outcome", text)
    if topic.endswith("/status"):
        return TraceLine(None, "status", f"{payload.get('node') or topic.split('/')[0]} is {payload['status']}")
    if topic.endswith("/switched"):
        return TraceLine(float(payload["ms"]), "switch", f"{payload['node']}: {describe_changes(payload['changes'])}")
    said = _message(payload) if "type" in payload else None
    return TraceLine(float(payload["ms"]) + _relay_ms(payload), topic.split("/")[0], said) if said else None


def _relay_ms(message: dict[str, Any]) -> float:
    """A flooded notice bears the time at which it left its origin. A node that passes it on does so this much later."""
    if message["type"] != "notice" or not message.get("to"):
        return 0.0
    delays = (message.get("delays") or {}).values()
    first = min((ms[message["sender"]] for ms in delays if message["sender"] in ms), default=0)
    return max(0.0, float(first))  # the other end's news may have come first, but this copy cannot be early


def _message(message: dict[str, Any]) -> str | None:
    """Keys that a stored log may lack are read with `get`."""
    match message["type"]:
        case "light":
            return _light(message)
        case "labels" if message["news"]:
            new = [label["detour"] for label in message["labels"] if label["step"] == message["step"]]
            return f"{message['sender']} -> {message['to']}: {f'detour for {some(new, 2)}' if new else 'release'}"
        case "notice":
            origin = "" if message.get("origin") in (None, "", message["sender"]) else f", says {message['origin']}"
            return f"{message['sender']} -> {message.get('to') or 'all'}: {_links(list(message['down']))}{origin}"
        case "alarm":
            return f"{message['sender']} -> controller: {_links(message['down'])}"
        case "inventory":
            return f"{message['sender']} -> controller: {_count(len(message['held']), 'spare channel')} in use"
        case "install":
            return f"controller -> {message['to']}: new program"
    return None


def _light(message: dict[str, Any]) -> str | None:
    seen = [f"loss of light on {link}" for link in message["lost"]]
    seen += [f"a remote defect indication on {link}" for link in message.get("defects", ())]
    seen += [f"light again on {link}" for link in message["regained"]]
    seen += [f"{sight['trace'] or 'no light'} on {Port(*sight['port'])}" for sight in message["sights"]]
    news = [f"sees {some(seen, 2)}"] if seen else []
    if (control := message.get("control")) and control["ms"] is None:
        news.append("is cut off from the controller")
    if message.get("rejoined"):
        news.append("can again hear nodes that were cut off")
    return f"{message['to']} {' and '.join(news)}" if news else None


def describe_changes(changes: list[dict[str, Any]]) -> str:
    """Return the `changes` of a switching event in words."""
    ports = ((change["in"] and Port.from_json(change["in"]), Port.from_json(change["out"])) for change in changes)
    return some([f"{source} => {output}" if source else f"free {output}" for source, output in ports], 2)


def _links(down: list[str]) -> str:
    return f"{some(down, 2)} down" if down else "all links up"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def headline(outcome: Outcome) -> str:
    """Return what happened to the connections, in one line."""
    kinds = {"squelched": outcome.squelched, "degraded": outcome.degraded}
    return (
        f"{outcome.affected:,} of {_count(outcome.connections, 'connection')} affected: {outcome.restored:,} restored, "
        f"{outcome.lost:,} lost, {outcome.misconnected:,} misconnected"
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
    return "; ".join([*longest, *([f"{_count(dark, 'connection')} still dark"] if dark else [])])


def verdict(outcome: Outcome) -> Iterator[str]:
    """Yield the lines that report an outcome, the headline first."""
    messages = outcome.messages
    yield headline(outcome)
    yield (
        f"{_count(outcome.reconfigured_nodes, 'node')} reconfigured ({outcome.reconfigured_transit_nodes} in transit), "
        f"{_count(outcome.cross_connects, 'cross-connect')}"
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
