"""The retained `plant/state`: what is cut, and the latest verdict."""

from dataclasses import dataclass, replace
from typing import Any

from backhoe.lab.steps.conductor import Conductor
from backhoe.plant.outcome import Outcome
from backhoe.plant.tracer import Fate
from backhoe_wdm.model.interference import Interference
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.targets import Target, name_target
from backhoe_wdm.model.timing import Nanoseconds


@dataclass(frozen=True)
class State:
    """What `plant/state` says. `docs/topics.md` names the keys that clients may read."""

    run: str | None = None
    ready: bool = False  # every node has been programmed
    settled: bool = True
    step: int = 0
    signalling: bool = True
    cuts: tuple[str, ...] = ()
    down: tuple[str, ...] = ()
    faults: tuple[tuple[Target, int], ...] = ()  # `cuts` again, with the step of each, for a restarted plant
    offline: tuple[str, ...] = ()
    outcome: dict[str, Any] | None = None
    controller_offline: bool = False
    interference: Interference | None = None
    now: Nanoseconds = 0  # the clock, for a restarted plant
    origin: Nanoseconds | None = None
    fates: tuple[tuple[str, Fate], ...] = ()  # of the connections that are out, for an observer that comes late

    @classmethod
    def of(cls, conductor: Conductor, run: str | None, outcome: Outcome | None, **more: Any) -> "State":
        """The state of a plant in this run, after this outcome. `more` sets the fields that only the lab knows."""
        plant = conductor.plant
        state = cls(
            run,
            ready=outcome is not None,
            step=conductor.step,
            signalling=plant.transport.signalling,
            cuts=tuple(name_target(plant.network, target) for target in plant.damage.faults),
            down=tuple(plant.damage.down),
            faults=tuple(plant.damage.faults.items()),
            outcome=outcome.to_json() if outcome else None,
            interference=plant.transport.interference,
            offline=tuple(node for node in plant.network.node if node in conductor.offline),
            controller_offline=CONTROLLER in conductor.offline,
            now=conductor.clock.now,
            origin=conductor.origin,
            fates=tuple(plant.verdict.timeline.still_out().items()),
        )
        return replace(state, **more)
