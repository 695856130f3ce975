"""The agent's core: `handle(message) -> effects`, with no I/O and no knowledge of schemes.

A message only updates what the node knows. The table is then worked out afresh from that knowledge, so a repeated
message changes nothing, and a repair needs no code of its own.
"""

from collections.abc import Iterable
from typing import Any

from node_agent import bridges, detours
from node_agent.bridges import Seen
from node_agent.departures import NONE, Departures, depart, resumed
from node_agent.detours import Hop
from node_agent.knowledge import Failures, Rules, Stamp
from wdm.messages import (
    NOTHING,
    Alarm,
    Change,
    Effects,
    Install,
    Inventory,
    Label,
    Labels,
    Light,
    Message,
    Notice,
    Resync,
    Wake,
)
from wdm.ports import Port, Table
from wdm.program import Program

Causes = list[tuple[Iterable[Port], Stamp]]
"""Outputs, and when the reason to switch them arose."""


class Agent:
    """Attributes are replaced and never edited, so that `save` is one shallow copy."""

    def __init__(self, node: str) -> None:
        self.node = node
        self.step = 0
        self._rules = Rules(Program(node))
        self._running = False  # false from a start or a resync until the wake that ends it
        self._restarted = False
        self._signalling = True

        # What the node knows.
        self._failures = Failures({}, {}, (0, 0.0))
        self._heard: dict[str, int] = {}
        self._heard_this_step: dict[str, int] = {}
        self._incoming: dict[str, Labels] = {}
        self._held_over: tuple[Label, ...] = ()
        self._sights: dict[Port, Seen] = {}

        # What it has done about it.
        self._home: Table = {}
        self._moved: Table = {}
        self._departures: dict[str, Departures] = {}
        self._departures_before: dict[str, Departures] = {}  # as the step began
        self._landed: dict[str, tuple[str, ...]] = {}
        self._inventory: tuple[Any, ...] = ((), {})
        self._marks: tuple[tuple[Port, str], ...] | None = ()
        self._watches: tuple[Port, ...] | None = ()
        self._sequence = 0

    @property
    def table(self) -> Table:
        return self._home | self._moved

    @property
    def program(self) -> Program:
        return self._rules.program

    @property
    def down(self) -> dict[str, int]:
        """The node's own cut links, and the step at which each was cut."""
        return dict(self._failures.seen)

    def load(self, program: Program) -> None:
        """Take a program without acting on it. A stale one is ignored."""
        if program.version > self.program.version:
            self._rules = Rules(program)

    def save(self) -> dict[str, Any]:
        return self.__dict__.copy()

    def restore(self, saved: dict[str, Any]) -> None:
        self.__dict__.update(saved)

    def handle(self, message: Message) -> Effects:
        if type(message) is Install and (not self._running or message.program.version <= self.program.version):
            # A retained program can be of any age, so its step means nothing.
            self.load(message.program)
            return NOTHING
        if message.step > self.step:
            self.step, self._departures_before, self._heard_this_step = message.step, self._departures, {}
        elif message.step < self.step and type(message) is not Install:
            return NOTHING
        match message:
            case Labels():
                return self._on_labels(message)
            case Notice():
                return self._on_notice(message)
            case Light():
                return self._on_light(message)
            case Wake():
                return self._on_wake(message)
            case Install():
                self.load(message.program)
                self._learn(self._failures.seen, message.ms)
                return self._act(message.ms, [])
            case Resync():
                return self._on_resync(message)
        return NOTHING

    def _on_labels(self, message: Labels) -> Effects:
        last = self._incoming.get(message.link)
        if last and (last.step, last.sequence) >= (message.step, message.sequence):
            return NOTHING
        # Labels die with the fibre. One sent after the cut's step shows that the fibre is mended.
        if self._failures.seen.get(message.link) == message.step:
            return NOTHING
        self._incoming = self._incoming | {message.link: message}
        if self._held_over:
            rejoined = {(label.detour, label.walk.links[label.hop :]) for label in message.labels}
            self._held_over = tuple(h for h in self._held_over if (h.detour, h.walk.links[h.hop :]) not in rejoined)
        return self._act(message.ms, [])

    def _on_notice(self, message: Notice) -> Effects:
        self._heard_this_step = self._heard_this_step | message.down
        heard = self._heard | message.down
        for link in message.up:
            heard.pop(link, None)
        if heard == self._heard:
            return NOTHING
        delays = self.program.notice_ms
        news = [delays[link] for link, _ in heard.items() ^ self._heard.items() if link in delays]
        self._heard = heard
        ms = message.ms + max(news) if news else None
        self._learn(self._failures.seen, ms)
        return NOTHING if ms is None else self._act(ms, [])

    def _on_light(self, message: Light) -> Effects:
        seen = {link: since for link, since in self._failures.seen.items() if link not in message.regained}
        for link in message.lost:
            seen.setdefault(link, self.step)
        sends: list[Message] = []
        if seen != self._failures.seen:
            self._see(seen, message.ms)
            sends = self._report_links(message.ms)
        if message.sights:
            order, sights = (self.step, message.sequence), self._sights.copy()
            for sight in message.sights:
                if sight.port not in sights or sights[sight.port].order < order:
                    sights[sight.port] = Seen(sight.trace, (self.step, sight.ms), order)
            self._sights = sights
        return self._act(message.ms, sends)

    def _on_resync(self, message: Resync) -> Effects:
        if self._running or self._sequence:
            # An empty list matters too: the neighbour may have missed a release.
            links = [link for link in self._rules.neighbours if link not in message.down]
        else:
            links = []
            self._restarted = message.fabric is not None
            self._home = dict(message.fabric or ())
        self._running, self._signalling = False, message.signalling
        self._see(message.down, message.ms)
        self._marks = self._watches = None
        self._inventory = ((), {})
        sends = self._report_links(message.ms) if message.down else []
        for link in links:
            self._send_labels(sends, link, self._departures.get(link, NONE).labels, 0, message.ms)
        return Effects(sends, wake=True, fabric=tuple(self.table.items()))

    def _on_wake(self, message: Wake) -> Effects:
        self._held_over = ()
        if not self._running:
            if not self.program.version:
                return NOTHING
            self._running, self._heard = True, self._heard_this_step
            self._sequence += 1
            self._learn(self._failures.seen, message.ms)
        sends: list[Message] = []
        effects = self._act(message.ms, sends)
        if self.program.inventory and (inventory := self._take_inventory()) != self._inventory:
            self._inventory = inventory
            sends.append(Inventory(self.node, self.step, message.ms + self.program.timing.control_ms, *inventory))
        effects.wake = False
        return effects

    def _take_inventory(self) -> tuple[tuple[Port, ...], dict[str, tuple[str, ...]]]:
        return tuple(sorted(port for going in self._departures.values() for port in going.feeds)), self._landed

    def _see(self, seen: dict[str, int], ms: float) -> None:
        for link, since in seen.items():
            dead = self._incoming.get(link)
            if dead and dead.step <= since:
                self._incoming = {other: labels for other, labels in self._incoming.items() if other != link}
                if self.program.splice:
                    # The far end will splice these back in. Hold their onward hops until then, or for a hold-off.
                    self._held_over += dead.labels
        self._learn(seen, ms)

    def _learn(self, seen: dict[str, int], ms: float | None) -> None:
        known = seen
        if self._heard:
            known = {link: since for link, since in self._heard.items() if link not in self._rules.neighbours} | seen
        learned = self._failures.learned
        self._failures = Failures(seen, known, learned if ms is None else max(learned, (self.step, ms)))

    def _report_links(self, ms: float) -> list[Message]:
        seen, timing = self._failures.seen, self.program.timing
        sends: list[Message] = [Alarm(self.node, self.step, ms + timing.control_ms, tuple(seen))]
        if self.program.announce and self._signalling:
            up = tuple(link for link in self._rules.neighbours if link not in seen)
            if up:  # a node with no link left cannot be heard
                sends.append(Notice(self.node, self.step, ms + timing.process_ms, dict(seen), up))
        return sends

    def _send_labels(self, sends: list[Message], link: str, labels: tuple[Label, ...], news: int, ms: float) -> None:
        plane, neighbour = self.program.setup_plane, self._rules.neighbours[link]
        if plane == "inband" or self._signalling:
            self._sequence += 1
            ms += self.program.timing.process_ms + neighbour.delay_ms
            for label in labels:
                if label.step == self.step and label.ms > ms:
                    ms = label.ms
            sends.append(Labels(plane, self.node, neighbour.node, self.step, ms, link, self._sequence, labels, news))

    def _act(self, ms: float, sends: list[Message]) -> Effects:
        """Work the table and the labels out from what is known, and give the differences."""
        if not self._running:
            return Effects(sends)
        rules, failures = self._rules, self._failures
        moved: Table = {}
        causes: Causes = []
        effects = Effects(sends, bool(self._held_over))

        labels = detours.starting(rules, failures) if failures.known or None in rules.detours else []
        for link, incoming in self._incoming.items():
            if link not in failures.seen:
                labels += incoming.labels
        labels += self._held_over
        leaving = self._land(detours.hops_of(labels, rules, failures), moved, causes)
        if rules.selectors or self._watches != ():
            self._select(moved, causes, effects)
        # Whatever read a working input that is now replaced reads its replacement.
        swap = {rules.home[out]: source for out, source in moved.items() if out in rules.home} if moved else {}
        self._forward(leaving, swap, moved, causes, sends, ms)
        if rules.bridges or self._marks != ():
            self._bridge(swap, moved, causes, effects)

        effects.changes = self._switch(moved, causes, ms)
        if rules.program.inventory and self._take_inventory() != self._inventory:
            effects.wake = True
        return effects

    def _land(self, hops: list[Hop], moved: Table, causes: Causes) -> dict[str, list[Hop]]:
        """Connect the detours that end here, and sort the rest by the link that they leave on."""
        leaving: dict[str, list[Hop]] = {}
        landing = []
        for hop in hops:
            links, at = hop.label.walk.links, hop.label.hop
            if at == len(links):
                if hop.sources:
                    landing.append(hop)
            elif links[at] not in self._failures.seen and links[at] in self._rules.pools:
                leaving.setdefault(links[at], []).append(hop)
        self._landed = {}
        for label, sources, _ in sorted(landing, key=detours.newest) if len(landing) > 1 else landing:
            moved.update(zip(label.lands, sources, strict=False))
            causes.append((label.lands, (label.step, label.ms)))
            self._landed[label.detour] = label.walk.links
        return leaving

    def _forward(
        self, leaving: dict[str, list[Hop]], swap: Table, moved: Table, causes: Causes, sends: list[Message], ms: float
    ) -> None:
        rules, were, now = self._rules, self._departures, {}
        reprogrammed = rules.home is not self._home
        for link, hops in leaving.items():
            last = going = were.get(link, NONE)
            if reprogrammed or hops != last.hops:
                if self._restarted:
                    held = resumed(hops, link, rules, self._home, swap)
                    self._departures_before = self._departures_before | {link: NONE._replace(holdings=held)}
                going = depart(hops, link, rules, self._departures_before.get(link, NONE).holdings, last, self.step)
                if going.labels != last.labels:
                    self._send_labels(sends, link, going.labels, going.news, ms)
            now[link] = going
            moved.update(
                {out: swap.get(source, source) for out, source in going.feeds.items()} if swap else going.feeds
            )
            if swap or going is not last:
                for ports, (label, _, _) in zip(going.holdings.values(), going.lit, strict=True):
                    causes.append((ports, (label.step, label.ms)))
        for link in rules.neighbours if self._restarted else were:
            if link not in now and link not in self._failures.seen:
                self._send_labels(sends, link, (), len(were.get(link, NONE).labels), ms)
        self._departures, self._restarted = now, False

    def _select(self, moved: Table, causes: Causes, effects: Effects) -> None:
        watches: list[Port] = []
        for selector in bridges.selecting(self._rules, self._failures):
            watches += selector.inputs
            present = self._moved.get(selector.out) or self._home.get(selector.out)
            source, when = bridges.select(selector, self._sights, present if present in selector.inputs else None)
            if source is not None:
                moved[selector.out] = source
            causes.append(((selector.out,), max(when, self._failures.learned)))
        if tuple(watches) != self._watches:
            self._watches = effects.watches = tuple(watches)
            self._sights = {port: self._sights[port] for port in watches if port in self._sights}

    def _bridge(self, swap: Table, moved: Table, causes: Causes, effects: Effects) -> None:
        feeds = bridges.bridged(self._rules, self._failures)
        for out, bridge in feeds.items():
            moved[out] = swap.get(bridge.source, bridge.source)
        causes.append((feeds, self._failures.learned))
        marks = tuple((out, bridge.trace) for out, bridge in feeds.items())
        if marks != self._marks:
            self._marks = effects.marks = marks

    def _switch(self, moved: Table, causes: Causes, ms: float) -> list[Change]:
        home, was_home, was_moved = self._rules.home, self._home, self._moved
        self._home, self._moved = home, moved
        if home is was_home and moved == was_moved:
            return []
        act_ms = self._rules.act_ms
        done: dict[Port, float] = {}
        for outs, (step, cause_ms) in causes:
            if step == self.step:
                done.update(dict.fromkeys(outs, cause_ms + act_ms))
        changes = []
        for out in moved | was_moved if home is was_home else home | was_home | moved | was_moved:
            source = moved.get(out) or home.get(out)
            if source != (was_moved.get(out) or was_home.get(out)):
                changes.append(Change(out, source, done.get(out, ms + act_ms)))
        return changes
