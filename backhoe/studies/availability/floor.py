"""The downtime that no scheme can avoid, because the cuts leave no route, and the new link that would lower it most."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from backhoe.studies.availability.downtime import Downtime
from backhoe.studies.availability.losses import Losses
from backhoe.studies.availability.new_link import Gap, best_ends
from backhoe.studies.availability.survey import DowntimeSurvey
from backhoe_controller.plan.model import connections_of
from backhoe_wdm.model.connectivity import components
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.targets import name_target


@dataclass(frozen=True, slots=True)
class HelpfulLink:
    """A link to lay, and the minutes a year that it takes off the floor. Its own cuts are not counted."""

    a: str
    b: str
    saves_minutes: float


@dataclass(frozen=True, slots=True)
class Floor:
    """The least downtime that any scheme could have.

    Attributes:
        link: The one that would lower the mean most, or None if no one new link would lower it.
        stranding: A cable whose cut alone leaves a connection no route, and that connection; or None.
    """

    downtime: Downtime
    link: HelpfulLink | None
    stranding: tuple[str, str] | None


def downtime_floor(survey: DowntimeSurvey, demands: Sequence[Demand]) -> Floor:
    """Return the floor for the demands whose ends are joined in the intact network, over the survey's states."""
    network = survey.network
    intact = components(network)
    connections = [c for d in demands if intact[d.source] == intact[d.target] for c in connections_of(d, ())]
    losses, gaps, stranding = Losses(), [], None
    for stratum, states in survey.strata.items():
        for number in states.numbers:
            down = tuple(chain.from_iterable(states.history(number)))
            if not survey.splits(down):
                losses.count(survey, stratum, down, (), {})
                continue
            part = components(network, survey.links(down))
            parted = [c for c in connections if part[c.source] != part[c.target]]
            losses.count(survey, stratum, down, [c.id for c in parted], {})
            if parted and stratum == "single" and not stranding:
                stranding = name_target(network, down[0]), parted[0].id
            minutes = survey.stands_for(stratum, down)
            between = Counter((*sorted((part[c.source], part[c.target])),) for c in parted)
            gaps += [Gap.of(part, a, b, minutes * count / len(connections)) for (a, b), count in between.items()]
    best = best_ends(network, gaps)
    return Floor(Downtime.of(losses, survey, [c.id for c in connections]), best and HelpfulLink(*best), stranding)
