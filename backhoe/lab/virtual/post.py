"""The messages that are on their way in a virtual lab, and the order in which they arrive."""

import heapq
import random
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from backhoe.lab.steps.conductor import Conductor
from backhoe_wdm.model.messages import Alarm, Labels, Light, Message, Notice, disturb, weight


class Post:
    """Messages arrive in the order sent, or in a random one if `shuffle` gives a seed.

    Agents order their decisions by the modelled time that messages carry, so the post does not have to. But a label
    that comes late makes them move all that overtook it. So while `by_time` is set, signalled labels wait until nothing
    else is left, and then go in the order of modelled time.

    Attributes:
        queue: Each message with its receiver.
        timed: The labels that wait, as a heap.
        latest: Of the signalled lists in `queue`, the last to each node on each link. It is empty if each further
            cross-connect takes time, since two lists then switch at other times than the longer one alone.
    """

    def __init__(self, plant: Conductor, shuffle: int | None) -> None:
        self.queue: deque[tuple[str, Message]] = deque()
        self.timed: list[tuple[float, int, Labels]] = []
        self.latest: dict[tuple[str, str], Labels] = {}
        self.by_time = False
        self.random = None if shuffle is None else random.Random(shuffle)
        self._plant = plant
        self._due: dict[tuple[str, str], float] = {}  # when the last list to each node on each link arrives
        self._timed_so_far = 0
        self._in_order = 0  # messages at the head of the queue that are not to be shuffled

    def send(self, messages: Iterable[Message]) -> None:
        """Count these, and put them on their way."""
        plant = self._plant
        for message in messages:
            to = message.to
            if to is None or plant.interference:
                self._spread(message)
            elif type(message) is not Labels:
                plant.count(message.plane, 1, message.ms)
                self.queue.append((to, message))
            elif self.by_time and message.plane == "signalling":
                session, ms, due = (to, message.link), message.ms, self._due
                plant.count("signalling", message.news, ms)
                if session in due and due[session] > ms:  # one list never overtakes another on its link
                    ms = due[session]
                due[session] = ms
                self._timed_so_far += 1
                heapq.heappush(self.timed, (ms, self._timed_so_far, message))
            else:
                plant.count(message.plane, message.news, message.ms)
                self.queue.append((to, message))
                if message.plane == "signalling" and not plant.timing.extra_switch_ms:
                    self.latest[to, message.link] = message

    def is_outgrown(self, message: Labels) -> bool:
        """Whether a list that is further back in the queue says all that this one does, and only adds to it."""
        last = self.latest.get((message.to, message.link), message)
        if last is message or last.plane != message.plane or message.released_ms is not None:
            return False
        return last.labels[: len(message.labels)] == message.labels

    def draw(self) -> None:
        """Bring a random message to the head of the queue."""
        if self._in_order:
            self._in_order -= 1
        elif self.random:
            self.queue.rotate(self.random.randrange(len(self.queue)))

    def carry_over(self) -> None:
        """Move the messages in flight into the step that has just begun, or the roles would drop them as stale.

        Reports of a link's state go first, since a newer one must not overtake them.
        """
        carried = [(role, replace(message, step=self._plant.step)) for role, message in self.queue]
        reports = [item for item in carried if isinstance(item[1], Light | Notice | Alarm)]
        self.queue.clear()
        self.queue.extend(reports + [item for item in carried if not isinstance(item[1], Light | Notice | Alarm)])
        self._in_order = len(reports)

    def clear(self) -> None:
        """Lose all that is on its way."""
        self.queue.clear()
        self.timed.clear()
        self.latest.clear()
        self._due.clear()
        self.by_time, self._in_order = False, 0

    def _spread(self, message: Message) -> None:
        """Send a broadcast, or a message that interference may strike."""
        plant, to = self._plant, message.to
        receivers = (to,) if to is not None else [n for n in plant.network.node if n != message.sender]  # type: ignore[union-attr]
        plant.count(message.plane, weight(message) * len(receivers), message.ms)
        if message.plane == "signalling" and plant.interference:
            for role in receivers:
                arrival, (copies, out_of_turn) = disturb(message, role, plant.interference, plant.synced)
                (self.queue.extendleft if out_of_turn else self.queue.extend)([(role, arrival)] * copies)
        else:
            self.queue.extend([(role, message) for role in receivers])
