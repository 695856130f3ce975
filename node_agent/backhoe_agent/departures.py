"""A detour on one outgoing fibre: its channels, and what the next node is told.

A channel that a detour gives up is free only once the next node has confirmed that nothing takes light from it.
Lit sooner, it could run into the cross-connect that the next node still has, and reach the wrong client.
"""

from collections.abc import Sequence

from backhoe_agent.channels import is_deadlocked, is_served, needing_regenerators, take_channels
from backhoe_agent.node import Node
from backhoe_agent.walks import Visit, crossings, same_lightpaths
from backhoe_wdm.model.memory import Departure, Passage, Retired
from backhoe_wdm.model.messages import Label, Release, Setup
from backhoe_wdm.model.ports import Port, Table


def depart(
    node: Node, passage: Passage, link: str, visits: Sequence[Visit], lit: bool, table: Table, regenerated: list[Port]
) -> Departure:
    """Return the departure that these visits call for. Add its cross-connects to `table`, and to `regenerated` the
    outputs that need a regenerator.

    If what the detour leaves may still be `lit`, that stays connected until the next node has confirmed.
    """
    was, served = passage.departures.get(link), True
    labels: tuple[Label, ...] = ()
    sources: tuple[tuple[Port, ...], ...] = ()
    for visit in visits if len(visits) < 2 else _one_light_for_each_crossing(visits):
        label, light = visit.label, visit.light
        onward = Label(label.walk, label.hop + 1, (), label.lands, label.handling, label.started, label.skipped)
        onward.preset = label.preset
        if light:
            own = _own_channels(was, label, labels) if was else ()
            if own and not node.rules.home.keys().isdisjoint(own):  # a program has since made them working channels
                own = ()
            if own and light.handling.channels and is_deadlocked(node, passage.detour, link, light, own):
                node.queued.pop((link, passage.detour), None)  # it lets go, and joins the back of the queue
            else:
                onward.ports = take_channels(node, link, light, own)
            served &= is_served(light, onward.ports) if node.rules.optical else bool(onward.ports)
            table.update(zip(onward.ports, light.ports))  # noqa: B905 (it may have no channels)
            if onward.ports and node.rules.optical:
                neighbour = node.rules.neighbours[link]
                ahead = (max(neighbour.noise, neighbour.ahead),) * len(onward.ports)
                outs, onward.noise = needing_regenerators(node, light, onward.ports, ahead, neighbour.noise)
                regenerated += outs
        labels += (onward,)
        sources += (light.ports if light and onward.ports else (),)
    if not served:
        node.queued[link, passage.detour] = None
    elif node.queued:
        node.queued.pop((link, passage.detour), None)
    if was is None:
        return Departure(labels[0].handling.plane, labels, sources)
    # A label that goes on without light says that there is none to keep.
    retired = _retired(node, was, labels, lit and link not in node.own_cuts and (not labels or any(sources)))
    for old in retired:
        if old.sources:
            table.update(zip(old.ports, old.sources, strict=True))
            regenerated += [out for out, _ in passage.regenerators if out in old.ports]
    return Departure(
        labels[0].handling.plane if labels else was.plane, labels, sources, retired, was.sequence, was.left
    )


def is_news(departure: Departure, was: Departure) -> bool:
    """Return whether the next node must hear of it: its labels have changed, or what was released lit has gone dark."""
    if departure.labels != was.labels:
        return True
    return not departure.labels and departure.retired != was.retired


def tell(node: Node, detour: str, link: str, departure: Departure, was: Departure | None, moving: bool = False) -> None:
    """Send the next node a new departure, which differs from what it `was`, and enter the message in it.

    `moving` is whether a detour that is released here takes another route.
    """
    times, at, sequence = node.rules.times, node.ready, node.next_sequence()
    for label in departure.labels:
        if label.ports and not (was and any(label.ports == old.ports for old in was.labels)):
            # Pipelined, the label need only wait until the next node cannot connect the light of the last holder.
            # On a fibre that is looped back whole, that node may have no switching to do.
            lead = 0 if label.handling.whole_fibre else times.switch
            at = node.switch.busy_until if times.sequential else node.dark_at - lead
    gives_up: tuple[Port, ...] = ()
    lit = False
    if departure.retired:
        departure.retired = tuple(
            [old if old.sequence else old._replace(sequence=sequence) for old in departure.retired]
        )
        for old in departure.retired:
            gives_up, lit = gives_up + old.ports, lit or bool(old.sources)
    # One message about a detour never overtakes another.
    departure.sequence, departure.left = sequence, (at := max(at, node.ready, departure.left))
    plane, to = departure.plane, node.rules.neighbours[link].node
    if link in node.faults:  # it is said when the link is back
        return
    if departure.labels:
        node.send(Setup(plane, node.id, to, link, at, sequence, detour, departure.labels, gives_up))
    else:
        node.send(Release(plane, node.id, to, link, at, sequence, detour, gives_up, lit, lit and moving))


def _one_light_for_each_crossing(visits: Sequence[Visit]) -> list[Visit]:
    """Of the visits that want the same channels, the last has them.

    On an unpruned walk that holds even if it has no light. Otherwise two labels could each put the other out at a
    different node, in turn and for ever.
    """
    winners = {
        crossings(visit.label, visit.label.hop): visit
        for visit in visits
        if visit.light or not visit.label.handling.prune
    }
    return [visit if any(visit is won for won in winners.values()) else Visit(visit.label, None) for visit in visits]


def _own_channels(was: Departure, label: Label, served: Sequence[Label]) -> tuple[Port, ...]:
    """The channels that these lightpaths have on this fibre, or that they have given up and may have back."""
    crossing = crossings(label, label.hop)
    held: list[Label | Retired] = [old for old in was.labels if old.ports and crossings(old, old.hop - 1) == crossing]
    for old in (*held, *was.retired):
        if same_lightpaths(old.lands, label.lands) and all(set(old.ports).isdisjoint(one.ports) for one in served):
            return old.ports
    return ()


def _retired(node: Node, was: Departure, labels: Sequence[Label], lit: bool) -> tuple[Retired, ...]:
    """The channels that the detour has had here, and that these labels do not use."""
    if not was.retired and [old.ports for old in was.labels] == [label.ports for label in labels]:
        return ()
    used, retired = {port for label in labels for port in label.ports}, []
    given_up = [
        Retired(old.ports, sources if _may_stay_lit(node, old) else (), old.lands, 0)
        for old, sources in zip(was.labels, was.sources, strict=True)
    ]
    for old in (*was.retired, *given_up):
        if used.isdisjoint(old.ports):
            if old.ports:
                stays = lit and node.rules.home.keys().isdisjoint(old.ports)
                retired.append(old if stays or not old.sources else old._replace(sources=()))
        elif left := tuple([port for port in old.ports if port not in used]):
            retired.append(Retired(left, (), (), old.sequence))
    return tuple(retired)


def _may_stay_lit(node: Node, label: Label) -> bool:
    """Not if it is known to be dark. Nor if a loop of it has channels, since round that it could wait for itself."""
    if not label.handling.splice:
        return node.cuts.keys().isdisjoint(label.walk.links)
    return label.handling.prune or len({*label.walk.nodes}) == len(label.walk.nodes)
