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
    node: Node, passage: Passage, link: str, visits: Sequence[Visit], lit: bool, regenerated: list[Port]
) -> Departure:
    """Return the departure that these visits call for. Outputs that need a regenerator are added to `regenerated`.

    If what the detour leaves may still be `lit`, that stays connected until the next node has confirmed.
    """
    was = passage.departures.get(link)
    if len(visits) > 1:
        visits = _one_light_for_each_crossing(visits)
    labels: list[Label] = []
    sources, served = [], True
    for label, light in visits:
        ports: tuple[Port, ...] = ()
        noise: tuple[float, ...] = ()
        if light:
            own = _own_channels(was, label, labels) if was else ()
            if own and node.queued and is_deadlocked(node, passage.detour, link, light, own):
                node.queued.pop((link, passage.detour), None)  # it lets go, and joins the back of the queue
            else:
                ports = take_channels(node, link, light, own)
            served &= is_served(light, ports)
            if ports and node.rules.optical:
                neighbour = node.rules.neighbours[link]
                ahead = (max(neighbour.noise, neighbour.ahead),) * len(ports)
                outs, noise = needing_regenerators(node, light, ports, ahead, neighbour.noise)
                regenerated += outs
        walk, lands, handling = label.walk, label.lands, label.handling
        labels.append(
            Label(walk, label.hop + 1, ports, lands, handling, label.started, label.skipped, noise, label.preset)
        )
        sources.append(light.ports if light and ports else ())
    if not served:
        node.queued[link, passage.detour] = None
    elif node.queued:
        node.queued.pop((link, passage.detour), None)
    if was is None:
        return Departure(labels[0].handling.plane, tuple(labels), tuple(sources))
    # A label that goes on without light says that there is none to keep.
    retired = _retired(node, was, labels, lit and link not in node.own_cuts and (not labels or any(sources)))
    had = {out for out, _ in passage.regenerators}
    regenerated += [port for old in retired if old.sources for port in old.ports if port in had] if had else ()
    plane = labels[0].handling.plane if labels else was.plane
    return Departure(plane, tuple(labels), tuple(sources), retired, was.sequence, was.left)


def feed(table: Table, departure: Departure) -> None:
    """Add a departure's cross-connects to a table."""
    for old in departure.retired:
        table.update(zip(old.ports, old.sources, strict=False))
    for label, sources in zip(departure.labels, departure.sources, strict=True):
        table.update(zip(label.ports, sources, strict=True))


def is_news(departure: Departure, was: Departure | None) -> bool:
    """Return whether the next node must hear of it: its labels have changed, or what was released lit has gone dark."""
    if was is None or departure.labels != was.labels:
        return True
    return not departure.labels and departure.retired != was.retired


def tell(node: Node, detour: str, link: str, departure: Departure, was: Departure | None) -> Departure:
    """Send the next node a departure that differs from what it `was`. Return it, with the message entered."""
    plane, labels, sources, retired, _, left = departure
    times, at = node.rules.times, max(node.ready, left)  # one message about a detour never overtakes another
    held = {label.ports for label in was.labels} if was else ()
    for label in labels:
        if label.ports and label.ports not in held:
            # Pipelined, the label need only wait until the next node cannot connect the light of the last holder.
            head_start = 0 if label.preset else times.switch
            at = max(at, node.switch.busy_until if times.sequential else node.dark_at - head_start)
    sequence, to = node.next_sequence(), node.rules.neighbours[link].node
    gives_up: tuple[Port, ...] = ()
    lit = False
    if retired:
        retired = tuple([old if old.sequence else old._replace(sequence=sequence) for old in retired])
        gives_up, lit = tuple([port for old in retired for port in old.ports]), any([old.sources for old in retired])
    if link in node.faults:  # it is said when the link is back
        pass
    elif labels:
        node.send(Setup(plane, node.id, to, link, at, sequence, detour, labels, gives_up))
    else:
        if lit and times.sequential:  # so that it does not overtake the set-up of the route that replaces it
            at = max(at, node.switch.busy_until)
        node.send(Release(plane, node.id, to, link, at, sequence, detour, gives_up, lit))
    return Departure(plane, labels, sources, retired, sequence, at)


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


def _own_channels(was: Departure, label: Label, served: list[Label]) -> tuple[Port, ...]:
    """The channels that these lightpaths have on this fibre, or that they have given up and may have back."""
    crossing = crossings(label, label.hop)
    held = [old for old in was.labels if old.ports and crossings(old, old.hop - 1) == crossing]
    for old in (*held, *was.retired):
        if same_lightpaths(old.lands, label.lands) and all(set(old.ports).isdisjoint(one.ports) for one in served):
            return old.ports
    return ()


def _retired(node: Node, was: Departure, labels: list[Label], lit: bool) -> tuple[Retired, ...]:
    """The channels that the detour has had here, and that these labels do not use."""
    used, retired = {port for label in labels for port in label.ports}, []
    given_up = [
        Retired(old.ports, sources if node.cuts.keys().isdisjoint(old.walk.links) else (), old.lands, 0)
        for old, sources in zip(was.labels, was.sources, strict=True)
    ]
    for old in (*was.retired, *given_up):
        if used.isdisjoint(old.ports):
            if old.ports:
                retired.append(old if lit or not old.sources else old._replace(sources=()))
        elif left := tuple([port for port in old.ports if port not in used]):
            retired.append(Retired(left, (), (), old.sequence))
    return tuple(retired)
