"""How a plant that has just started takes up a lab that is already running."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence

from backhoe.lab.steps.conductor import Conductor
from backhoe.lab.steps.state import State
from backhoe_wdm.errors import Unreachable
from backhoe_wdm.model.messages import Client
from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.model.ports import Table, table_from_json
from backhoe_wdm.model.targets import Target
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.retained import read_retained
from backhoe_wdm.mqtt.wire import Status


async def retained_tables(broker: Broker, lab: str, nodes: Iterable[str]) -> dict[str, Table]:
    """Return the tables that the broker retains for these nodes, leaving out any that cannot be read.

    The cross-connects of a dead agent still carry light, and only its retained table tells what they are.
    """
    tables = {}
    with contextlib.suppress(Unreachable):
        found = await read_retained(broker, lab, [topics.table(topics.ANY)], topics.SETUP, patient=True)
        for node in nodes:
            with contextlib.suppress(KeyError, TypeError, ValueError):
                tables[node] = table_from_json(found.pop(topics.table(node))["cross_connects"])
    return tables


def resume(
    plant: Conductor,
    state: State | None,
    alive: Sequence[Status],
    tables: Mapping[str, Table],
    clients: tuple[Client, ...],
) -> str | None:
    """Give a new core the cuts and the tables of the run that the roles in `alive` are in. Return that run's name."""
    step = max(status.step for status in alive)
    if state:
        plant.plant.transport.signalling = state.signalling
        plant.plant.transport.interfere(state.interference)
    if state and state.step >= step:
        step, faults = state.step, dict(state.faults)
    else:  # the broker has forgotten too, or has gone back to what it last saved
        faults = dict.fromkeys(cuts_seen(plant.network, alive), step)
    origins = [state.origin if state else None, *(status.origin for status in alive)]
    plant.origin = next((origin for origin in origins if origin is not None), None)
    plant.resume(step, max(state.now if state else 0, *(status.at for status in alive)) + 1, faults, tables, clients)
    return state.run if state else alive[0].run


def cuts_seen(network: Network, alive: Sequence[Status]) -> list[Target]:
    """Return the cuts that the nodes' receivers still see.

    A link counts as cut both ways, unless a living node has light on one of its two fibres.
    """
    cuts: dict[str, Target] = {}
    for status in alive:
        for id, seen in (status.faults or {}).items():
            if id in network.link and seen == "defect" and status.node:
                cuts[id] = Target.of_fibre(Fibre(id, status.node))
            elif id in network.link:
                cuts.setdefault(id, Target("link", id))
    return [*cuts.values()]
