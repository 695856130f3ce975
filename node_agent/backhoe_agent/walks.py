"""Where a detour goes next from this node, and which inputs carry its light."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from backhoe_agent.node import Node
from backhoe_wdm.model.memory import Passage
from backhoe_wdm.model.messages import Label
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.timing import Nanoseconds
from backhoe_wdm.model.walk import Walk

_without_loops = lru_cache(maxsize=256)(Walk.without_loops)  # every node on a walk asks, several times


@dataclass(slots=True)
class Visit:
    """One visit of a detour to this node. A spliced walk may make several."""

    label: Label  # as it goes on from here
    light: Label | None  # the label whose channels bring its light; None if it has none


def visits_of(node: Node, passage: Passage) -> list[Visit]:
    """Return the detour's visits, each sent round any cut that lies just ahead. Where they clash, the last counts."""
    labels: Sequence[Label] = sum(passage.arrivals.values(), ())
    if node.own_cuts or passage.spliced:
        kept, passage.spliced = () if passage.gives_way else passage.spliced, ()
        labels = [_splice(node, passage, label, kept) if label.handling.splice else label for label in labels]
    if len(labels) > 1:  # while a detour moves, its old route and its new one can meet
        newest = max([label.started for label in labels])
        labels = sorted([label for label in labels if label.started == newest], key=lambda label: len(label.skipped))
    if labels and len(labels[-1].skipped) > 1 and labels[-1].handling.prune and has_lost_its_start(node, labels):
        return []  # it had its light from the first visit, and goes with that
    visits = []
    for label in labels:
        looped = len(labels[-1].skipped) > 1 and label.handling.prune
        visits.append(Visit(label, _light_without_loops(label, labels) if looped else label if label.ports else None))
    return visits


def has_lost_its_start(node: Node, labels: Sequence[Label]) -> bool:
    """Return whether only a later visit of a loop is left here."""
    earliest = labels[0] if len(labels) == 1 else min(labels, key=lambda label: label.hop)
    return node.id in earliest.walk.nodes[: earliest.hop]


def way_round(node: Node, routes: Sequence[Walk], since: Nanoseconds, notices: bool) -> Walk | None:
    """Return the way round a link that was cut at `since`. Later cuts are spliced, so they rule no route out.

    With every route ruled out the first is still tried, since it may be spliced in its turn.
    """
    if len(routes) > 1:
        cuts = node.heeding(notices)
        for route in routes:
            if all(cuts.get(link, since + 1) > since for link in route.links):
                return route
    return routes[0] if routes else None


def crossings(label: Label, hop: int) -> int:
    """Return how often the walk has crossed this hop's fibre already. Only an unpruned one needs channels each time."""
    if label.handling.prune or len(label.skipped) < 2:
        return 0
    fibres = list(zip(*label.walk, strict=False))
    return fibres[:hop].count(fibres[hop])


def _splice(node: Node, passage: Passage, label: Label, kept: tuple[str, ...]) -> Label:
    """`kept` are the links that it has gone round until now. It still does, while they wait to restore."""
    hop, times = label.hop, node.rules.times
    # A link is gone round only once: two links on each other's backup would otherwise chase each other for ever.
    while hop < len(label.walk.links) and (link := label.walk.links[hop]) not in label.skipped:
        since = node.waiting[link].cut if link in kept and link in node.waiting else node.own_cuts.get(link)
        if since is None:
            break
        bypass = way_round(node, node.rules.neighbours[link].bypasses, since, label.handling.notices)
        if bypass is None:
            break
        # That link's fibre was looped back when it was cut, with its spare channels (Choi et al., II-B.3).
        looped_back = label.handling.whole_fibre and since + len(bypass.nodes) * times.switch < label.started
        preset = hop + len(bypass.links) if looped_back else label.preset
        label = replace(label, walk=label.walk.splice(hop, bypass), skipped=(*label.skipped, link), preset=preset)
        passage.spliced += (link,)
        node.spend(label.handling.plane)
    return label


def _light_without_loops(label: Label, labels: Sequence[Label]) -> Label | None:
    """A label goes round its loops, but without channels. That is how the node at a loop's neck knows of it."""
    latest, hop = label, label.hop
    for other in labels:
        if (
            len(other.skipped) > len(latest.skipped)
            and other.skipped[: len(label.skipped)] == label.skipped
            and other.walk.links[: hop + 1] == label.walk.links[: hop + 1]
        ):
            latest = other
    came = _without_loops(latest.walk).get(hop)
    firsts = (one for one in labels if one.hop == came and one.walk.links[:came] == latest.walk.links[:came])
    light = label if came == hop else next(firsts, None)
    return light if light and light.ports else None


NOWHERE = Port("")
"""In a label, in place of an output: this lightpath is not to be connected at the tail end."""


def same_lightpaths(lands: tuple[Port, ...], others: tuple[Port, ...]) -> bool:
    """Return whether two labels carry the same lightpaths, so that one may take over the other's channels at once."""
    if len(lands) != len(others):
        return False
    return lands == others or all(a == b or NOWHERE in (a, b) for a, b in zip(lands, others, strict=True))
