"""The common cases, made quick: new detours queue behind all those that a node carries, or old ones go.

Nothing else that stands is then disturbed, so only those detours are worked out. The result is the one that `Switching`
would reach, and whatever is less simple is left to that.
"""

from collections.abc import Sequence
from itertools import chain, filterfalse
from operator import attrgetter

from backhoe_agent.departures import INSTANT, NONE, Departures
from backhoe_agent.detours import NOWHERE, Hop, batch, hops_of
from backhoe_agent.pools import take_tuned
from backhoe_agent.regeneration import regenerate, wanted_channels
from backhoe_agent.sending import Sender
from backhoe_agent.settings import Settings
from backhoe_wdm.model.messages import Change, Effects, Label
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.program import SetupPlane

_TURN = attrgetter("ms", "detour")
_new = tuple.__new__  # makes a named tuple in half the time that its class takes


class _Queue:
    """The detours that leave on one fibre, set up on one plane, and the channels that are still free there."""

    __slots__ = ("free", "going", "handle_ms", "latest_ms", "link", "neighbour", "news", "onward_ms", "plane")

    def __init__(self, link: str, plane: SetupPlane, settings: Settings, sender: Sender) -> None:
        rules, step = sender.rules, sender.step
        self.link, self.plane, self.neighbour = link, plane, rules.neighbours[link]
        self.going = going = settings.departures.get(link, NONE).copy()
        self.handle_ms = rules.handling_ms[plane]
        self.onward_ms = self.handle_ms + self.neighbour.delay_ms or INSTANT
        taken = going.feeds.keys() | going.releases.keys() if going.releases else going.feeds
        self.free = [*filterfalse(taken.__contains__, rules.pools[link])] if taken else [*rules.pools[link]]
        self.news, self.latest_ms = 0, 0.0  # the labels that are yet to be sent, and the time of the last of all
        for label in going.labels:
            if label.handling.plane != plane:
                going.served = None
            elif label.step == step and label.ms > self.latest_ms:
                self.latest_ms = label.ms

    def withdraw(self, label: Label, before: Departures, sender: Sender) -> tuple[Port, ...] | None:
        """Release the channels of a detour from an earlier step, and return them. None if another might take them."""
        going, name = self.going, label.detour
        hops = [hop for hop in going.hops if hop[0].detour != name]
        said = [onward for onward in going.labels if onward.detour == name]
        if going.served is None or len(said) != 1 or len(going.hops) - len(hops) != 1:
            return None
        if said[0].step == sender.step or label.handling.plane != self.plane:
            return None
        if ports := said[0].ports:
            wanting = sum([bool(hop[1]) for hop in going.hops])
            if before.holdings.get((name, 0)) != ports or wanting != len(going.holdings):
                return None
            if not going.feeds.keys().isdisjoint(going.releases):
                return None
            going.releases = going.releases | dict.fromkeys(ports, sender.release(self.link, said[0]))
            del going.holdings[name, 0]
            for port in ports:
                del going.feeds[port]
        going.hops, going.labels = hops, tuple([onward for onward in going.labels if onward is not said[0]])
        self.news += 1
        return ports


class Queues:
    """Edits its own copy of settings that are `apart`. It lasts while nothing but labels comes to the node.

    Attributes:
        settings: As they are after all that has joined and left.
    """

    __slots__ = ("_queues", "_sender", "_used", "settings")

    def __init__(self, settings: Settings, sender: Sender) -> None:
        self.settings, self._sender = settings.copy(sender.rules, sender.failures), sender
        self._queues: dict[str, _Queue] = {}
        self._used = False

    def join(self, labels: Sequence[Label], ms: float) -> Effects | None:
        """Connect these detours, which came at `ms`, and pass their labels on.

        Returns None, having sent nothing, if one bears on a detour that is here. These queues are then spoilt, but
        the `settings` that they had until now are not.
        """
        sender = self._sender
        rules, step = sender.rules, sender.step
        if len(labels) > 1:
            labels = sorted(labels, key=_TURN)
            self._be_ready_to_give_up()
        settings, joined = self.settings, []
        batched = self._in_new_batches(labels) if rules.batches and labels else []
        if batched is None:
            return None
        changes: list[Change] = []
        for label in labels:
            if label.step != step or len(label.skipped) > 1:
                return None
            sources, at, links, came_ms = label.ports, label.hop, label.walk.links, label.ms
            switch_ms = 0.0 if at < label.preset else rules.switch_ms
            if batched:
                switch_ms = batched.pop()
            hop = _new(Hop, (label, sources, label.noise, switch_ms))
            if at == len(links):
                if sources and not self._land(hop, changes):
                    return None
                continue
            link, name, handling = links[at], label.detour, label.handling
            if link in self._queues:
                queue = self._queues[link]
            elif link in rules.pools and link not in sender.failures.seen:
                queue = self._queues[link] = _Queue(link, handling.plane, settings, sender)
            elif handling.splice:
                return None
            else:
                continue
            going = queue.going
            noise: tuple[float, ...] = ()
            if going.served is None or name in going.names or handling.plane != queue.plane:
                return None
            ports = sources
            if sources:
                free, width, claim = queue.free, len(sources), (name, 0)
                turn = (step, came_ms, claim, width)
                if turn < going.served or (going.releases and (width > len(free) or rules.continuous)):
                    return None  # it has overtaken another, or it might be given a channel that is being released
                if width > len(free):
                    ports = ()
                else:
                    if rules.continuous:
                        ports = take_tuned(free, wanted_channels(hop))
                    else:
                        ports = tuple(free[:width])
                        del free[:width]
                    if rules.optical:
                        ahead = (max(queue.neighbour.noise, queue.neighbour.ahead),) * width
                        regenerated, noise = regenerate(rules.program, hop, ports, ahead, queue.neighbour.noise)
                        if regenerated:
                            return None
                    moved, feeds, done_ms = settings.moved, going.feeds, came_ms + (queue.handle_ms + switch_ms)
                    if not (moved.keys().isdisjoint(ports) and rules.home.keys().isdisjoint(ports)):
                        return None
                    for out, source in zip(ports, sources):  # noqa: B905 (a keyword costs more than the loop)
                        moved[out] = feeds[out] = source
                        changes.append(_new(Change, (out, source, done_ms, came_ms)))
                    going.holdings[claim] = ports
                    going.causes.append((ports, step, came_ms, done_ms))
                going.served = turn
            onward_ms = came_ms + (0.0 if rules.pipelined else switch_ms) + queue.onward_ms
            walk, skipped, lands = label.walk, label.skipped, label.lands
            going.labels += (
                Label(name, walk, at + 1, skipped, lands, ports, step, onward_ms, handling, noise, label.preset),
            )
            going.hops.append(hop)
            going.names.add(name)
            if onward_ms > queue.latest_ms:
                queue.latest_ms = onward_ms
            if not queue.news:
                settings.departures[link] = going
                joined.append(queue)
            queue.news += 1

        return self._pass_on(joined, ms, changes)

    def leave(self, labels: Sequence[Label], before: Settings, ms: float) -> Effects | None:
        """As `join`, for detours that are withdrawn. `before` are the settings when the step began."""
        sender, rules = self._sender, self._sender.rules
        if rules.continuous or self.settings.regenerators:
            return None
        if len(labels) > 1:
            self._be_ready_to_give_up()
        settings, left = self.settings, []
        outs: list[Port] = []
        for label in labels:
            if label.step == sender.step:
                return None
            if label.hop == len(label.walk.links):
                staying = [hop for hop in settings.landing if hop[0].detour != label.detour]
                if len(settings.landing) - len(staying) != bool(label.ports) or not _lands_alone(label, staying):
                    return None
                settings.landing = staying
                outs += label.lands if label.ports else ()
            elif (link := label.walk.links[label.hop]) in settings.departures:
                queue = self._queues.get(link) or _Queue(link, label.handling.plane, settings, sender)
                ports = queue.withdraw(label, before.departures.get(link, NONE), sender)
                if ports is None:
                    return None
                self._queues[link], settings.departures[link] = queue, queue.going
                outs += ports
                if queue.news == 1:
                    left.append(queue)
        home, moved = rules.home, settings.moved
        outs = [out for out in outs if out in moved and moved.pop(out) != home.get(out)]
        done_ms = ms + (rules.timing.process_ms + rules.timing.switching_ms(len(outs)))
        changes = [Change(out, home.get(out), done_ms, ms) for out in outs]
        return self._pass_on(left, ms, changes)

    def _in_new_batches(self, labels: Sequence[Label]) -> list[float] | None:
        """How long each takes to switch, the last first. None if one would slow a detour that is here already."""
        sender, batches, step = self._sender, {*map(batch, labels)}, self._sender.step
        here = chain(self.settings.started, *[said.labels for said in sender.adjacencies.arriving.values()])
        together = len([label for label in here if label.step == step and batch(label) in batches]) != len(labels)
        return None if together else [hop[3] for hop in reversed(hops_of(labels, sender.rules, sender.failures))]

    def _be_ready_to_give_up(self) -> None:
        """Of several labels, the first may be simple and the last not. So work on another copy."""
        if self._used:
            self.settings, self._queues = self.settings.copy(self._sender.rules, self._sender.failures), {}

    def _pass_on(self, queues: list[_Queue], ms: float, changes: list[Change]) -> Effects:
        sender = self._sender
        sends = sender.sends = []
        sender.ms, self._used = ms, True
        for queue in queues:
            sender.post(queue.link, queue.plane, queue.going, queue.going.labels, queue.latest_ms, queue.news)
            queue.news = 0
        if sender.adjacencies.asking:
            sender.confirm(self.settings.departures)
        return Effects(sends, sender.rules.program.inventory, changes)

    def _land(self, hop: Hop, changes: list[Change]) -> bool:
        """Connect a detour that ends here, unless another feeds its outputs or takes on the light that it replaces."""
        (label, sources, _, switch_ms), settings, rules = hop, self.settings, self._sender.rules
        lands, moved, home = label.lands, settings.moved, rules.home
        if self._sender.failures.lit or NOWHERE in lands or not moved.keys().isdisjoint(lands):
            return False
        if rules.regenerators and regenerate(rules.program, hop, lands, label.handling.to_come)[0]:
            return False
        if settings.started:
            replaced = {*map(home.get, lands)}
            for other in settings.started:
                if not replaced.isdisjoint(other.ports):
                    return False
        settings.landing = [*settings.landing, hop]
        done_ms = label.ms + (rules.handling_ms[label.handling.plane] + switch_ms)
        for out, source in zip(lands, sources):  # noqa: B905
            moved[out] = source
            if source != home.get(out):
                changes.append(_new(Change, (out, source, done_ms, label.ms)))
        return True


def _lands_alone(label: Label, others: list[Hop]) -> bool:
    lands = {*label.lands}
    return NOWHERE not in lands and all(lands.isdisjoint(hop[0].lands) for hop in others)


def only_in(longer: Sequence[Label], shorter: Sequence[Label]) -> list[Label] | None:
    """The labels of one list that the other lacks. None if the lists differ in any other way, even in order."""
    lacking, rest = [], iter(shorter)
    ahead = next(rest, None)
    for label in longer:
        if ahead is label or (ahead and ahead.detour == label.detour and ahead == label):
            ahead = next(rest, None)
        else:
            lacking.append(label)
    return lacking if ahead is None else None
