"""The detour mechanism: which detours start here, where each goes next, and which inputs carry its light."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from backhoe_agent.knowledge import Failures
from backhoe_agent.rules import IndexedProgram
from backhoe_wdm.model.messages import Label
from backhoe_wdm.model.ports import REGENERATOR, Port
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.model.walk import Walk

_without_loops = lru_cache(maxsize=256)(Walk.without_loops)  # every node on a walk asks, several times

NOWHERE = Port("")
"""In a label, in place of an output: this lightpath is not to be connected at the tail end."""


class Hop(NamedTuple):
    """One visit of a detour to this node."""

    label: Label
    sources: tuple[Port, ...]  # the inputs that carry its light
    noise: tuple[float, ...]  # on each of them
    switch_ms: float  # what the node takes to connect them; nothing on a pruned loop


def starting(rules: IndexedProgram, failures: Failures, lit: Mapping[str, Label]) -> list[Label]:
    """A label for each detour that this node heads and that is called for. One in `lit` is kept if it still holds."""
    labels, started = [], set()
    for link in (None, *failures.known):
        for detour in rules.detours.get(link, ()):
            handling = detour.handling
            if detour.id in started or (link is not None and link not in failures.heeding(handling.notices)):
                continue
            if (
                failures.lit
                and link is not None
                and failures.lit.issuperset(f for f in detour.triggers if f.link == link)
            ):
                continue
            started.add(detour.id)
            skipped: tuple[str, ...] = ()
            if handling.splice and link is not None:
                route, skipped = failures.bypass(link, detour.routes, handling.notices), (link,)
            else:
                route = failures.first_whole(detour.routes, handling.notices)
            if route is not None:
                (step, ms), ports, noise = failures.learned, detour.sources, detour.noise
                if (old := lit.get(detour.id)) and old.walk == route:
                    step, ms = old.step, old.ms
                label = Label(detour.id, route, 0, skipped, detour.lands, ports, step, ms, handling, noise)
                labels.append(old if old and old == label else label)
    return labels


def without_dark_light(
    labels: list[Label], arriving: Iterable[Label], rules: IndexedProgram, failures: Failures
) -> list[Label]:
    """The labels that start here, landing no lightpath whose light has stopped coming to this node.

    The node before has taken such a lightpath round this one. Landed, the dark copy would replace the lit one.
    """
    dark = {link for link in failures.seen if link in rules.neighbours and rules.incoming(link) not in failures.lit}
    landed = (label for label in arriving if label.ports and label.hop == len(label.walk.links))
    replaced = {rules.home.get(out) for label in landed for out in label.lands}

    def is_dark(source: Port) -> bool:
        port = rules.home.get(source, source) if source.name == REGENERATOR else source
        return port.on_link and port.name in dark and port not in replaced

    kept = []
    for label in labels:
        lands = tuple(NOWHERE if is_dark(source) else out for source, out in zip(label.ports, label.lands, strict=True))
        kept.append(label if lands == label.lands else replace(label, lands=lands))
    return kept


def hops_of(labels: Iterable[Label], rules: IndexedProgram, failures: Failures) -> list[Hop]:
    """Send each label round any cut that lies just ahead of it, and find the inputs that carry its light."""
    hops = []
    looped: list[Label] = []
    seen, switch_ms = failures.seen, rules.timing.switch_ms
    for label in labels:
        links, hop = label.walk.links, label.hop
        preset = hop < label.preset
        if seen and hop < len(links) and links[hop] in seen and label.handling.splice:
            label = _splice(label, rules, failures)
        if len(label.skipped) > 1 and label.handling.prune:
            looped.append(label)
        hops.append(Hop(label, label.ports, label.noise, 0.0 if preset else switch_ms))
    if looped:
        visits, detours = hops.copy(), {label.detour for label in looped}
        for at, visit in enumerate(visits):
            if visit[0].detour in detours:
                hops[at] = _prune(visit, visits, looped)
    return _in_batches(hops, rules.timing) if rules.timing.extra_switch_ms else hops


def _splice(label: Label, rules: IndexedProgram, failures: Failures) -> Label:
    walk, skipped, preset = label.walk, label.skipped, label.preset
    step, ms = max((label.step, label.ms), failures.learned)
    # A link is gone round only once: two links on each other's backup would otherwise chase each other for ever.
    while (link := walk.links[label.hop]) in failures.seen and link not in skipped:
        bypass = failures.bypass(link, rules.neighbours[link].bypasses, label.handling.notices)
        if bypass is None:
            break
        walk, skipped = walk.splice(label.hop, bypass), (*skipped, link)
        if label.handling.whole_fibre and failures.seen[link] < label.step:
            # That link's fibre was looped back when it was cut, with its spare channels (Choi et al., II-B.3).
            preset = label.hop + len(bypass.links)
    lands, ports = label.lands, label.ports
    return Label(label.detour, walk, label.hop, skipped, lands, ports, step, ms, label.handling, label.noise, preset)


def _prune(hop: Hop, hops: list[Hop], looped: list[Label]) -> Hop:
    """A label goes round its loops, but without channels. That is how the node at a loop's neck knows of it."""
    latest = label = hop.label
    for other in looped:
        if (
            len(other.skipped) > len(latest.skipped)
            and other.detour == label.detour
            and other.skipped[: len(label.skipped)] == label.skipped
            and other.walk.links[: label.hop + 1] == label.walk.links[: label.hop + 1]
        ):
            latest = other
    came = _without_loops(latest.walk).get(label.hop)
    if came is None:
        return Hop(label, (), (), 0.0)
    if came == label.hop:
        return hop
    for visit, ports, noise, _ in hops:
        if visit.hop == came and visit.detour == label.detour and visit.walk.links[:came] == latest.walk.links[:came]:
            return Hop(label, ports, noise, hop.switch_ms)
    return Hop(label, (), (), hop.switch_ms)


def batch(label: Label) -> tuple[str | None, int, float]:
    """Labels that come on one link at one instant are one message, and so are those that one failure starts."""
    return label.walk.links[label.hop - 1] if label.hop else None, label.step, label.ms


def _in_batches(hops: list[Hop], timing: Timing) -> list[Hop]:
    sizes: dict[tuple[str | None, int, float], int] = {}
    batches = [batch(hop[0]) for hop in hops]
    for key, (label, sources, _, _) in zip(batches, hops, strict=True):
        sizes[key] = sizes.get(key, 0) + (0 if label.handling.whole_fibre else len(sources))
    return [
        Hop(label, sources, noise, timing.switching_ms(sizes[key]) if sources and ms == timing.switch_ms else ms)
        for key, (label, sources, noise, ms) in zip(batches, hops, strict=True)
    ]


def newest(hop: Hop) -> tuple[int, int, float]:
    """While a detour moves, two of its labels can meet at a node. The light follows the one that ranks highest."""
    return len(hop.label.skipped), hop.label.step, hop.label.ms
