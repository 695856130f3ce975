"""Commands to the plant, as they come on `plant/command`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from operator import itemgetter
from typing import Any, Literal

from backhoe.lab.steps.record import Cue
from backhoe.lab.steps.script import Step, placed, read_play
from backhoe.plant.outcome import Outcome
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.interference import Interference
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.network import Demand, Network
from backhoe_wdm.model.targets import find_target
from backhoe_wdm.model.timing import Nanoseconds, ns
from backhoe_wdm.mqtt import wire

MOST_CHANNELS = 10_000  # of one demand; each becomes a connection

_KEYS = {
    "cut": ("target", "targets"),
    "repair": ("target", "targets", "all"),
    "add": ("demand",),
    "remove": ("target", "targets"),
    "signalling": ("on",),
    "interfere": ("interference",),
    "stop": ("target",),
    "start": ("target",),
    "play": ("steps",),
    "revert": (),
    "ask": (),
}
"""What each action takes, besides `id`."""
_DEMAND_KEYS = ("source", "target", "channels", "one_way", "id")


@dataclass(frozen=True)
class Command:
    """`ask` starts no step: it asks whether the plant still holds the command that has this `id`."""

    action: Literal[
        "cut", "repair", "add", "remove", "signalling", "interfere", "stop", "start", "play", "revert", "ask"
    ]
    target: str | None = None
    targets: tuple[str, ...] = ()  # at the same instant
    all: bool = False  # repair whatever is cut
    demand: Demand | None = None  # to add; one to remove is the `target`
    on: bool = True  # signalling
    id: str | int | None = None  # repeated in the outcome
    interference: Interference | None = None  # None ends it
    steps: tuple[Any, ...] = ()  # to play, as `read_play` takes them


def read_command(document: wire.Json) -> Command:
    """Return the command that a user sent. Raises `MalformedPayload` if any part of it would go unheeded."""
    faults = document.get("interference")
    if isinstance(faults, dict) and isinstance(faults.get("planes"), str):
        document = document | {"interference": faults | {"planes": [faults["planes"]]}}
    command = wire.load(Command, document, exact=True)
    given = wire.dump(command, brief=True)
    unheeded = [key for key in given if key not in ("action", "id", *_KEYS[command.action])]
    unheeded += [f"demand.{key}" for key in given.get("demand", ()) if key not in _DEMAND_KEYS]
    if unheeded:
        raise wire.MalformedPayload(f'{command.action} takes no "{unheeded[0]}"')
    return command


def find_role(network: Network, name: str | None) -> str:
    """The role that `controller`, `node:A` or plain `A` names."""
    if name is None:
        raise BadInput('stop and start need a "target": a node, or "controller".')
    if name == "controller":
        return CONTROLLER
    return network.find_node(name if name in network.names else name.removeprefix("node:"))


def cues_of(network: Network, command: Command) -> list[Cue]:
    """Return what a command does to a lab. Raises `BadInput` for a bad one."""
    if command.action == "play":
        return _cues_of_play(network, read_play(command.steps))
    if command.action == "revert":
        return [Cue("revert")]
    if command.action == "signalling":
        return [Cue("signalling", on=command.on)]
    if command.action == "interfere":
        return [Cue("interfere", interference=command.interference)]
    if command.action in ("stop", "start"):
        return [Cue(command.action, role=find_role(network, command.target))]
    if command.action == "add":
        demand = command.demand
        if demand is None:
            raise BadInput('add needs a "demand" with a "source" and a "target".')
        source, target = network.find_node(demand.source), network.find_node(demand.target)
        if source == target or not 1 <= demand.channels <= MOST_CHANNELS:
            raise BadInput(f"a demand needs two different nodes and from 1 to {MOST_CHANNELS:,} channels.")
        return [Cue("order", add=replace(demand, source=source, target=target))]
    names = command.targets if command.target is None else (command.target, *command.targets)
    if command.action == "repair" and command.all:
        if names:
            raise BadInput('repair takes "all" or targets, not both.')
        return [Cue("repair", None)]
    if not names:
        raise BadInput(f'{command.action} needs a "target".')
    if command.action == "remove":
        if len(names) > 1:
            raise BadInput("remove takes one demand at a time.")
        return [Cue("order", remove=names[0])]
    return [Cue("cut" if command.action == "cut" else "repair", [find_target(network, name) for name in names])]


def command_of(step: Step) -> Command:
    """Return the command that takes one step at once. That of a flap is its first cut."""
    match step.action:
        case "interfere":
            return Command("interfere", interference=step.interference)
        case "signalling":
            return Command("signalling", on=step.on)
        case "stop" | "start":
            return Command("stop" if step.action == "stop" else "start", step.targets[0])
        case "revert":
            return Command("revert")
        case "repair":
            return Command("repair", targets=step.targets, all=not step.targets)
    return Command("cut", targets=step.targets)


def play_of(steps: Iterable[Step]) -> Command:
    """Return the command that takes these steps as one."""
    return Command("play", steps=tuple(step.to_json() for step in steps))


def _cues_of_play(network: Network, steps: Sequence[Step]) -> list[Cue]:
    """Steps that `after_ms` joins share one time axis, so a step may fall between the cuts of a flap before it."""
    cues: list[Cue] = []
    timed: list[tuple[Nanoseconds, Cue]] = []
    settling: list[Cue] = []  # the rest of each flap that has no period
    start = 0
    for step in steps:
        with placed(step.place):
            (first,) = cues_of(network, command_of(step))
        if step.after_ms is None:
            cues += _in_order(timed) + settling
            timed, settling = [], []
        start += ns(step.after_ms or 0)
        timed.append((start, first))
        rest = [Cue("repair", first.targets), first] * step.times if step.action == "flap" else []
        if step.period_ms is None:
            settling += rest[:-1]
        else:
            timed += [(start + ns(half * step.period_ms / 2), cue) for half, cue in enumerate(rest[:-1], 1)]
    cues += _in_order(timed) + settling
    if steps[0].after_ms is not None:
        cues[0] = replace(cues[0], after=ns(steps[0].after_ms))
    return cues


def _in_order(timed: list[tuple[Nanoseconds, Cue]]) -> list[Cue]:
    """The first waits until all has settled, and each other one for its time."""
    timed = sorted(timed, key=itemgetter(0))
    later = [replace(cue, after=at - before) for (before, _), (at, cue) in pairwise(timed)]
    return [cue for _, cue in timed[:1]] + later


def action_of(command: Command) -> str:
    """Return the `action` of a command's outcome."""
    return "sync" if command.action in ("signalling", "interfere") else command.action


def labelled(outcome: Outcome, command: Command) -> Outcome:
    """Return the outcome, with the role that the command stopped or started as its target."""
    if command.action in ("stop", "start"):
        return replace(outcome, targets=(command.target or "",))
    return outcome
