"""The retained `plant/state`: what is cut, and the latest verdict."""

from dataclasses import dataclass
from typing import Any

from backhoe.lab.steps.conductor import Conductor
from backhoe.plant.outcome import Outcome
from backhoe_wdm.model.signalling_faults import SignallingFaults
from backhoe_wdm.model.targets import Target, name_target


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
    interference: SignallingFaults | None = None

    @classmethod
    def of(cls, plant: Conductor, run: str | None, outcome: Outcome | None, **more: Any) -> "State":
        """The state of a plant in this run, after this outcome. `more` sets the fields that only the lab knows."""
        return cls(
            run,
            ready=outcome is not None,
            step=plant.step,
            signalling=plant.signalling,
            cuts=tuple(name_target(plant.network, target) for target in plant.faults),
            down=tuple(plant.down),
            faults=tuple(plant.faults.items()),
            outcome=outcome.to_json() if outcome else None,
            interference=plant.interference,
            **more,
        )
