"""What happens to a role, and what it does in turn: `handle(now, event) -> effects`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from backhoe_wdm.model.link_reports import LinkReport, LinkState
from backhoe_wdm.model.memory import Memory
from backhoe_wdm.model.messages import Client, Inventory, Message, Subject
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.timing import Nanoseconds

UNUSABLE = 1e300
"""In place of a noise: the light has changed its wavelength with no regenerator, or has no channel."""


class Sight(NamedTuple):
    """The trace label that a receiver reads on one input."""

    port: Port
    trace: str | None  # None is loss of light
    sequence: int  # a reading with a higher one is of a later change
    noise: float = 0.0  # since the last regenerator, or before it if that was too much; only if the node measures it


@dataclass(slots=True)
class Light:
    """What a node's receivers now see."""

    links: dict[str, LinkState]
    sights: tuple[Sight, ...] = ()
    connected: bool | None = None  # whether it hears an in-fibre controller's keep-alives, if that has changed


@dataclass(slots=True)
class Resync:
    """A role has started or come back, or a plane has changed: say again all that you have said."""

    signalling: bool = True
    unreliable: tuple[str, ...] = ()  # the planes on which a message asks for a receipt
    nodes: tuple[str, ...] = ()  # who hears a broadcast, if signalling is one of those
    offline: tuple[str, ...] = ()  # the roles that will say nothing

    # For a node:
    links: dict[str, LinkState] = field(default_factory=dict)  # its own that are not whole
    connected: bool = True
    memory: Memory | None = None  # if it was offline: what it had stored, in place of all that it now holds
    has_run: bool = False  # its switch has been set before
    revert: bool = False  # the operator ends every wait to restore

    # For the controller, which reads what the switch of a stopped agent has stored:
    reports: tuple[LinkReport, ...] = ()
    inventories: tuple[Inventory, ...] = ()


@dataclass(slots=True)
class Order:
    """A user's order to the controller, to add or remove a demand."""

    step: int
    add: Demand | None = None
    remove: str | None = None


@dataclass(slots=True)
class Timer:
    """As an effect, it sets a role's timer, or with `at` None cancels it. As an event, that timer has run out."""

    subject: Subject
    at: Nanoseconds | None


Event = Message | Light | Resync | Order | Timer


@dataclass(slots=True)
class Connect:
    """Cross-connects that a node has ordered. They take effect `at` the end of the switch."""

    at: Nanoseconds
    changes: Mapping[Port, Port | None]  # each output's new input; None disconnects it
    marks: Mapping[Port, str] | None = None  # if they change: all the outputs on which it writes a trace label
    whole: bool = False  # these are all its cross-connects


@dataclass(slots=True)
class Watch:
    """From `at` on, a node reads the trace label on these inputs, and no longer on those."""

    at: Nanoseconds
    start: tuple[Port, ...]
    stop: tuple[Port, ...] | None  # None is all that it read until now
    noise: bool = False  # it measures the noise on them too
    only_noise: tuple[Port, ...] = ()  # those of all that it reads on which it checks no label


@dataclass(slots=True)
class Planned:
    """What the controller has done, for the outcome. A field left at None is unchanged."""

    clients: tuple[Client, ...] | None = None
    figures: Mapping[str, float] | None = None
    correlation: tuple[Nanoseconds, Nanoseconds] | None = None  # from the first alarm until it had planned again
    demand: str | None = None  # the id that an added demand was given
    refusal: str | None = None


Effect = Message | Timer | Connect | Watch | Planned
