"""The state of every connection, kept current by retracing only the lightpaths that a step touches."""

from collections import Counter
from collections.abc import Collection, Mapping
from functools import cache
from itertools import chain
from typing import NamedTuple

from backhoe.plant.damage import Damage
from backhoe.plant.fabric import Switched
from backhoe.plant.tracer import Fate, Path, Tracer, lightpaths
from backhoe.plant.traces import Traces
from backhoe_wdm.model.connectivity import Cuts, components, reached_from
from backhoe_wdm.model.messages import Client
from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.model.ports import CLIENT


class Judgement(NamedTuple):
    """What tracing shows after a step. `docs/commands.md` defines the figures."""

    affected: set[str]
    lost: set[str]
    misconnected: int
    squelched: int
    degraded: int
    recovery_ms: float
    began_ms: float  # when the first node on the slowest lightpath had reason to switch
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
        self._backups: dict[int, list[int]] = {}  # the line outputs at which a lightpath that arrives is off that route
        self._noise: dict[int, float] = {}  # of each lightpath that arrives, unless the optics are ideal
        self._new: tuple[int, ...] = ()
        self._restored: dict[int, Path] = {}  # by the last step, whose switches were done at these times:
        self._done_ms: Mapping[int, float] = {}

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

    def judge(self, fibres: Collection[Fibre], switched: Switched, *, intact: bool, all_running: bool) -> Judgement:
        """Trace what these cut or mended `fibres` and `switched` outputs touch, and return the state of all.

        A client port squelches light that is not its own. That is a guard against stopped agents, and must not hide a
        bad plan. So with `all_running`, such light counts as misconnected.
        """
        traces, starts, homes, tracer, fabric = self._traces, self._starts, self._homes, self._tracer, self._fabric
        touched = fabric.on_fibres(fibres)
        touched.update(switched.done_ms)
        ends = traces.touching(touched)
        if self._new:
            ends.update((end, []) for end in self._new if end in starts)
        names, regenerators, follow, dark = fabric.links, fabric.regenerators, tracer.follow, tracer.dark_outputs()
        failing, backups, noises, ideal = self._failing.copy(), self._backups.copy(), self._noise, tracer.reach.ideal
        if not ideal:
            noises = noises.copy()
        affected: set[str] = set()
        darkened: set[str] = set()
        restored: dict[int, Path] = {}
        traced: dict[int, Path] = {}
        for end, old in ends.items():
            path, start = follow(end, dark)
            traced[end] = path
            arrives = start == starts[end]
            if not ideal:
                noises.pop(end, None)
                if arrives:
                    noises[end] = tracer.noise_through(map(fabric.ports.__getitem__, path))
            if not arrives or (not ideal and noises[end] > tracer.reach.limit):
                failing[end] = Fate.DEGRADED if arrives else self._failure(start, failing.get(end), all_running)
                backups.pop(end, None)
                if old:
                    darkened.add(names[end])
                continue
            if (end in failing and failing.pop(end)) or (old and old != path):
                affected.add(names[end])
                restored[end] = path
            if intact or end not in homes:
                if homes is self._homes:
                    homes = homes.copy()
                homes[end] = frozenset(path)
            home = homes[end]
            off = [output for output in path if output not in home]
            if regenerators:
                off = [output for output in off if output not in regenerators]
            if off:
                backups[end] = off
            elif end in backups:
                del backups[end]
        if darkened:
            affected |= darkened.difference([names[end] for end in self._failing])
        lost: set[str] = set()
        misconnected = squelched = degraded = 0
        if failing:
            if all_running and Fate.SQUELCHED in failing.values():
                failing = {end: Fate.MISCONNECTED if why is Fate.SQUELCHED else why for end, why in failing.items()}
            lost = {names[end] for end in failing}
            if not lost.isdisjoint(map(names.__getitem__, restored)):  # one direction is no recovery
                restored = {end: path for end, path in restored.items() if names[end] not in lost}
            if lit := {(names[end], why) for end, why in failing.items() if why is not Fate.DARK}:
                fates: list[Fate] = [why for _, why in lit]
                misconnected, squelched, degraded = map(fates.count, _COUNTED)
        self._failing, self._backups, self._homes, self._noise = failing, backups, homes, noises
        self._traces, self._new = traces.with_(traced), ()
        self._restored, self._done_ms = restored, switched.done_ms if restored else {}
        recovery_ms, began_ms = self._slowest(restored, switched.done_ms, switched.began_ms) if restored else (0.0, 0.0)
        hops = max(map(len, backups.values())) if backups else 0
        links = len({names[output] for off in backups.values() for output in off})
        margin_db = round(tracer.reach.margin_db(max(noises.values())), 2) if noises else None
        return Judgement(
            affected, lost, misconnected, squelched, degraded, recovery_ms, began_ms, hops, links, margin_db
        )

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

    def recovery_times(self) -> dict[str, float]:
        """For each connection that the last step restored, the ms until the last switch on its lightpaths was done."""
        names, done_ms = self._fabric.links, self._done_ms
        times: dict[str, float] = {}
        for end, path in self._restored.items():
            ms = max(filter(None, map(done_ms.get, path)), default=0.0)
            if ms > times.get(names[end], -1.0):
                times[names[end]] = ms
        return times

    def spare_in_use(self) -> Counter[Fibre]:
        """On each fibre, how many channels carry a lightpath that is off its working ones."""
        outputs = set[int]().union(*self._backups.values())
        return Counter(filter(None, map(self._fabric.fibres.__getitem__, outputs)))

    def _failure(self, start: int, was: Fate | None, all_running: bool) -> Fate:
        """What it comes to that a lightpath goes back to `start`, and not to its own client."""
        inlet = self._fabric.inlets.get(start)
        if inlet is None or inlet[1].channel != CLIENT:
            return Fate.DARK  # a loop is as dark as a cut
        return Fate.MISCONNECTED if all_running or was is Fate.MISCONNECTED else Fate.SQUELCHED

    def _slowest(
        self, restored: dict[int, Path], done_ms: Mapping[int, float], began_ms: Mapping[int, float]
    ) -> tuple[float, float]:
        """When the last switch on any of these lightpaths is done, and when the first on that lightpath began."""
        if not (done_ms and (last := max(done_ms.values()))):
            return 0.0, 0.0
        apart = {output for output, ms in done_ms.items() if ms == last}.isdisjoint
        if slowest := [end for end, path in restored.items() if not apart(path)]:
            nodes, ports = self._fabric.nodes, self._fabric.ports
            path = restored[min([(nodes[end], ports[end], end) for end in slowest])[2]]
            return last, min([(done_ms[output], began_ms[output]) for output in path if output in done_ms])[1]
        on_the_way = filter(done_ms.__contains__, chain.from_iterable(restored.values()))
        return self._slowest(restored, {output: done_ms[output] for output in on_the_way}, began_ms)


_COUNTED = (Fate.MISCONNECTED, Fate.SQUELCHED, Fate.DEGRADED)
