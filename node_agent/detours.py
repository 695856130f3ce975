"""The detour mechanism: which detours start here, where each goes next, and on which channels."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from node_agent.knowledge import Failures, Rules
from node_agent.pools import Claim, Holdings, held_in, share_out
from wdm.messages import Label
from wdm.ports import Port, Table


class Hop(NamedTuple):
    """One visit of a detour to this node."""

    label: Label
    sources: tuple[Port, ...]  # the inputs that carry its light
    pruned: bool


def starting(rules: Rules, failures: Failures) -> list[Label]:
    """A label for each detour that this node heads and that is called for."""
    labels, started = [], set()
    for link in (None, *failures.known):
        for detour in rules.detours.get(link, ()):
            if detour.id in started:
                continue
            started.add(detour.id)
            if rules.program.splice and link is not None:
                route, skipped = failures.bypass(link, detour.routes), detour.working
            else:
                route, skipped = failures.first_whole(detour.routes), ()
            if route is not None:
                labels.append(Label(detour.id, route, 0, skipped, detour.lands, detour.sources, *failures.learned))
    return labels


def hops_of(labels: Iterable[Label], rules: Rules, failures: Failures) -> list[Hop]:
    """Send each label round any cut that lies just ahead of it, and find the inputs that carry its light."""
    visits = []
    looped = False
    for label in labels:
        links = label.walk.links
        if label.hop < len(links) and links[label.hop] in failures.seen and rules.program.splice:
            label = _splice(label, rules, failures)
        looped = looped or len(label.skipped) > 1
        visits.append(label)
    if looped and rules.program.prune:
        return [_prune(label, [other for other in visits if other.detour == label.detour]) for label in visits]
    return [Hop(label, label.ports, False) for label in visits]


def _splice(label: Label, rules: Rules, failures: Failures) -> Label:
    walk, skipped = label.walk, label.skipped
    # A link is gone round only once: two links on each other's backup would otherwise chase each other for ever.
    while (link := walk.links[label.hop]) in failures.seen and link not in skipped:
        bypass = failures.bypass(link, rules.neighbours[link].bypasses)
        if bypass is None:
            break
        walk, skipped = walk.splice(label.hop, bypass), (*skipped, link)
    step, ms = max((label.step, label.ms), failures.learned)
    return replace(label, walk=walk, skipped=skipped, step=step, ms=ms)


def _prune(label: Label, visits: list[Label]) -> Hop:
    """A label goes round its loops, but without channels. That is how the node at a loop's neck knows of it."""
    so_far = label.walk.links[: label.hop + 1]
    latest = max(
        (
            visit
            for visit in visits
            if visit.skipped[: len(label.skipped)] == label.skipped and visit.walk.links[: label.hop + 1] == so_far
        ),
        key=lambda visit: len(visit.skipped),
    ).walk
    came = latest.without_loops().get(label.hop)
    if came is None:
        return Hop(label, (), True)
    if came == label.hop:
        return Hop(label, label.ports, False)
    entry = (visit.ports for visit in visits if visit.hop == came and visit.walk.links[:came] == latest.links[:came])
    return Hop(label, next(entry, ()), False)


def newest(hop: Hop) -> tuple[int, int, float]:
    """While a detour moves, two of its labels can meet at a node. The light follows the one that ranks highest."""
    return len(hop.label.skipped), hop.label.step, hop.label.ms


def claim_of(label: Label, rules: Rules) -> Claim:
    if rules.program.prune or len(label.skipped) < 2:
        return label.detour, 0
    nodes, links = label.walk
    fibres = list(zip(nodes, links, strict=False))
    return label.detour, fibres[: label.hop].count(fibres[label.hop])


def lit_hops(hops: list[Hop], rules: Rules) -> dict[Claim, Hop]:
    """The hops that want channels on one fibre, first come first in modelled time."""
    if len(hops) == 1:
        return {claim_of(hops[0].label, rules): hops[0]} if hops[0].sources else {}
    lit = {claim_of(hop.label, rules): hop for hop in sorted(hops, key=newest) if hop.sources}
    return dict(sorted(lit.items(), key=lambda item: (item[1].label.step, item[1].label.ms, item[0])))


def allocate(lit: Mapping[Claim, Hop], pool: tuple[Port, ...], before: Holdings) -> Holdings:
    return share_out(pool, before, [(claim, len(hop.sources)) for claim, hop in lit.items()])


def resumed(lit: Mapping[Claim, Hop], pool: tuple[Port, ...], fabric: Table, swap: Table) -> Holdings:
    """The channels that these hops had before the agent restarted."""
    return {claim: held_in(fabric, pool, [swap.get(port, port) for port in hop.sources]) for claim, hop in lit.items()}


def onward(
    hops: list[Hop],
    link: str,
    rules: Rules,
    lit: Mapping[Claim, Hop],
    holdings: Holdings,
    before: Holdings,
    sent: tuple[Label, ...],
    step: int,
) -> tuple[tuple[Label, ...], int]:
    """The labels for one outgoing fibre, and how many set-ups and releases they mean since `sent`."""
    timing = rules.program.timing
    delay = timing.process_ms + rules.neighbours[link].delay_ms
    earlier = {(label.detour, label.walk.links, label.hop): label for label in sent} if sent else {}
    labels: dict[tuple[str, tuple[str, ...], int], Label] = {}
    fresh = 0
    for hop in hops:
        label = hop.label
        claim = claim_of(label, rules)
        ports = holdings.get(claim, ()) if lit.get(claim) is hop else ()
        key = (label.detour, label.walk.links, label.hop + 1)
        if key in labels and not ports:
            continue
        if key in earlier:
            stamp = earlier[key].step, earlier[key].ms
        else:
            fresh += key not in labels
            # The label goes on once the cross-connect is made, and at once where none has to be.
            switching = 0.0 if hop.pruned or claim in before else timing.switch_ms
            stamp = step, (label.ms if label.step == step else timing.detect_ms) + switching + delay
        labels[key] = Label(label.detour, label.walk, label.hop + 1, label.skipped, label.lands, ports, *stamp)
    return tuple(labels.values()), fresh + len(earlier) - (len(labels) - fresh)
