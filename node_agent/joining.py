"""The common case, made quick: new detours come, and queue behind all those that a node carries.

Nothing that stands is then disturbed, so only the newcomers are worked out. The result is the one that `Switching`
would reach, and whatever is less simple is left to that.
"""

from collections.abc import Sequence
from itertools import filterfalse
from operator import attrgetter

from backhoe.node_agent.adjacency import ALL_HEAR
from backhoe.node_agent.departures import INSTANT, NONE
from backhoe.node_agent.detours import NOWHERE, Hop
from backhoe.node_agent.pools import take_tuned
from backhoe.node_agent.regeneration import regenerate, wanted_channels
from backhoe.node_agent.sending import Sender
from backhoe.node_agent.settings import Settings
from backhoe.wdm.model.messages import Change, Effects, Label, Message
from backhoe.wdm.model.program import SetupPlane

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


class Queues:
    """Adds detours to its own copy of settings that are `apart`. It lasts while nothing else happens to the node.

    Attributes:
        settings: With all the detours that have joined.
    """

    __slots__ = ("_in_use", "_queues", "_sender", "settings")

    def __init__(self, settings: Settings, sender: Sender) -> None:
        self.settings, self._sender = settings.copy(sender.rules, sender.failures), sender
        self._queues: dict[str, _Queue] = {}
        self._in_use = False

    def join(self, labels: Sequence[Label], ms: float) -> Effects | None:
        """Connect these detours, which came at `ms`, and pass their labels on.

        Returns None, having sent nothing, if one bears on a detour that is here. These queues are then spoilt, but
        the `settings` that they had until now are not.
        """
        sender = self._sender
        rules, step = sender.rules, sender.step
        if len(labels) > 1:
            labels = sorted(labels, key=_TURN)
            if self._in_use:  # the first may join, and the last not
                self.settings, self._queues = self.settings.copy(rules, sender.failures), {}
        self._in_use = True
        settings, joined = self.settings, []
        changes: list[Change] = []
        for label in labels:
            if label.step != step or len(label.skipped) > 1:
                return None
            sources, at, links, came_ms = label.ports, label.hop, label.walk.links, label.ms
            switch_ms = 0.0 if at < label.preset else rules.switch_ms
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

        sends: list[Message] = []
        sender.ms, sender.sends = ms, sends
        for queue in joined:
            sender.post(queue.link, queue.plane, queue.going, queue.going.labels, queue.latest_ms, queue.news)
            queue.news = 0
        if sender.adjacencies.asking:
            sender.confirm(settings.departures)
        return Effects(sends, rules.program.inventory, changes)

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


def newly_started(started: list[Label], before: Settings, last: Settings, sender: Sender) -> list[Label] | None:
    """Those of the detours that a node now heads that are new, if nothing else comes of a cut or a new program.

    `before` are the settings when the step began, and `last` the present ones.
    """
    if not (last.apart and _stands(before, last, sender)):
        return None
    new = started
    if last.started:
        old = {label.detour: label for label in last.started}
        new = [
            label for label in started if (kept := old.get(label.detour)) is not label and not (kept and kept == label)
        ]
        if len(started) - len(new) != len(old):
            return None
    if new and last.landing:
        replaced = {*map(last.home.get, last.moved)}
        for label in new:
            if not replaced.isdisjoint(label.ports):
                return None
    return new


def _stands(before: Settings, last: Settings, sender: Sender) -> bool:
    """Whether the detours that pass or end here are as they would be under the sender's program and failures."""
    rules, failures, old_rules, old = sender.rules, sender.failures, last.rules, last.failures
    if not (old_rules and old) or failures.lit or old.lit or sender.adjacencies.held_over or sender.hearing != ALL_HEAR:
        return False
    if failures.seen != old.seen:
        cut = failures.seen.keys() - old.seen.keys()
        if not (failures.seen.items() >= old.seen.items() and cut.isdisjoint(last.departures)):
            return False
        for hops in (last.landing, *[going.hops for going in last.departures.values()]):
            for label, _, _, _ in hops:
                if label.hop and label.walk.links[label.hop - 1] in cut:
                    return False
    if rules is not old_rules:
        if rules.home is not last.home or not rules.apart or rules.optical or rules.timing is not old_rules.timing:
            return False
        # A new pool makes no difference to detours that have had their channels since an earlier step.
        for link, going in last.departures.items():
            if rules.neighbours.get(link) is not old_rules.neighbours[link] and not (
                going is before.departures.get(link) and len(going.holdings) == len(going.hops)
            ):
                return False
    return True
