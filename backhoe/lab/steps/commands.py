"""Commands to the plant, as they come on `plant/command`."""

from dataclasses import dataclass, replace
from typing import Literal

from backhoe.lab.steps.conductor import Conductor
from backhoe.plant.outcome import Outcome
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.messages import CONTROLLER, Message
from backhoe_wdm.model.network import Demand, Network
from backhoe_wdm.model.signalling_faults import SignallingFaults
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
    interference: SignallingFaults | None = None  # None ends it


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


def begin(plant: Conductor, command: Command) -> list[Message]:
    """Check a command, and start its step. A bad one changes nothing."""
    network = plant.network
    if command.action == "signalling":
        plant.signalling = command.on
        return plant.resync()
    if command.action == "interfere":
        plant.interference = command.interference or None
        return plant.resync()
    if command.action in ("stop", "start"):  # the caller has seen to the role itself
        return plant.resync() if command.action == "start" else plant.cut(())
    if command.action == "add":
        demand = command.demand
        if demand is None:
            raise BadInput('add needs a "demand" with a "source" and a "target".')
        source, target = network.find_node(demand.source), network.find_node(demand.target)
        if source == target or not 1 <= demand.channels <= MOST_CHANNELS:
            raise BadInput(f"a demand needs two different nodes and from 1 to {MOST_CHANNELS:,} channels.")
        return plant.order(add=replace(demand, source=source, target=target))
    names = command.targets if command.target is None else (command.target, *command.targets)
    if command.action == "repair" and command.all:
        if names:
            raise BadInput('repair takes "all" or targets, not both.')
        return plant.repair(list(plant.faults))
    if not names:
        raise BadInput(f'{command.action} needs a "target".')
    if command.action == "remove":
        if len(names) > 1:
            raise BadInput("remove takes one demand at a time.")
        return plant.order(remove=names[0])
    targets = [find_target(network, name) for name in names]
    return plant.cut(targets) if command.action == "cut" else plant.repair(targets)


def labelled(outcome: Outcome, command: Command) -> Outcome:
    """To the plant's core, stopping or starting a role is a step like any other. Its outcome says which it was."""
    if command.action in ("stop", "start"):
        return replace(outcome, action=command.action, targets=(command.target or "",))
    return outcome
