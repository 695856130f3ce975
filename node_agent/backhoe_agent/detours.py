"""The detour mechanism. A message changes what arrives for one detour, and `update` does all that follows from it."""

from collections.abc import Collection
from dataclasses import replace

from backhoe_agent.channels import needing_regenerators, regenerate
from backhoe_agent.departures import depart, is_news, tell
from backhoe_agent.node import Node, without
from backhoe_agent.walks import NOWHERE, Visit, has_lost_its_start, visits_of
from backhoe_wdm.model.memory import HEAD, Owed, Passage
from backhoe_wdm.model.messages import Confirmation, GiveWay, Label, Release, Setup
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import REGENERATOR, Port, Table

HOLD_OVER = "hold over"


def on_setup(node: Node, setup: Setup) -> None:
    """Take channels on the next link, switch, and pass the set-up on."""
    passage, link = node.passage(setup.detour), setup.link
    # The node before may have missed that it must give way. A new route, though, starts with a clean record.
    remind = passage.gives_way and setup.labels[0].started in [one[0].started for one in passage.arrivals.values()]
    for held in passage.held_over:
        if held == link or _takes_over(node, passage, held, setup.labels):
            _forget(node, passage, held)
    passage.gives_way = False
    passage.arrivals = without(passage.arrivals, link) if passage.arrivals else {}
    passage.arrivals[link] = setup.labels  # the latest goes last
    if setup.gives_up:
        passage.owed = passage.owed | {link: Owed(setup.plane, setup.sequence, setup.gives_up)}
    elif link in passage.owed:
        passage.owed = without(passage.owed, link)
    update(node, passage, repeat=setup.detour in node.unsaid)
    if remind:
        give_way(node, setup.detour)


def on_release(node: Node, release: Release) -> None:
    """Pass the release on, and confirm it once nothing here takes light from its channels."""
    link = release.link
    if not release.detour:
        for name in [name for name, other in node.passages.items() if link in other.arrivals]:
            drop(node, name, link)
    passage = node.passage(release.detour)
    if release.moving and passage.landed and _lit_arrivals(passage) == [link]:
        _hold_over(node, passage, link)
    else:
        _forget(node, passage, link)
    passage.owed = passage.owed | {link: Owed(release.plane, release.sequence, release.gives_up)}
    # One that comes round a pruned loop has had no channels, and so knows nothing of the light.
    lit, moving = (release.lit, release.moving) if release.gives_up else (True, None)
    update(node, passage, lit=lit, moving=moving, repeat=release.detour in node.unsaid)


def on_confirmation(node: Node, confirmation: Confirmation) -> None:
    """Disconnect the channels that were given up, and give them to the detours that wait."""
    passage, link = node.passage(confirmation.detour), confirmation.link
    if departure := passage.departures.get(link):
        freed = [old for old in departure.retired if old.sequence <= confirmation.confirms]
        left = replace(departure, retired=tuple([old for old in departure.retired if old not in freed]))
        passage.departures = without(passage.departures, link)
        if left.labels or left.sequence > confirmation.confirms:
            passage.departures |= {link: left}
        update(node, passage)
        for old in freed:
            node.taken.difference_update(old.ports)
        node.dark_at = node.switch.busy_until
        serve_queue(node, link)


def on_cut(node: Node, link: str) -> None:
    """Labels die with their fibre. One that the far end may splice back in keeps its way onward for a while."""
    for name in [name for name, passage in node.passages.items() if _uses(passage, link)]:
        passage = node.passage(name)
        labels = passage.arrivals.get(link)
        if labels and labels[0].handling.splice:
            _hold_over(node, passage, link)
        else:
            _forget(node, passage, link)
        update(node, passage, lit=not labels)


def drop(node: Node, detour: str, link: str) -> None:
    """Take a detour that came on this link for gone, and dark."""
    _forget(node, passage := node.passage(detour), link)
    update(node, passage, lit=False)


def give_way(node: Node, detour: str) -> None:
    """Have a detour not wait to restore, here and at the nodes before."""
    if detour in node.passages and not node.passages[detour].gives_way:
        passage = node.passages[detour] = node.passage(detour)
        passage.gives_way = True
        node.to_review.append(detour)
        for link, labels in passage.arrivals.items():
            if link != HEAD and link not in node.faults:
                to, plane = node.rules.neighbours[link].node, labels[0].handling.plane
                node.send(GiveWay(plane, node.id, to, link, node.ready, node.next_sequence(), detour))


def serve_queue(node: Node, pool: str) -> None:
    """Let the detours that wait for this pool try again, in the order in which they came."""
    for queue, name in [*node.queued]:
        if queue == pool:
            update(node, node.passage(name))


def say_again(node: Node, link: str, up_to: int) -> None:
    """A link is back. Repeat what was said on it in messages `up_to` this one, since those may have been lost."""
    for name, passage in [*node.passages.items()]:
        if link in passage.departures and passage.departures[link].sequence <= up_to:
            _repeat(node, name, link)


def say_all_again(node: Node, offline: Collection[str], up_to: int) -> None:
    """In a resync, repeat what was said in messages `up_to` this one. Set-ups are repeated from the head end on.

    So no node passes on a detour that the one before has withdrawn. It does speak for a neighbour that is stopped.
    """
    node.unsaid = frozenset()
    for name in [*node.passages]:
        update(node, node.passage(name))
        arrivals, departures = node.passages[name].arrivals, node.passages[name].departures
        first = HEAD in arrivals or all(node.rules.neighbours[link].node in offline for link in arrivals)
        first = first or has_lost_its_start(node, sum(arrivals.values(), ()))  # or the loop would wait for itself
        for link in [link for link, departure in departures.items() if departure.sequence <= up_to]:
            if first or not departures[link].labels:
                _repeat(node, name, link)
            else:
                node.unsaid |= {name}


def _repeat(node: Node, detour: str, link: str) -> None:
    passage = node.passages[detour] = node.passage(detour)
    passage.departures = passage.departures | {link: (departure := replace(passage.departures[link]))}
    tell(node, detour, link, departure, departure)


def update(node: Node, passage: Passage, *, lit: bool = True, moving: bool | None = None, repeat: bool = False) -> None:
    """Bring one detour's channels, cross-connects and messages into line with its arrivals, and store it.

    Unless it may still be `lit`, what it leaves is disconnected at once. `moving` is what a release said of
    whether it takes another route. With `repeat`, even old news is said.
    """
    name, before, landed = passage.detour, passage.departures, passage.landed
    table: Table = {}
    regenerated: list[Port] = []
    leaving: dict[str, list[Visit]] = {link: [] for link in before} if before else {}
    visits, passage.landed, blocked = visits_of(node, passage), (), False
    for visit in visits:
        label, light = visit.label, visit.light
        links = label.walk.links
        if label.hop == len(links):
            if light and _may_land(node, label, bool(landed)):
                passage.landed, (table, regenerated) = links, _land(node, label, light)
        elif links[label.hop] in node.own_cuts or links[label.hop] in label.skipped:  # a dead end stays one
            blocked = True
        else:
            leaving.setdefault(links[label.hop], []).append(visit)

    departures = {}
    for link, going in leaving.items():
        departures[link] = depart(node, passage, link, going, lit, table, regenerated)
    if passage.taps and (replaced := node.switch.replacements()):
        table = {out: replaced.get(source, source) for out, source in table.items()}
    freed = (regenerated or passage.regenerators) and regenerate(node, passage, table, regenerated)
    if changes := node.switch.set(name, table):
        node.connect(changes, _work(passage, visits[-1].label, len(changes)) if visits else len(changes))
        if (landed or passage.landed) and (node.heading or node.marks):
            node.replaced += changes

    for link, departure in departures.items():
        if repeat or link not in before or is_news(departure, before[link]):
            tell(node, name, link, departure, before.get(link), bool(visits) if moving is None else moving)
    passage.departures, node.passages[name], node.last_change = departures, passage, node.ready
    if passage.owed or not visits:
        node.to_close.append(name)
    if repeat:
        node.unsaid -= {name}
    if node.rules.waits:
        _make_way(node, name, blocked)
    if freed:
        serve_queue(node, REGENERATOR)


def close(node: Node, detour: str) -> None:
    """Send the confirmations that are due, and forget a detour of which nothing is left."""
    passage, read = node.passage(detour), node.switch.settings.get(detour, {}).values()
    for link, owed in passage.owed.items():
        if set(owed.ports).isdisjoint(read):
            passage.owed = without(passage.owed, link)
            to, at = node.rules.neighbours[link].node, max(node.ready, node.switch.busy_until)
            node.send(Confirmation(owed.plane, node.id, to, link, at, node.next_sequence(), detour, owed.sequence))
    if passage.arrivals or passage.departures or passage.owed:
        node.passages[detour] = passage
    else:
        node.passages.pop(detour, None)
        node.queued.pop((REGENERATOR, detour), None)
        if detour in node.heading:
            node.heading = without(node.heading, detour)


def _takes_over(node: Node, passage: Passage, held: str, labels: tuple[Label, ...]) -> bool:
    """Whether these go where the labels go that are held over. A tail end leaves good light only for other light."""
    if passage.landed and held not in node.own_cuts:
        return any(label.ports and label.hop == len(label.walk.links) for label in labels)
    rest = {label.walk.links[label.hop :] for label in labels}
    return any(old.walk.links[old.hop :] in rest for old in passage.arrivals[held])


def _lit_arrivals(passage: Passage) -> list[str]:
    return [link for link, labels in passage.arrivals.items() if any(label.ports for label in labels)]


def _uses(passage: Passage, link: str) -> bool:
    if link in passage.arrivals or link in passage.departures or passage.spliced:
        return True
    return not passage.landed and any(labels[0].handling.link == link for labels in passage.arrivals.values())


def _may_land(node: Node, label: Label, landed: bool) -> bool:
    """The tail end does not leave the link that the detour stands in for, while light comes on it."""
    link = label.handling.link
    if link is None:
        return True
    return (landed or link in node.faults) and not (node.lit and Fibre(link, label.walk.nodes[0]) in node.lit)


def _land(node: Node, label: Label, light: Label) -> tuple[Table, list[Port]]:
    """The tail end's cross-connects, and those of their outputs that need a regenerator."""
    table = dict(zip(label.lands, light.ports, strict=False))
    table.pop(NOWHERE, None)
    outs = needing_regenerators(node, light, label.lands, label.handling.to_come)[0] if node.rules.optical else []
    return table, [out for out in outs if out in table] if outs else outs


def _work(passage: Passage, label: Label, cross_connects: int) -> int:
    """How many switching operations these take. The node that puts a detour on a looped-back fibre does switch."""
    if label.hop < label.preset and not passage.spliced:
        return 0
    return 1 if label.handling.whole_fibre else cross_connects


def _make_way(node: Node, detour: str, blocked: bool) -> None:
    """A new failure overrides a wait to restore (RFC 7347, 7.4): that of a failing detour, and of those in its way."""
    pools = {pool for pool, name in node.queued if name == detour}
    labels = (label for arrived in node.passages[detour].arrivals.values() for label in arrived)
    too_noisy = any(noise > node.rules.noise_limit for label in labels for noise in label.noise)
    if blocked or too_noisy or REGENERATOR in pools:
        give_way(node, detour)
    for name, other in [*node.passages.items()] if pools else ():
        if not pools.isdisjoint(other.departures) or (other.regenerators and REGENERATOR in pools):
            give_way(node, name)


def _forget(node: Node, passage: Passage, link: str) -> None:
    passage.arrivals = without(passage.arrivals, link)
    if link in passage.held_over:
        passage.held_over = tuple(other for other in passage.held_over if other != link)
        node.cancel_timer((HOLD_OVER, passage.detour, link))


def _hold_over(node: Node, passage: Passage, link: str) -> None:
    """Keep what came on this link until the detour comes another way, or for twice as long as that should take."""
    passage.held_over = (*(other for other in passage.held_over if other != link), link)
    node.set_timer((HOLD_OVER, passage.detour, link), node.now + 2 * node.recovery_time)
