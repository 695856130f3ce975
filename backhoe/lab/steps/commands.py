"""Commands to the plant, as they come on `plant/command`."""

from dataclasses import dataclass, replace
from typing import Literal

from backhoe.lab.steps.record import Cue
from backhoe.plant.outcome import Outcome
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.interference import Interference
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.network import Demand, Network
from backhoe_wdm.model.targets import find_target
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
    "ask": (),
}
"""What each action takes, besides `id`."""
_DEMAND_KEYS = ("source", "target", "channels", "one_way", "id")


@dataclass(frozen=True)
class Command:
    """`ask` starts no step: it asks whether the plant still holds the command that has this `id`."""

    action: Literal["cut", "repair", "add", "remove", "signalling", "interfere", "stop", "start", "ask"]
    target: str | None = None
    targets: tuple[str, ...] = ()  # at the same instant
    all: bool = False  # repair whatever is cut
    demand: Demand | None = None  # to add; one to remove is the `target`
    on: bool = True  # signalling
    id: str | int | None = None  # repeated in the outcome
    interference: Interference | None = None  # None ends it


def read_command(document: wire.Json) -> Command:
    """Return the command that a user sent. Raises `MalformedPayload` if any part of it would go unheeded."""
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


def action_of(command: Command) -> str:
    """Return the `action` of a command's outcome."""
    return "sync" if command.action in ("signalling", "interfere") else command.action


def labelled(outcome: Outcome, command: Command) -> Outcome:
    """Return the outcome, with the role that the command stopped or started as its target."""
    if command.action in ("stop", "start"):
        return replace(outcome, targets=(command.target or "",))
    return outcome
