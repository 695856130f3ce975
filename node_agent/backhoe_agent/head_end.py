"""The detours that a node heads: which are called for, and on which route."""

from dataclasses import replace
from math import isclose

from backhoe_agent.detours import update
from backhoe_agent.node import Node, without
from backhoe_agent.walks import NOWHERE, same_lightpaths, way_round
from backhoe_wdm.model.memory import HEAD, Passage
from backhoe_wdm.model.messages import Label
from backhoe_wdm.model.ports import CLIENT, Port
from backhoe_wdm.model.program import Detour


def review(node: Node) -> None:
    """Look again at the detours that the node heads, and at those that the known cuts call for."""
    detours_of = node.rules.detours_of
    names: dict[str, object] = {**node.heading}
    for link in (None, *node.cuts):
        if link in detours_of:
            names.update(detours_of[link])
    for name in names:
        review_detour(node, name)


def review_detour(node: Node, name: str) -> None:
    """Start, move or withdraw one detour, as the node's knowledge and its program now have it."""
    detour, passage = node.rules.detours.get(name), node.passages.get(name)
    old = passage.arrivals[HEAD][0] if passage and HEAD in passage.arrivals else None
    label, cause = _called_for(node, detour) if detour else (None, ())
    if passage and old:
        if _waits_to_restore(node, passage, old, detour):
            label, cause = _as_measured(node, old), tuple(dict.fromkeys(passage.cause + cause))
            passage = node.passages[name] = replace(passage, has_waited=True)
        elif label and label.walk == old.walk:
            label.started = old.started
    if label and node.rules.program.bypassed and detour:
        label = replace(label, lands=_without_dark_light(node, detour))
    if label != old:
        passage = node.passage(name)
        if label and not (old and old.walk == label.walk):
            label.started, passage.gives_way, passage.has_waited = node.next_sequence(), False, False
        passage.arrivals = without(passage.arrivals, HEAD)
        passage.cause = cause
        if label:
            node.spend(label.handling.plane)
            passage.arrivals[HEAD] = (label,)
            passage.taps = label.ports if any(port.channel != CLIENT for port in label.ports) else ()
            node.heading = {**node.heading, name: passage.taps}
        update(node, passage)
    elif passage and old and cause != passage.cause:
        node.passages[name] = replace(passage, cause=cause)


def gauged(node: Node) -> list[Port]:
    """Return the inputs whose noise the node measures: those that feed a detour which waits to restore."""
    waiting = (node.passages[name] for name in node.heading) if node.rules.gauges else ()
    taps = [port for one in waiting if one.has_waited and HEAD in one.arrivals for port in one.taps or ()]
    replaced = node.switch.replacements() if taps else {}
    return [replaced.get(port, port) for port in taps if port.channel != CLIENT]


def _as_measured(node: Node, label: Label) -> Label:
    """Light that has come by another detour is noisier than planned. So this one regenerates, or gives way."""
    if not (node.rules.gauges and label.noise):
        return label
    replaced, noise = node.switch.replacements(), []
    for port, assumed in zip(label.ports, label.noise, strict=True):
        sight = node.readings.get(replaced.get(port, port))
        noise.append(sight.noise if sight and sight.noise > assumed and not isclose(sight.noise, assumed) else assumed)
    return replace(label, noise=tuple(noise))


def _called_for(node: Node, detour: Detour) -> tuple[Label | None, tuple[str, ...]]:
    """The label with which the detour should start, if any, and the cut links that call for it or rule a route out."""
    handling, cuts = detour.handling, node.heeding(detour.handling.notices)
    cause = [fibre.link for fibre in detour.triggers if fibre.link in cuts and fibre not in node.lit]
    if detour.triggers and not cause:
        return None, ()
    if handling.splice and cause:
        route, skipped = way_round(node, detour.routes, cuts[cause[0]], handling.notices), tuple(cause[:1])
    else:
        route, skipped = next((way for way in detour.routes if cuts.keys().isdisjoint(way.links)), None), ()
    if route is None:
        return None, ()
    for passed_over in detour.routes[: detour.routes.index(route)]:
        cause += filter(cuts.__contains__, passed_over.links)
    return Label(route, 0, detour.sources, detour.lands, handling, 0, skipped, detour.noise), tuple(cause)


def _waits_to_restore(node: Node, passage: Passage, label: Label, detour: Detour | None) -> bool:
    """Whether it stays where it is, because a link that put it there is mended and has yet to prove itself."""
    # A controller withdraws a restored route as soon as it hears of the repair, and takes a while to hear of a new cut.
    cut_again = detour is None and passage.has_waited and not node.cuts.keys().isdisjoint(passage.cause)
    if passage.gives_way or (node.waiting.keys().isdisjoint(passage.cause) and not cut_again):
        return False
    if not (label.handling.splice or node.heeding(label.handling.notices).keys().isdisjoint(label.walk.links)):
        return False
    return same_lightpaths(detour.lands, label.lands) if detour else {*label.ports} <= {*node.rules.home.values()}


def _without_dark_light(node: Node, detour: Detour) -> tuple[Port, ...]:
    """The detour's outputs at the tail end, but none for a lightpath whose light has stopped coming to this node.

    The node before has taken such a lightpath round this one. Landed, the dark copy would replace the lit one.
    """
    pairs, replaced = zip(detour.sources, detour.lands, strict=True), node.switch.replacements()
    return tuple(NOWHERE if node.has_gone_dark(source, replaced) else out for source, out in pairs)
