"""What the roles say to each other, and what comes of handling a message.

Modelled time is a pair: the `step` (the plant numbers its commands) and the `ms` since that step began. Messages carry
whole states rather than edits, so one that comes twice or late changes nothing. They are not frozen only because
sweeps make millions of them; nothing changes one once it is made.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

from backhoe_wdm.model.network import Demand, Fibre
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.program import Handling, Program, SetupPlane
from backhoe_wdm.model.signalling_faults import Mishap, SignallingFaults
from backhoe_wdm.model.walk import Walk

CONTROLLER = ""
"""The controller's address. No node has an empty id."""


Delays = Mapping[str, Mapping[str, float]]
"""For each link, how long news of it takes to reach each node. The plant, which knows the network, works these out."""


@dataclass(slots=True)
class TraceReading:
    """The trace label that a receiver reads on one input, and when it began to."""

    port: Port
    trace: str | None  # None is loss of light
    ms: float


@dataclass(frozen=True, slots=True)
class ControlPath:
    """What the way to an in-fibre controller adds to a message's time. None: the node is cut off from it."""

    ms: float | None


@dataclass(slots=True)
class Light:
    """What a node's receivers see."""

    plane: ClassVar[str] = "light"
    to: str
    step: int
    ms: float
    lost: tuple[str, ...] = ()  # links on which no light comes
    regained: tuple[str, ...] = ()  # links that are whole again, both ways
    sights: tuple[TraceReading, ...] = ()
    sequence: int = 0  # orders the sights of one step
    defects: tuple[str, ...] = ()  # links whose light bears a remote defect indication: the outgoing fibre is dark
    delays: Delays | None = None  # for the notice that the node may send
    control: ControlPath | None = None  # set if it has changed
    rejoined: bool = False  # parts of an in-fibre control network have met again, and have missed each other's news


@dataclass(slots=True)
class Wake:
    """A hold-off timer runs out. Hold-offs outlast any recovery, so the plant fires them when all is quiet."""

    plane: ClassVar[str] = "light"
    to: str
    step: int
    ms: float


@dataclass(slots=True)
class Label:
    """One detour on one hop of its walk."""

    detour: str
    walk: Walk
    hop: int  # how many links of the walk lie behind
    skipped: tuple[str, ...]  # the cut links that the walk goes round
    lands: tuple[Port, ...]
    ports: tuple[Port, ...]  # the channels that carry it; none on a pruned loop, or past a hop with none free
    step: int
    ms: float
    handling: Handling = field(default_factory=Handling)
    noise: tuple[float, ...] = ()  # of each lightpath so far
    preset: int = 0  # before this hop the walk rides a fibre that is looped back whole, so no node has to switch


@dataclass(slots=True)
class Labels:
    """Every detour that one plane has set up on one fibre."""

    plane: SetupPlane
    sender: str
    to: str
    step: int
    ms: float
    link: str
    sequence: int
    labels: tuple[Label, ...]
    news: int  # set-ups and releases since the last list: the messages that equipment would have sent
    # Set while the sender waits to hear that the channels it gave up are released: when word of that arrives.
    released_ms: float | None = None
    confirms: tuple[int, int] | None = None  # the step and sequence of the list, sent the other way, that asked so


@dataclass(slots=True)
class Notice:
    """The state of a node's links. It is broadcast, or in fibre flooded from each node `to` its neighbours."""

    plane: ClassVar[str] = "signalling"
    sender: str
    step: int
    ms: float  # when it left its origin
    down: dict[str, int]  # links with a dark fibre, and the step at which each was cut
    up: tuple[str, ...]
    origin: str = ""
    sequence: int = 0  # orders one origin's notices in a step
    lit: tuple[Fibre, ...] = ()  # fibres of those links on which light still reaches the origin
    delays: Delays | None = None
    to: str | None = None
    link: str | None = None  # on which it is flooded


@dataclass(slots=True)
class Alarm:
    """The state of a node's links, for the controller."""

    plane: ClassVar[str] = "control"
    to: ClassVar[str] = CONTROLLER
    sender: str
    step: int
    ms: float
    down: tuple[str, ...]  # links with a dark fibre
    lit: tuple[Fibre, ...] = ()  # fibres of those links on which light still reaches the sender


@dataclass(slots=True)
class Inventory:
    """The spare channels that a node holds, and the detours that reach it lit, each with its route."""

    plane: ClassVar[str] = "control"
    to: ClassVar[str] = CONTROLLER
    sender: str
    step: int
    ms: float
    held: tuple[Port, ...]  # those whose release the next node has yet to confirm are among them
    landed: dict[str, tuple[str, ...]]


class Release(NamedTuple):
    """A spare channel that was given up. It is free once the next node confirms the list that said so."""

    plane: SetupPlane
    step: int
    sequence: int
    ms: float  # when it was given up


class StoredFibre(NamedTuple):
    """The detours that leave on one fibre, as `Memory` keeps them."""

    link: str
    labels: tuple[Label, ...]
    holdings: tuple[tuple[tuple[str, int], tuple[Port, ...]], ...]
    releases: tuple[tuple[Port, Release], ...]


@dataclass(slots=True)
class Memory:
    """What a node stores beside its cross-connects: why each is there. Like them, it outlives the agent.

    With it, an agent that restarts keeps its detours up even if it cannot ask its neighbours.
    """

    seen: dict[str, int] = field(default_factory=dict)
    heard: dict[str, int] = field(default_factory=dict)
    lingering: dict[str, int] = field(default_factory=dict)
    lit: dict[str, tuple[Fibre, ...]] = field(default_factory=dict)
    arriving: tuple[Labels, ...] = ()
    leaving: tuple[StoredFibre, ...] = ()
    sequences: tuple[tuple[tuple[str, SetupPlane], int], ...] = ()
    regenerators: tuple[tuple[Port, Port], ...] = ()
    held: tuple[Port, ...] = ()
    landed: dict[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(slots=True)
class Resync:
    """A role has started or come back: say again all that you have said, and act again when woken."""

    plane: ClassVar[str] = "light"
    to: str
    step: int
    ms: float
    # Cut links, and the step at which each was cut: a node's own, or for the controller those of `offline` nodes.
    down: dict[str, int]
    signalling: bool = True
    fabric: tuple[tuple[Port, Port], ...] | None = None  # the cross-connects that stand, if the node has run before
    interference: SignallingFaults | None = None  # for the node's shell: the agent never reads it
    memory: Memory | None = None
    offline: tuple[str, ...] = ()  # the nodes that will say nothing
    partitioned: bool = False  # some nodes cannot hear each other
    defects: tuple[str, ...] = ()  # as in `Light`, and so are the next two
    delays: Delays | None = None
    control: ControlPath | None = None
    interrupted: dict[str, int] = field(default_factory=dict)  # the last step at which each own link was cut
    inventories: tuple[Inventory, ...] = ()  # for the controller: what the `offline` nodes have stored
    cut_off: tuple[str, ...] = ()  # for the controller: the nodes that have no way to it


@dataclass(slots=True)
class Install:
    """A node's program, from the controller."""

    plane: ClassVar[str] = "control"
    to: str
    step: int
    ms: float
    program: Program


@dataclass(slots=True)
class Order:
    """A user's order to add or remove a demand. It passes through the plant, which takes one command at a time."""

    plane: ClassVar[str] = "light"
    to: ClassVar[str] = CONTROLLER
    step: int
    ms: float
    add: Demand | None = None
    remove: str | None = None


Message = Light | Wake | Resync | Labels | Notice | Alarm | Inventory | Install | Order


def weight(message: Message) -> int:
    """How many messages this one counts as, for each receiver."""
    return message.news if type(message) is Labels else 1


def disturb(message: Message, receiver: str, interference: SignallingFaults, synced: int) -> tuple[Message, Mishap]:
    """A signalling message as it arrives, and what befalls it. The resync of step `synced` is left alone."""
    if message.step <= synced or not isinstance(message, Labels | Notice):
        return message, Mishap(1, False)
    step, late = message.step, interference.delay_ms
    mishap = interference.mishap(message.sender, receiver, step - synced, getattr(message, "sequence", 0))
    if isinstance(message, Notice):
        return replace(message, ms=message.ms + late), mishap
    labels = tuple(replace(label, ms=label.ms + late) if label.step == step else label for label in message.labels)
    return replace(message, ms=message.ms + late, labels=labels), mishap


class Change(NamedTuple):
    """One cross-connect that is set or removed."""

    out: Port
    source: Port | None  # None removes the cross-connect
    ms: float  # when it is done
    began: float = 0.0  # when the node had reason to do it


class Client(NamedTuple):
    """All that the plant knows of a connection."""

    connection: str
    source: str
    target: str
    one_way: bool


@dataclass(slots=True)
class Effects:
    """What handling one message comes to. A field left at None is unchanged."""

    sends: Sequence[Message] = ()
    wake: bool = False

    changes: Sequence[Change] = ()
    marks: tuple[tuple[Port, str], ...] | None = None  # the trace label written on each marked output
    watches: tuple[Port, ...] | None = None  # the inputs whose trace label the node reads
    fabric: tuple[tuple[Port, Port], ...] | None = None  # the whole table, before `changes`
    memory: Memory | None = None
    announces: bool = False  # the node sends notices, so it needs their `Delays`

    clients: tuple[Client, ...] | None = None
    figures: Mapping[str, float] | None = None
    demand: str | None = None  # the id that an added demand was given
    refusal: str | None = None


NOTHING = Effects()
