"""What a node stores beside its cross-connects: why each is there. Like them, it outlives the agent."""

from dataclasses import dataclass, field
from typing import NamedTuple

from backhoe_wdm.model.link_reports import LinkReport, LinkState
from backhoe_wdm.model.messages import Label, Plane, Subject
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.timing import Nanoseconds

HEAD = ""
"""In place of the link on which a detour comes: it starts here. No link has an empty id."""


class Retired(NamedTuple):
    """Channels that a detour has given up. They are free once the next node has confirmed that."""

    ports: tuple[Port, ...]
    sources: tuple[Port, ...]  # the inputs that still feed them; none if they are disconnected
    lands: tuple[Port, ...]
    sequence: int  # of the first message that said so


@dataclass(slots=True)
class Departure:
    """A detour on one outgoing fibre. With no labels, it has been released, and waits for the confirmation."""

    plane: Plane
    labels: tuple[Label, ...]
    sources: tuple[tuple[Port, ...], ...]  # the inputs that feed each label's channels
    retired: tuple[Retired, ...] = ()
    sequence: int = 0  # of the last message about it
    left: Nanoseconds = 0  # and when that leaves


class Owed(NamedTuple):
    """A confirmation that is due to the node before, once nothing here takes light from these channels."""

    plane: Plane
    sequence: int
    ports: tuple[Port, ...]


@dataclass(slots=True)
class Passage:
    """All that one detour is to one node. Its fields are replaced and never edited. The mappings are by link."""

    detour: str
    arrivals: dict[str, tuple[Label, ...]]
    departures: dict[str, Departure]
    owed: dict[str, Owed]
    held_over: tuple[str, ...] = ()  # the arrivals that are cut or released, and kept until it comes another way
    regenerators: tuple[tuple[Port, Port], ...] = ()  # each output that is fed through a pooled one, and which
    landed: tuple[str, ...] = ()  # its route, if it ends here lit
    taps: tuple[Port, ...] | None = None  # at its head end, the working inputs that it reads, unless all are clients
    cause: tuple[str, ...] = ()  # at its head end, the cut links that put it on this route
    spliced: tuple[str, ...] = ()  # the links that this node sends it round
    has_waited: bool = False  # to restore, on this route
    gives_way: bool = False  # it does not wait to restore

    def copy(self) -> "Passage":
        """Return the same passage, to be changed apart from this."""
        return Passage(
            self.detour,
            self.arrivals,
            self.departures,
            self.owed,
            self.held_over,
            self.regenerators,
            self.landed,
            self.taps,
            self.cause,
            self.spliced,
            self.has_waited,
            self.gives_way,
        )


class Wait(NamedTuple):
    """A link that is mended, and that traffic has yet to go back to."""

    cut: Nanoseconds  # when it had been cut
    for_resync: bool = False  # it waits until every node can hear, and not for a timer


class Knowledge(NamedTuple):
    """What a node knows of failures, and the rest of its state that is not a detour's."""

    faults: dict[str, LinkState]  # what its receivers saw last, before any hold-off
    reports: tuple[LinkReport, ...]
    cuts: dict[str, Nanoseconds]
    waiting: dict[str, Wait]
    timers: tuple[tuple[Subject, Nanoseconds], ...]
    marks: tuple[tuple[Port, str], ...]  # the trace label that it writes on each bridged output
    recovery_time: Nanoseconds
    busy_until: Nanoseconds  # its switch goes on with its orders while it is stopped


@dataclass(slots=True)
class Memory:
    """A node's store, or a change to it. In a change, None removes an entry, and leaves `knowledge` as it is."""

    passages: dict[str, Passage | None] = field(default_factory=dict)
    settings: dict[str, tuple[tuple[Port, Port], ...] | None] = field(default_factory=dict)  # cross-connects by owner
    knowledge: Knowledge | None = None

    def update(self, change: "Memory") -> None:
        """Take a change in."""
        self.passages = {name: one for name, one in (self.passages | change.passages).items() if one}
        self.settings = {owner: table for owner, table in (self.settings | change.settings).items() if table}
        self.knowledge = change.knowledge or self.knowledge

    @property
    def held(self) -> tuple[Port, ...]:
        """The spare channels and regenerators that detours hold."""
        held: list[Port] = []
        for passage in filter(None, self.passages.values()):
            held += [regenerator for _, regenerator in passage.regenerators]
            for departure in passage.departures.values():
                held += [port for label in departure.labels for port in label.ports]
                held += [port for retired in departure.retired for port in retired.ports]
        return tuple(sorted(held))

    @property
    def landed(self) -> dict[str, tuple[str, ...]]:
        """The route of each detour that ends at the node, lit."""
        return {name: passage.landed for name, passage in self.passages.items() if passage and passage.landed}
