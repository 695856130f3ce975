"""What each role is told in a resync."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from backhoe.plant.plant import Plant
from backhoe_wdm.model.events import Resync
from backhoe_wdm.model.memory import Memory
from backhoe_wdm.model.messages import CONTROLLER, Inventory


def resyncs(
    plant: Plant, offline: Collection[str], returning: Collection[str], memories: Mapping[str, Memory]
) -> Iterator[tuple[str, Resync]]:
    """Yield each role with its resync. The nodes that are `returning` are given what they had stored."""
    transport, nodes = plant.transport, tuple(plant.network.node)
    unreliable = transport.interference.unreliable if transport.interference else ()
    to_all = Resync(transport.signalling, unreliable, nodes if unreliable else (), tuple(sorted(offline)))
    stored = {node: memories[node] for node in to_all.offline if node in memories}
    known = ((node, memory.knowledge.reports) for node, memory in stored.items() if memory.knowledge)
    reports = tuple(report for node, reports in known for report in reports if report.node == node)
    stock = (
        Inventory("control", node, CONTROLLER, None, 0, 0, kept.held, kept.landed) for node, kept in stored.items()
    )
    yield CONTROLLER, replace(to_all, reports=reports, inventories=tuple(stock))
    for node in nodes:
        memory = memories.get(node) if node in returning else None
        connected, has_run = transport.is_connected(node), node in plant.has_run
        yield node, replace(to_all, connected=connected, memory=memory, has_run=has_run)
