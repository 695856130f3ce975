"""What the roles say to each other, and what the plant tells them.

A message gives the whole state of one thing, such as one detour on one fibre, and a later one replaces it. So one that
comes twice or late changes nothing. They are not frozen only because sweeps make millions of them; nothing changes one
once it is sent.
"""

from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple

from backhoe_wdm.model.link_reports import LinkReport
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.program import Handling, Program
from backhoe_wdm.model.timing import Nanoseconds
from backhoe_wdm.model.walk import Walk

CONTROLLER = ""
"""The controller's address. No node has an empty id."""

Plane = Literal["inband", "signalling", "control"]

Subject = tuple[str, ...]
"""Names what a message is about, or what a timer is for."""


@dataclass(slots=True)
class Message:
    """What all messages between the roles have."""

    counted: ClassVar[bool] = True  # in an outcome's `messages`
    plane: Plane
    sender: str
    to: str | None  # None is every other node
    link: str | None  # that it travels along, and is lost with
    at: Nanoseconds  # when it leaves
    sequence: int  # higher than that of all that its sender has said before
    # Set on a plane that may lose it: when it first left. The receiver then answers with a `Receipt`.
    first_sent: Nanoseconds | None = field(default=None, kw_only=True)

    @property
    def subject(self) -> Subject:
        """A later message on the same subject replaces this one."""
        return (type(self).__name__,)


@dataclass(slots=True)
class Label:
    """One detour on one hop of its walk."""

    walk: Walk
    hop: int  # how many links of the walk lie behind
    ports: tuple[Port, ...]  # the channels that carry it; none on a pruned loop, or past a hop with none free
    lands: tuple[Port, ...]  # the outputs that it feeds at the tail end
    handling: Handling
    started: Nanoseconds  # when its head end chose this route
    skipped: tuple[str, ...] = ()  # the cut links that the walk goes round
    noise: tuple[float, ...] = ()  # of each lightpath so far
    preset: int = 0  # before this hop the walk rides a fibre that is looped back whole, so no node has to switch


@dataclass(slots=True)
class DetourMessage(Message):
    """A message to a neighbour about one detour on the link between them."""

    link: str
    detour: str

    @property
    def subject(self) -> Subject:
        """A set-up and a release replace each other."""
        return "detour", self.link, self.detour


@dataclass(slots=True)
class Setup(DetourMessage):
    """A detour comes on this fibre. It has more than one label only if its walk crosses the fibre again."""

    labels: tuple[Label, ...]
    gives_up: tuple[Port, ...] = ()  # channels that it had here, which are free once this is confirmed


@dataclass(slots=True)
class Release(DetourMessage):
    """A detour comes on this fibre no more. An empty `detour` stands for all."""

    gives_up: tuple[Port, ...]
    lit: bool  # it may still carry traffic, so it stays connected until the tail end has left it
    moving: bool = False  # it takes another route, so the tail end stays on this one until that has come


@dataclass(slots=True)
class Confirmation(DetourMessage):
    """Nothing takes light any longer from the channels that a set-up or a release gave up."""

    counted: ClassVar[bool] = False
    confirms: int  # that message's sequence

    @property
    def subject(self) -> Subject:
        """It answers the opposite direction, so it replaces no set-up."""
        return "confirmation", self.link, self.detour


@dataclass(slots=True)
class GiveWay(DetourMessage):
    """Goes back to a detour's head end: it is broken or in another's way, so it must not wait to restore."""

    @property
    def subject(self) -> Subject:
        """It answers the opposite direction, so it replaces no set-up."""
        return "give way", self.link, self.detour


@dataclass(slots=True)
class Notice(Message):
    """The state of those links of the `origin` that have ever failed. It is broadcast, or in fibre flooded."""

    origin: str
    serial: int  # orders the origin's notices, whoever passes them on
    reports: tuple[LinkReport, ...]
    again: bool = False  # said in a resync

    @property
    def subject(self) -> Subject:
        """Each origin's notices replace each other."""
        return "notice", self.link or "", self.origin


@dataclass(slots=True)
class Alarm(Message):
    """The same, for the controller."""

    reports: tuple[LinkReport, ...]
    again: bool = False  # said in a resync
    version: int | None = None  # of its program, from a node that was cut off from the controller


@dataclass(slots=True)
class Inventory(Message):
    """The spare channels and regenerators that a node holds, and the detours that reach it lit, with their routes."""

    held: tuple[Port, ...]  # those whose release the next node has yet to confirm are among them
    landed: dict[str, tuple[str, ...]]
    busy: bool = False  # its detours are still moving, so another will follow


@dataclass(slots=True)
class Install(Message):
    """A node's program, from the controller."""

    program: Program
    recovery_time: Nanoseconds = 0  # how long a recovery may take; the node then sends its inventory


@dataclass(slots=True)
class Receipt(Message):
    """A message has arrived, and need not be sent again."""

    counted: ClassVar[bool] = False
    of: Subject
    received: int  # that message's sequence


class Client(NamedTuple):
    """All that the plant knows of a connection."""

    connection: str
    source: str
    target: str
    one_way: bool
