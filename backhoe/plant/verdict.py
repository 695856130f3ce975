"""The state of every connection, kept current by retracing only the lightpaths that a step touches."""

from collections import Counter
from collections.abc import Iterator, Set
from functools import cache
from itertools import chain
from typing import NamedTuple

from backhoe.plant.damage import Damage
from backhoe.plant.timeline import Stretch, Timeline
from backhoe.plant.tracer import Fate, Path, Tracer, lightpaths
from backhoe.plant.traces import Traces
from backhoe_wdm.model.connectivity import Cuts, components, reached_from
from backhoe_wdm.model.messages import Client
from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.model.timing import NEVER, Nanoseconds


class Guards(NamedTuple):
    """Where a check of the trace label is counted on to shut out another's light.

    It is a guard against stopped agents and against selectors that take time to move. It must not hide a bad plan. So
    such light that is still there when all has settled, with every node following its program, counts as misconnected.
    """

    inputs: Set[int]  # those whose label a selector has read in this step
    since: Nanoseconds  # from when on every client port is counted on, since a node does not follow its program
    still: bool  # whether that is so at the end


class Judgement(NamedTuple):
    """What tracing shows after a step. `docs/commands.md` defines the figures."""

    affected: set[str]
    lost: set[str]
    misconnected: int
    squelched: int
    degraded: int
    hops: int
    backup_links: int
    margin_db: float | None


class Verdict:
    """Judges the connections that it is given to `serve`. Attributes are replaced and never edited.

    A lightpath is known by its *end*: the number of the client output at which it should arrive.
    """

    def __init__(self, network: Network, tracer: Tracer) -> None:
        self._network, self._tracer, self._fabric = network, tracer, tracer.fabric
        self._cuts = Cuts(network)
        self.clients: tuple[Client, ...] = ()
        self._starts: dict[int, int] = {}  # the client input from which each lightpath should come
        self._traces = Traces({})
        self._failing: dict[int, Fate] = {}
        self._homes: dict[int, frozenset[int]] = {}  # each lightpath's working route
        self._backups: dict[int, Path] = {}  # the line outputs at which a lightpath that arrives is off that route
        self._noise: dict[int, float] = {}  # of each lightpath that arrives, unless the optics are ideal
        self._new: tuple[int, ...] = ()
        self.timeline = Timeline(0, {}, {})  # of the last step
        self.restored: dict[int, Nanoseconds] = {}  # the lightpaths that it moved or lit, each with when it was done

    def serve(self, clients: tuple[Client, ...]) -> None:
        """From now on, judge these connections."""
        if clients is self.clients or clients == self.clients:
            return
        outputs, inputs = self._fabric.outputs, self._fabric.inputs
        starts = {outputs[node][port]: inputs[start][port] for (node, port), start in lightpaths(clients).items()}
        kept = {end for end, start in self._starts.items() if starts.get(end) == start}
        self._traces = self._traces.with_({end: [] for end in self._starts.keys() - kept})
        self._new += tuple(end for end in starts if end not in kept)
        self._failing = {end: why for end, why in self._failing.items() if end in kept}
        self._homes = {end: home for end, home in self._homes.items() if end in kept}
        self._backups = {end: off for end, off in self._backups.items() if end in kept}
        self._noise = {end: noise for end, noise in self._noise.items() if end in kept}
        self.clients, self._starts = clients, starts

    def index(self, for_good: bool) -> None:
        """Speed later steps up. Inside a trial it cannot be `for_good`."""
        if for_good:
            self._traces = self._traces.merged()
        else:
            self._traces.index()

    def judge(self, start: Nanoseconds, touched: set[int], guards: Guards, *, intact: bool) -> Judgement:
        """Follow each lightpath that passed a `touched` output through the step, and return the state of all."""
        starts, tracer, names, regenerators = self._starts, self._tracer, self._fabric.links, self._fabric.regenerators
        ends = self._traces.touching(touched)
        if self._new:
            ends.update((end, []) for end in self._new if end in starts)
        was_failing, dark_since, shades = self._failing, self.timeline.dark_since, tracer.shades()
        failing = {end: why for end, why in was_failing.items() if end not in ends}
        stretches: dict[str, list[Stretch]] = {}
        for end, why in failing.items():
            stretches.setdefault(names[end], []).append((dark_since[names[end]], NEVER, why))
        backups, homes, noises = self._backups.copy(), self._homes, self._noise.copy()
        moved: dict[int, Nanoseconds] = {}
        traced: dict[int, Path] = {}
        arrives, foreign, ideal = Fate.ARRIVES, Fate.MISCONNECTED, tracer.reach.ideal  # these are slow to look up
        for end, old in ends.items():
            name, own, fate = names[end], starts[end], was_failing.get(end, arrives)
            since, until = dark_since.get(name, start), start if old else NEVER - 1  # a new one has no past
            while until < NEVER:  # once for each path that it has had
                at = until
                path, source, until = tracer.follow(end, at, shades)
                now = tracer.fate_of(path, source, own)
                if now is foreign and fate is not now:
                    guarded = fate is Fate.SQUELCHED or at >= guards.since or not guards.inputs.isdisjoint(path)
                    now = Fate.SQUELCHED if guarded else now
                if now is not fate:
                    if fate is not arrives:
                        stretches.setdefault(name, []).append((since, at, fate))
                    fate, since = now, at if old else start
            traced[end] = path
            if not ideal:
                noises.pop(end, None)
                if source == own:
                    noises[end] = tracer.noise_on(path)
            if fate is not arrives:
                failing[end] = fate
                stretches.setdefault(name, []).append((since, NEVER, fate))
                backups.pop(end, None)
                continue
            if old and (old != path or name in stretches):
                moved[end] = at
            if intact or end not in homes:
                homes = homes.copy() if homes is self._homes else homes
                homes[end] = frozenset(path)
            home = homes[end]
            off = [output for output in path if output not in home]
            if off := [output for output in off if output not in regenerators] if regenerators else off:
                backups[end] = off
            elif end in backups:
                del backups[end]

        if not guards.still:
            for end in [end for end, why in failing.items() if why is Fate.SQUELCHED]:
                failing[end] = Fate.MISCONNECTED
                stretches[names[end]] = [*_unguarded(stretches[names[end]], start)]
        lost = {names[end] for end in failing}
        self.timeline = timeline = Timeline.of(start, stretches)
        darkened = {names[end] for end, old in ends.items() if old and end in failing} if failing else set()
        affected = {names[end] for end in moved}
        affected.update(name for name in darkened if timeline.dark_since[name] != dark_since.get(name))
        self.restored = {end: at for end, at in moved.items() if names[end] not in lost} if lost else moved
        self._failing, self._backups, self._homes, self._noise = failing, backups, homes, noises
        self._traces, self._new = self._traces.with_(traced), ()
        fates = [why for _, why in {(names[end], why) for end, why in failing.items()}]
        misconnected = timeline.ever(Fate.MISCONNECTED)
        hops = max(map(len, backups.values())) if backups else 0
        links = len({*map(names.__getitem__, chain.from_iterable(backups.values()))})
        margin_db = round(tracer.reach.margin_db(max(noises.values())), 2) if noises else None
        squelched, degraded = fates.count(Fate.SQUELCHED), fates.count(Fate.DEGRADED)
        return Judgement(affected, lost, len(misconnected), squelched, degraded, hops, links, margin_db)

    def cut_off(self, damage: Damage) -> set[str]:
        """The lost connections that no scheme could save: no route of lit fibres joins their ends."""
        if not self._failing or not self._cuts.splits(damage.down):
            return set()
        fabric = self._fabric
        failing = [(fabric.inlets[self._starts[end]][0], *fabric.name(end)) for end in self._failing]
        if damage.lone_fibres():
            reached = cache(lambda start: reached_from(self._network, start, damage.dark))
            return {client.name for start, end, client in failing if end not in reached(start)}
        part = components(self._network, damage.down)
        return {client.name for start, end, client in failing if part[start] != part[end]}

    def spare_in_use(self) -> Counter[Fibre]:
        """On each fibre, how many channels carry a lightpath that is off its working ones."""
        outputs = set[int]().union(*self._backups.values())
        return Counter(filter(None, map(self._fabric.fibres.__getitem__, outputs)))


def _unguarded(stretches: list[Stretch], start: Nanoseconds) -> Iterator[Stretch]:
    """The same stretches, with what is still squelched counted as misconnected in the step that began at `start`."""
    for begin, to, fate in stretches:
        if fate is Fate.SQUELCHED and to == NEVER:
            if begin < start:
                yield begin, start, fate
            begin, fate = max(begin, start), Fate.MISCONNECTED
        yield begin, to, fate
