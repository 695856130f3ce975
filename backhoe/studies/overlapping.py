"""When a second cut can come during the recovery from a first.

Nothing changes between two events of the clock. So one cut in each interval between them meets every state that the
recovery passes through.
"""

from backhoe.clock.queue import Entry
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_wdm.model.events import Connect, Effect
from backhoe_wdm.model.messages import CONTROLLER, Message
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import Nanoseconds


def gaps_after(lab: VirtualLab, target: Target) -> tuple[Nanoseconds, ...]:
    """Return 0, and how long after this cut each interval of its recovery ends. The lab is left as it was.

    A cut comes before all else at its instant. So one at the end of an interval is still inside it, and is the one that
    finds the most of the recovery spent. The last interval ends when no node has more to hear or to switch.
    """
    instants: set[Nanoseconds] = set()
    of_nodes: set[Nanoseconds] = set()

    def note(entry: Entry, effects: list[Effect]) -> None:
        at, _, role, body, _, _ = entry
        (of_nodes if role != CONTROLLER and isinstance(body, Message) else instants).add(at)
        of_nodes.update(effect.at for effect in effects if isinstance(effect, Connect))

    observer, lab.observer = lab.observer, note
    try:
        with lab.trial():
            lab.cut(target)
            start = lab.conductor.record.start
    finally:
        lab.observer = observer
    last = max(of_nodes, default=start)
    return tuple(sorted(at - start for at in {start} | instants | of_nodes if at <= last))
