"""How a plant that has just started takes up a lab that is already running."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence

from backhoe.lab.steps.conductor import Conductor
from backhoe.lab.steps.state import State
from backhoe_wdm.errors import Unreachable
from backhoe_wdm.model.messages import Client
from backhoe_wdm.model.network import Network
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
        plant.signalling, plant.interference = state.signalling, state.interference
    if state and state.step >= step:
        step, faults = state.step, dict(state.faults)
    else:  # the broker has forgotten too, or has gone back to what it last saved
        faults = cuts_seen(plant.network, alive)
    plant.resume(step, faults, tables, clients)
    return state.run if state else alive[0].run


def cuts_seen(network: Network, alive: Sequence[Status]) -> dict[Target, int]:
    """Return the cuts that the nodes' receivers still see, each with the step at which it was made.

    A link counts as cut both ways, unless a living node has light on one of its two fibres.
    """
    since = {link: step for status in alive for link, step in (status.down or {}).items() if link in network.link}
    dark_at = {status.node: status.dark for status in alive if status.dark is not None}
    cuts = {}
    for id, step in since.items():
        link = network.link[id]
        dark = [fibre for fibre in link.fibres if fibre in dark_at.get(link.other(fibre.source), (fibre,))]
        cuts[Target.of_fibre(dark[0]) if len(dark) == 1 else Target("link", id)] = step
    return cuts
