"""A step's moments as the replay shows them: each a line of the log, and something that moves or lights up."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from backhoe.dashboard.steps import ObservedStep, Snapshot
from backhoe.lab.observe.story import Moment
from backhoe.plant.fibres import Flips
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.timing import in_ms


class Motion(NamedTuple):
    """A moment, with the times between which the map shows it. Among roles, the controller is the empty name."""

    at: float  # the time of its line
    start: float  # when the message leaves, or the node begins to switch
    ms: float  # when it arrives or is lost, or the node has switched
    plane: str
    text: str
    sender: str | None  # None if it is no message
    to: str | None  # None is every node
    link: str | None = None
    reaches: float = 1.0  # the part of its link that it crosses before a cut loses it
    arrivals: tuple[tuple[float, str], ...] = ()  # if it has no link


def motions(step: ObservedStep, flips: Mapping[Fibre, Flips]) -> Iterator[Motion]:
    """Yield the moments of a step in which fibres went dark and were lit at these times."""
    for moment in step.story.moments() if step.replayed else ():
        text = moment.text.replace(" -> ", " → ", 1).replace(" => ", " ⇒ ")
        sender, to = (moment.role, moment.to) if moment.id else (None, moment.role)
        motion = Motion(moment.ms, moment.began, moment.ended, moment.plane, text, sender, to)
        link = step.after.plan.network.link.get(moment.link or "")
        if link and moment.role in (link.a, link.b):
            yield _on_link(motion._replace(link=link.id), moment, step.after, flips)
        else:
            yield motion._replace(arrivals=moment.arrivals)


def _on_link(motion: Motion, moment: Moment, lab: Snapshot, flips: Mapping[Fibre, Flips]) -> Motion:
    link = lab.plan.network.link[moment.link or ""]
    delay = lab.timing.fibre_ms(link.length)
    if moment.kind == "defect":  # it has come from the far end, on the fibre that is still lit
        return motion._replace(start=round(max(0.0, moment.ms - delay), 3), sender=link.other(moment.role or ""))
    if moment.arrivals or not delay:
        return motion
    lost_at = moment.ms + delay
    for own in (flips.get(fibre, ()) for fibre in link.fibres):
        for dark, lit in zip(own[::2], (*map(in_ms, own[1::2]), float("inf")), strict=False):
            if lit > moment.ms:
                lost_at = min(lost_at, max(moment.ms, in_ms(dark)))
    return motion._replace(ms=round(lost_at, 3), reaches=round((lost_at - moment.ms) / delay, 3))
