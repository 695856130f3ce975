"""All that one node knows and holds, and the three things that it can do: switch, send, and set a timer."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import TypeVar

from backhoe_agent.rules import Rules
from backhoe_agent.switch import Changes, Switch
from backhoe_wdm.model.events import Connect, Effect, Sight, Timer
from backhoe_wdm.model.link_reports import LinkState, Reports
from backhoe_wdm.model.memory import Passage, Wait
from backhoe_wdm.model.messages import Inventory, Message, Notice, Plane, Subject
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.outbox import Outbox
from backhoe_wdm.model.ports import REGENERATOR, Port, Table
from backhoe_wdm.model.timing import Nanoseconds

K = TypeVar("K")
V = TypeVar("V")


@dataclass(slots=True)
class Node:
    """The fields before `id` are edited. The rest are replaced, so that `copy` can share them."""

    switch: Switch
    outbox: Outbox
    passages: dict[str, Passage]  # by detour
    taken: set[Port]  # the pools' channels and regenerators that detours hold
    queued: dict[tuple[str, str], None]  # each pool with a detour that waits for it, first come first

    id: str
    rules: Rules
    running: bool = False  # it has had its first resync
    sequence: int = 0  # of its last message
    timers: Mapping[Subject, Nanoseconds] = field(default_factory=dict)

    faults: Mapping[str, LinkState] = field(default_factory=dict)  # what its receivers see, before any hold-off
    reports: Reports = field(default_factory=dict)  # its own, and those that it has heard
    notices: Mapping[str, Notice] = field(default_factory=dict)  # the latest of each origin
    cuts: Mapping[str, Nanoseconds] = field(default_factory=dict)  # the links that it takes for cut, and since when
    own_cuts: Mapping[str, Nanoseconds] = field(default_factory=dict)  # those of them that end here
    lit: frozenset[Fibre] = frozenset()  # fibres of those links that still carry light
    last_news: Nanoseconds = 0  # when the latest cut or repair that it knows of was declared
    waiting: Mapping[str, Wait] = field(default_factory=dict)

    heading: Mapping[str, tuple[Port, ...]] = field(default_factory=dict)  # by detour, the line inputs that it reads
    unsaid: frozenset[str] = frozenset()  # detours to say again in this resync, once the node before has
    dark_at: Nanoseconds = 0  # when the last channel that it gave up is disconnected

    readings: Mapping[Port, Sight | None] = field(default_factory=dict)  # of each watched input; None until the first
    sights: Mapping[Port, str | None] = field(default_factory=dict)  # the same after any hold-off
    unproven: frozenset[str] = frozenset()  # the selectors, by trace, whose first input has failed and waits to restore
    marks: Mapping[Port, str] = field(default_factory=dict)

    connected: bool = True  # to the controller
    was_cut_off: bool = False  # from it, since its last program
    recovery_time: Nanoseconds = 0  # how long a recovery may take, as the controller says
    last_change: Nanoseconds = 0  # to any detour
    reported: Inventory | None = None

    # The event in hand.
    now: Nanoseconds = 0
    cause: str | None = None  # the link that it came on
    batch: tuple[Nanoseconds, str | None, int] = (0, None, 0)  # the last such time and link, and its cross-connects
    ready: Nanoseconds = 0  # when the node has processed it
    effects: list[Effect] = field(default_factory=list)
    # What is left to do for it. All of these are empty between events.
    replaced: list[Port] = field(default_factory=list)  # working outputs that now take other light
    to_review: list[str] = field(default_factory=list)  # detours to look at again
    to_free: list[Port] = field(default_factory=list)  # regenerators that are given up, once nothing reads them
    to_close: list[str] = field(default_factory=list)  # detours that owe a confirmation, or may be over

    def copy(self) -> "Node":
        """Return the same state, to be changed apart from this."""
        edited = self.switch.copy(), self.outbox.copy(), self.passages.copy(), self.taken.copy(), self.queued.copy()
        return Node(*edited, *_replaced(self))

    def heeding(self, notices: bool) -> Mapping[str, Nanoseconds]:
        """Return the cut links, for a protection that heeds notices or for one that does not."""
        return self.cuts if notices else self.own_cuts

    def is_dark(self, link: str) -> bool:
        """Return whether the node acts on a loss of light on this link of its own."""
        return link in self.own_cuts and not (self.lit and self.rules.incoming(link) in self.lit)

    def has_gone_dark(self, source: Port, replaced: Table) -> bool:
        """Return whether a working input is on a link that is dark, and no other light has `replaced` it."""
        port = self.rules.home.get(source, source) if source.name == REGENERATOR else source
        return port.on_link and self.is_dark(port.name) and port not in replaced

    def passage(self, detour: str) -> Passage:
        """Return a copy of a detour's passage, to be changed and then given to `detours.update`."""
        return self.passages[detour].copy() if detour in self.passages else Passage(detour, {}, {}, {})

    def spend(self, plane: Plane) -> None:
        """Take as long over the event in hand as over a message of this plane, since it calls for one."""
        self.ready = max(self.ready, self.now + self.rules.times.handling[plane])

    def connect(self, changes: Changes, work: int, marks: Mapping[Port, str] | None = None) -> None:
        """Order these cross-connects. `work` is how many switching operations they take."""
        switch, times = self.switch, self.rules.times
        done = self.ready
        if work:
            done += times.switch
            if times.extra_switch:
                # What comes on one link at one instant is switched as one batch, and so is what one failure calls for.
                earlier = self.batch[2] if self.batch[:2] == (self.now, self.cause) else 0
                self.batch = (self.now, self.cause, earlier + work)
                done += (earlier + work - 1) * times.extra_switch
        if done > switch.busy_until:
            switch.busy_until = done
        self.effects.append(Connect(switch.busy_until, changes, marks))

    def next_sequence(self) -> int:
        """Return a number above all that the node has used. It follows the clock, so that holds across a restart."""
        self.sequence = sequence = self.sequence + 1 if self.sequence >= self.now else self.now
        return sequence

    def send(self, message: Message) -> None:
        """Send a message, unless its plane is off."""
        planes = self.outbox.resync
        if planes.signalling or message.plane != "signalling":
            if message.plane in planes.unreliable:
                self.effects += self.outbox.send(message, self.rules.times.retry)
            else:
                self.effects.append(message)

    def set_timer(self, subject: Subject, at: Nanoseconds) -> None:
        """Set a timer, in place of any on the same subject."""
        self.timers = {**self.timers, subject: at}
        self.effects.append(Timer(subject, at))

    def cancel_timer(self, subject: Subject) -> None:
        """Cancel a timer, if it is running."""
        if subject in self.timers:
            self.timers = without(self.timers, subject)
            self.effects.append(Timer(subject, None))


_replaced = attrgetter(*[part.name for part in fields(Node)[5:]])


def without(mapping: Mapping[K, V], key: K) -> dict[K, V]:
    """Return a copy of the mapping that lacks this key."""
    rest = dict(mapping)
    rest.pop(key, None)
    return rest
