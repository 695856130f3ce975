"""Commands to the plant, as they come on `plant/command`."""

from dataclasses import dataclass, replace
from typing import Literal

from backhoe.plant.core import Plant
from wdm.errors import BadInput
from wdm.messages import Message
from wdm.network import Demand
from wdm.targets import find_target


@dataclass(frozen=True)
class Command:
    action: Literal["cut", "repair", "add", "remove", "signalling"]
    target: str | None = None
    targets: tuple[str, ...] = ()  # at the same instant
    all: bool = False  # repair whatever is cut
    demand: Demand | None = None  # to add; one to remove is the `target`
    on: bool = True  # signalling
    id: str | int | None = None  # repeated in the outcome


def begin(plant: Plant, command: Command) -> list[Message]:
    """Check a command, and start its step. A bad one changes nothing."""
    network = plant.network
    if command.action == "signalling":
        plant.signalling = command.on
        return plant.resync()
    if command.action == "add":
        demand = command.demand
        if demand is None:
            raise BadInput('add needs a "demand" with a "source" and a "target".')
        source, target = network.find_node(demand.source), network.find_node(demand.target)
        if source == target or demand.channels < 1:
            raise BadInput("a demand needs two different nodes and at least one channel.")
        return plant.order(add=replace(demand, source=source, target=target, route=None))
    if command.action == "repair" and command.all:
        return plant.repair(list(plant.faults))
    names = command.targets if command.target is None else (command.target, *command.targets)
    if not names:
        raise BadInput(f'{command.action} needs a "target".')
    if command.action == "remove":
        return plant.order(remove=names[0])
    targets = [find_target(network, name) for name in names]
    return plant.cut(targets) if command.action == "cut" else plant.repair(targets)
