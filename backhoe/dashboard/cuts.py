"""What is cut at each instant of a step. The plant's own `Damage` and `Fibres` take the step's cues."""

from collections.abc import Mapping
from typing import NamedTuple

from backhoe.dashboard.steps import ObservedStep
from backhoe.plant.damage import Damage
from backhoe.plant.fibres import Fibres, Flips
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import NEVER, Nanoseconds, in_ms, ns


class Cuts(NamedTuple):
    """How a lab stands from one instant on. A mended fibre is still dark until light has crossed it."""

    ms: float
    faults: tuple[Target, ...]
    dark: frozenset[Fibre]
    offline: frozenset[str]


def cuts_through(step: ObservedStep) -> tuple[list[Cuts], Mapping[Fibre, Flips]]:
    """Return how the lab stood at each change, and the times at which each fibre went dark and was lit."""
    start, cues = (step.before, step.cues) if step.before and step.cues else (step.after, [])
    damage, fibres = Damage(step.after.plan.network), Fibres(step.after.plan.network, step.after.timing)
    fibres.cut(0, damage.become(dict(start.state.faults)).cut)
    fibres.begin_step()
    offline, returning, history = start.offline, set[Nanoseconds](), dict[float, Cuts]()

    def note(at: Nanoseconds) -> None:
        history[in_ms(at)] = Cuts(in_ms(at), tuple(damage.faults), fibres.dark, offline)

    def relight(until: Nanoseconds) -> None:
        for at in sorted(at for at in returning if at <= until):
            returning.remove(at)
            fibres.relight(at)
            note(at)

    note(0)
    for ms, cue, _ in cues:
        relight(at := ns(ms))
        match cue.action:
            case "cut":
                fibres.cut(at, damage.cut(cue.targets or (), step.number).cut)
            case "repair":
                returning.update(fibres.mend(at, damage.repair(cue.targets or ()).mended))
            case "stop":
                offline |= {cue.role}
            case "start":
                offline -= {cue.role}
        note(at)
    relight(NEVER)
    *earlier, last = history.values()
    return [*earlier, last._replace(offline=step.after.offline)], fibres.flips
