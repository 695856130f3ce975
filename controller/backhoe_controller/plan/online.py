"""What a scheme offers if it can admit and release one demand at a time, or plan again after a cut."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from backhoe_controller.plan.model import Plan
from backhoe_wdm.model.network import Demand, Fibre, Route


class Provisioner(Protocol):
    """What a scheme's `online(network, **options)` returns. Like `plan`, it does no I/O and reads no clock."""

    def admit(self, demand: Demand, down: frozenset[str] = frozenset()) -> bool:
        """Route and protect the demand off the links that are `down`, or change nothing and return False."""

    def release(self, demand: str) -> None:
        """Free all that only this admitted demand needed. No other demand's working route moves."""

    def adopt(self, plan: Plan) -> None:
        """Start from a plan that this scheme made. Called once, on a provisioner that holds nothing."""

    def plan(self) -> Plan:
        """The present state. Connections and cycles keep their ids from one call to the next."""

    def usage(self) -> tuple[int, int]:
        """Working and spare channels, summed over fibres. Cheap enough to call after every request."""


@dataclass(frozen=True, slots=True)
class Situation:
    """What the nodes have told the controller, once recovery is over.

    Attributes:
        down: The links that have a dark fibre.
        detoured: The demands whose lightpaths all arrive on a backup, each with that route from its source.
        dark: The dark fibres. Left empty, it stands for both fibres of every link that is `down`.
    """

    down: frozenset[str]
    detoured: Mapping[str, Route]
    dark: frozenset[Fibre] = frozenset()


@runtime_checkable
class Reactive(Protocol):
    """A provisioner whose plans are `reactive`."""

    def react(self, situation: Situation) -> Mapping[str, float]:
        """Plan again after a cut or a repair. Returns figures for the outcome."""
