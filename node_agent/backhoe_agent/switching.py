"""From what a node knows to what it does: its table, and the labels that it passes on."""

from collections.abc import Iterable
from dataclasses import replace

from backhoe_agent import bridges, detours
from backhoe_agent.adjacency import ALL_HEAR
from backhoe_agent.bridges import Seen
from backhoe_agent.departures import NONE, Cause, Departures, depart
from backhoe_agent.detours import NOWHERE, Hop
from backhoe_agent.pools import share_regenerators
from backhoe_agent.regeneration import regenerate
from backhoe_agent.sending import Sender
from backhoe_agent.settings import Settings
from backhoe_wdm.model.messages import Change, Label, Labels
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import Port, Table

_LANDS = ""
"""In place of the link on which a detour leaves: it ends here. No link has an empty id."""


class Switching:
    """Works a node's new settings out, once, and has the `sender` pass the labels on.

    `before` are the settings when the step began, and `last` the present ones.
    """

    __slots__ = ("_causes", "_moved", "_regenerators", "before", "failures", "last", "rules", "sender", "step")

    def __init__(self, sender: Sender, before: Settings, last: Settings) -> None:
        self.sender, self.before, self.last = sender, before, last
        self.rules, self.failures, self.step = sender.rules, sender.failures, sender.step
        self._moved: Table = {}
        self._causes: list[Cause] = []
        self._regenerators: Table = {}

    def afresh(self, started: list[Label], sights: dict[Port, Seen]) -> tuple[Settings, list[Change]]:
        """Return the settings that follow from all that is known, and the cross-connects that differ from the last.

        `started` are the detours that the node heads.
        """
        rules, failures, last, moved, home = self.rules, self.failures, self.last, self._moved, self.rules.home
        adjacencies = self.sender.adjacencies
        labels = started.copy() if self.sender.hearing == ALL_HEAR else self._with_those_that_must_stay(started)
        for arriving in adjacencies.arriving.values():
            if arriving.link not in failures.seen:
                labels += arriving.labels
        labels += adjacencies.held_over
        hops = detours.hops_of(labels, rules, failures) if labels else []
        by_link = self._sort(hops)
        landing = self._land(by_link.pop(_LANDS)) if _LANDS in by_link else []
        watches = self._select(sights) if rules.selectors else ()
        # Whatever read a working input that is now replaced reads its replacement.
        swap = {home[out]: source for out, source in moved.items() if out in home} if moved else {}
        departures: dict[str, Departures] = {}
        for link in by_link | last.departures:
            if link not in failures.seen and link in rules.pools:
                self._forward(link, by_link.get(link, NONE.hops), swap, departures)
        if rules.optical and (queue := sorted(out for going in departures.values() for out in going.regenerated)):
            self._regenerate([out for _, _, out in queue])
        marks = self._bridge(swap) if rules.bridges else ()
        self.sender.confirm(departures)

        outs = {out: source for out, source in moved.items() if last.moved.get(out) is not source}
        outs.update({out: source for out, source in last.moved.items() if out not in moved})
        if home is not last.home:
            outs |= sorted(home.items() ^ last.home.items())
        apart = rules.apart and not adjacencies.held_over and not _loops_back(hops)
        apart = apart and not _spliced_here(labels, failures.seen) and self.sender.hearing == ALL_HEAR
        apart = apart and not (swap and any(not swap.keys().isdisjoint(label.ports) for label in started))
        settings = Settings(
            rules, failures, home, moved, started, departures, landing, self._regenerators, marks, watches, apart
        )
        return settings, self._changes(outs)

    def amend(self, old: tuple[Label, ...], message: Labels) -> tuple[Settings, list[Change]] | None:
        """As `afresh`, when `message` has replaced the `old` labels: only what they bear on is worked out again.

        A node can carry hundreds of detours. Returns None, having done nothing, if they bear on one another.
        """
        rules, last, new, home = self.rules, self.last, message.labels, self.rules.home
        if last.rules is not rules or message.link in self.failures.seen:
            return None
        if new == old and not last.waits_on(message.link):
            self.sender.confirm(last.departures)
            return last, []
        if not last.apart or rules.regenerators or rules.batches:
            return None
        grown = new[: len(old)] == old
        hops = detours.hops_of(new[len(old) :] if grown else new, rules, self.failures)
        if _loops_back(hops) or _spliced_here(new, self.failures.seen):
            return None
        by_link = self._sort(hops)
        for label, _, _, _ in by_link.get(_LANDS, ()) if last.started else ():
            if any(home.get(out) in other.ports for other in last.started for out in label.lands):
                return None
        links = [*by_link] if grown else [*map(_next_link, _differing(old, new))]
        if last.waits_on(message.link):  # this may be the answer that it waits for
            links.append(message.link)

        moved = self._moved = last.moved.copy()
        landing, departures, outs = last.landing, last.departures.copy(), {}
        for link in dict.fromkeys(links):
            coming = by_link.get(link, NONE.hops)
            were = last.landing if link == _LANDS else departures.get(link, NONE).hops
            now = (were if grown else [hop for hop in were if not _came_in(hop[0], message)]) + coming
            if link == _LANDS:
                for label, _, _, _ in were:
                    outs.update({out: moved.pop(out) for out in label.lands if out in moved})
                landing = self._land(now)
                outs.update({out: out for label, _, _, _ in landing for out in label.lands})
            elif link not in self.failures.seen and link in rules.pools:
                fed = departures.pop(link, NONE).feeds
                feeds = self._forward(link, now, {}, departures)
                for out, source in feeds.items():
                    if fed.get(out) != source:
                        outs[out] = source
                if not fed.keys() <= feeds.keys():
                    outs.update({out: moved.pop(out) for out in fed if out not in feeds})
        self.sender.confirm(departures)
        settings = Settings(rules, last.failures, home, moved, last.started, departures, landing, {}, (), (), True)
        return settings, self._changes(outs)

    def _with_those_that_must_stay(self, labels: list[Label]) -> list[Label]:
        """A head end stays on a signalled detour that is whole, if its tail end might not hear that it should leave."""
        last, cut, staying = self.last, self.failures.known.keys(), {}
        noise = {detour.id: detour.noise for detour in self.rules.program.detours}
        for label in (label for going in last.departures.values() for label in going.labels if label.hop == 1):
            stuck = label.handling.plane == "signalling" and not self.sender.hearing.reaches(label)
            if stuck and label.ports and label.step < self.step and cut.isdisjoint(label.walk.links):
                own = next((old for old in labels if old.detour == label.detour), None)
                sources = own.ports if own else tuple(last.input_of(port) for port in label.ports)
                if self.rules.home.keys().isdisjoint(label.ports) and len(sources) == len(label.ports):
                    staying[label.detour] = replace(label, hop=0, ports=sources, noise=noise.get(label.detour, ()))
        return [label for label in labels if label.detour not in staying] + list(staying.values())

    def _sort(self, hops: list[Hop]) -> dict[str, list[Hop]]:
        """The hops by the link that they leave on. Of those that end here, only the ones to connect."""
        lit = self.failures.lit
        by_link: dict[str, list[Hop]] = {}
        for hop in hops:
            label = hop[0]
            links = label.walk.links
            if label.hop < len(links):
                by_link.setdefault(links[label.hop], []).append(hop)
            elif hop.sources and not (lit and Fibre(label.handling.link or "", label.walk.nodes[0]) in lit):
                by_link.setdefault(_LANDS, []).append(hop)
        return by_link

    def _land(self, hops: list[Hop]) -> list[Hop]:
        rules, regenerated = self.rules, []
        landing = sorted(hops, key=detours.newest) if len(hops) > 1 else hops
        for hop in landing:
            label, sources, _, switch_ms = hop
            self._moved.update(zip(label.lands, sources, strict=False))
            if label.step == self.step:
                done = label.ms + (rules.handling_ms[label.handling.plane] + switch_ms)
                self._causes.append((label.lands, label.step, label.ms, done))
            if rules.optical:
                regenerated += regenerate(rules.program, hop, label.lands, label.handling.to_come)[0]
        self._moved.pop(NOWHERE, None)
        if regenerated:
            self._regenerate([out for out in dict.fromkeys(regenerated) if out != NOWHERE])
        return landing

    def _forward(self, link: str, hops: list[Hop], swap: Table, departures: dict[str, Departures]) -> Table:
        """Connect the detours that leave on a link, and tell the next node. Returns their cross-connects."""
        rules, earlier = self.rules, self.last.rules
        last = going = self.last.departures.get(link, NONE)
        reprogrammed = rules is not earlier and not (earlier and rules.sends_alike(link, earlier))
        if reprogrammed or hops != last.hops or last.waiting:
            going = depart(hops, link, rules, self.before.departures.get(link, NONE), last, self.step, self.sender)
            self.sender.pass_on(link, going, last)
        feeds = going.feeds
        if going.labels or going.releases:
            departures[link] = going
            if swap and not swap.keys().isdisjoint(feeds.values()):
                feeds = {out: swap.get(source, source) for out, source in feeds.items()}
            self._moved.update(feeds)
            self._causes += going.causes
        return feeds

    def _regenerate(self, outputs: list[Port]) -> None:
        """An output that gets no regenerator is fed directly, and the tracer says what comes of that."""
        pool, moved = self.rules.regenerators, self._moved
        self._regenerators = share_regenerators(pool, self.before.regenerators, outputs, self._regenerators)
        for out in outputs:
            if regenerator := self._regenerators.get(out):
                moved[regenerator], moved[out] = moved[out], regenerator

    def _select(self, sights: dict[Port, Seen]) -> tuple[Port, ...]:
        moved, was_moved, was_home, learned = self._moved, self.last.moved, self.last.home, self.failures.learned
        watches: list[Port] = []
        switching: dict[tuple[int, float], list[Port]] = {}
        for selector in bridges.selecting(self.rules, self.failures):
            out = selector.out
            watches += selector.inputs
            present = was_moved.get(out) or was_home.get(out)
            source, when = bridges.select(selector, sights, present)
            if source is not None:
                moved[out] = source
            if source != present and (source or present in selector.inputs):
                switching.setdefault(max(when, learned), []).append(out)
        timing = self.rules.timing
        for (step, ms), outs in switching.items():
            self._causes.append((outs, step, ms, ms + (timing.process_ms + timing.switching_ms(len(outs)))))
        return tuple(watches)

    def _bridge(self, swap: Table) -> tuple[tuple[Port, str], ...]:
        feeds, timing = bridges.bridged(self.rules, self.failures), self.rules.timing
        for out, bridge in feeds.items():
            self._moved[out] = swap.get(bridge.source, bridge.source)
        step, ms = self.failures.learned
        if step == self.step:
            fresh = len(feeds.keys() - self.before.moved.keys()) if timing.extra_switch_ms else 1
            self._causes.append((feeds, step, ms, ms + (timing.process_ms + timing.switching_ms(fresh))))
        return tuple([(out, bridge.trace) for out, bridge in feeds.items()])

    def _changes(self, outs: Iterable[Port]) -> list[Change]:
        """Those of these outputs whose source is another now, each with its time."""
        home, moved, was_home, was_moved = self.rules.home, self._moved, self.last.home, self.last.moved
        sources = {}
        for out in outs:
            source = moved.get(out) or home.get(out)
            if source != (was_moved.get(out) or was_home.get(out)):
                sources[out] = source
        if not sources:
            return []
        changes: dict[Port, Change] = {}
        for ports, step, began, done in reversed(self._causes):
            for out in ports if step == self.step else ():
                if out in sources and out not in changes:
                    changes[out] = Change(out, sources[out], done, began)
            if len(changes) == len(sources):
                return [*changes.values()]
        for out, regenerator in self._regenerators.items():
            if out in changes and regenerator in sources:
                changes[regenerator] = changes[out]._replace(out=regenerator, source=sources[regenerator])
        timing = self.rules.timing
        ms = self.sender.ms
        done = ms + (timing.process_ms + timing.switching_ms(len(sources) - len(changes)))
        return [changes.get(out) or Change(out, source, done, ms) for out, source in sources.items()]


def _loops_back(hops: list[Hop]) -> bool:
    """Whether a spliced detour visits this node twice, so that one visit's light may leave by the other's link."""
    for label, _, _, _ in hops:
        if len(label.skipped) > 1 and label.walk.nodes.count(label.walk.nodes[label.hop]) > 1:
            return True
    return False


def _spliced_here(labels: Iterable[Label], cut: dict[str, int]) -> bool:
    """Whether the node sends any of these round a cut. When that happens depends on all that it learns."""
    return bool(cut) and any(label.handling.splice and _next_link(label) in cut for label in labels)


def _next_link(label: Label) -> str:
    return label.walk.links[label.hop] if label.hop < len(label.walk.links) else _LANDS


def _came_in(label: Label, message: Labels) -> bool:
    return label.hop > 0 and label.walk.links[label.hop - 1] == message.link and label.handling.plane == message.plane


def _differing(old: tuple[Label, ...], new: tuple[Label, ...]) -> list[Label]:
    """The labels that are in only one of two lists."""
    gone = {(label.detour, label.walk.links, label.hop): label for label in old}
    changed = [label for label in new if gone.pop((label.detour, label.walk.links, label.hop), None) not in (label,)]
    return [*changed, *gone.values()]
