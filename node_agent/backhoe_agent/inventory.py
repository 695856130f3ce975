"""Tells the controller which spare channels the node holds, and which detours reach it lit."""

from backhoe_agent.node import Node
from backhoe_wdm.model.memory import Memory
from backhoe_wdm.model.messages import CONTROLLER, Inventory
from backhoe_wdm.model.timing import ns

TIMER = ("inventory",)


def schedule(node: Node) -> None:
    """Have it sent once the latest recovery should be over. All nodes count from the same failure, so send together."""
    period = node.recovery_time or node.rules.times.retry
    at, running = node.now + period - (node.now - node.last_news) % period, node.timers.get(TIMER)
    if running not in (at, node.now):
        node.set_timer(TIMER, at)


def send(node: Node, *, again: bool = False) -> None:
    """Send it if it has changed, or `again` whatever it says. A node whose detours are still moving sends another."""
    if not (node.rules.program.inventory and node.connected):
        return
    # What it last did may still be on its way to a neighbour.
    furthest = ns(max([neighbour.delay_ms for neighbour in node.rules.neighbours.values()], default=0))
    busy = bool(node.passages) and not again and node.now <= max(node.last_change, node.switch.busy_until) + furthest
    held, landed, last = tuple(sorted(node.taken)), Memory(dict(node.passages)).landed, node.reported
    if again or busy or (held, landed, busy) != ((last.held, last.landed, last.busy) if last else ((), {}, False)):
        sequence = node.next_sequence()
        node.reported = Inventory("control", node.id, CONTROLLER, None, node.now, sequence, held, landed, busy)
        node.send(node.reported)
    if busy:
        schedule(node)
