"""The routes that light takes at each instant of a step, from the plant's own tracer. It judges no connection."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, takewhile, zip_longest
from typing import NamedTuple

from backhoe.dashboard.steps import ObservedStep
from backhoe.plant.fibres import Flips
from backhoe.plant.tracer import Fate, Output, Tracer
from backhoe_controller.plan.model import Connection
from backhoe_wdm.model.network import Fibre, Route
from backhoe_wdm.model.ports import REGENERATOR, Port
from backhoe_wdm.model.timing import NEVER, Nanoseconds, in_ms, ns


class Lightpath(NamedTuple):
    """One direction of a connection, as the tracer finds it."""

    source: str
    target: str
    fate: Fate
    fibres: tuple[Fibre, ...]  # in travel order; if it is dark, those between the break and its target
    detour: tuple[Fibre, ...]  # those of them that lead to its client off its working route
    regenerators: tuple[str, ...]  # the nodes at which it passes one, in travel order
    margin_db: float | None  # of its worst transparent stretch; None if it does not arrive, or the optics are ideal


History = list[tuple[float, tuple[Lightpath, ...]]]
"""A connection's lightpaths, from each time at which they change."""


class Beam(NamedTuple):
    """From when until when a fibre carries light off its working route, all the way to its client."""

    from_ms: float
    to_ms: float | None
    fibre: Fibre
    noisy: bool


class LightFront(NamedTuple):
    """When rerouted light enters a fibre, when it comes out at the far end, and when it is through to its client."""

    fibre: Fibre
    start: float
    ms: float
    until: float


class Routes:
    """Follows connections through one step, in which fibres went dark and were lit at the times of `flips`."""

    def __init__(self, step: ObservedStep, flips: Mapping[Fibre, Flips]) -> None:
        lab, switches = step.after, step.in_time_order()
        self._lab, self._flips = lab, flips
        self._tracer = Tracer(lab.plan.network, (step.before if step.before and switches else lab).tables)
        self._tracer.darken(flips)
        self._switched: dict[Output, list[float]] = {}
        fabric = self._tracer.fabric
        for ms, node, out, source in switches:
            fabric.connect(node, {out: source}, ns(ms), 0, 0)
            self._switched.setdefault((node, out), []).append(ms)
        for node, table in lab.tables.items() if switches else ():  # these are true even if an event was missed
            fabric.connect(node, fabric.differences(node, table), ns(switches[-1].ms), 0, 0)

    def history(self, connection: Connection) -> History:
        """Return the connection's lightpaths through the step."""
        ends = [(connection.source, connection.target), (connection.target, connection.source)]
        history, at = History(), 0
        while at < NEVER:
            traced = [self._trace(connection, *way, at) for way in ends[: 1 if connection.one_way else 2]]
            lightpaths = tuple(lightpath for lightpath, _ in traced)
            if not history or lightpaths != history[-1][1]:
                history.append((in_ms(at), lightpaths))
            at = min(until for _, until in traced)
        return history

    def fronts(self, histories: Mapping[str, History]) -> list[LightFront]:
        """Return the light's progress along each new detour: held by each switch, and delayed by each fibre."""
        found: set[LightFront] = set()
        for id, history in histories.items():
            for way in zip(*([(ms, path) for path in paths] for ms, paths in history), strict=True):
                for (until, lightpath), *_ in (same for _, same in groupby(way, key=lambda entry: entry[1])):
                    if until and lightpath.detour:
                        found.update(self._fronts(id, lightpath, until))
        return sorted(found)

    def _fronts(self, id: str, lightpath: Lightpath, until: float) -> Iterator[LightFront]:
        ms = 0.0
        for node, out in self._tracer.trace((lightpath.target, Port(id)), ns(until) + 499).outputs[:0:-1]:
            ms = start = max([ms, *(at for at in self._switched.get((node, out), ()) if at <= until)])
            if start and out.on_link:  # before the first switch, the light is there already
                ms += self._lab.timing.fibre_ms(self._lab.plan.network.link[out.name].length)
            if (fibre := Fibre(out.name, node)) in lightpath.detour and fibre not in self._flips and start < until:
                yield LightFront(fibre, round(start, 3), round(ms, 3), until)

    def _trace(
        self, connection: Connection, source: str, target: str, at: Nanoseconds
    ) -> tuple[Lightpath, Nanoseconds]:
        tracer = self._tracer
        trace = tracer.trace((target, Port(connection.id)), at)
        fate, onwards, margin, detour = tracer.fate(trace, source), trace.outputs[:0:-1], None, tuple[Fibre, ...]()
        fibres = tuple([Fibre(port.name, node) for node, port in onwards if port.on_link])
        if fate in (Fate.ARRIVES, Fate.DEGRADED):
            detour = _off_route(connection.route if source == connection.source else connection.route[::-1], fibres)
            margin = None if tracer.reach.ideal else round(tracer.reach.margin_db(tracer.noise(trace)), 2)
        regenerators = tuple([node for node, port in onwards if port.name == REGENERATOR])
        return Lightpath(source, target, fate, fibres, detour, regenerators, margin), trace.until


def beams(histories: Iterable[History]) -> list[Beam]:
    """Return the detours of all these connections. Where two share a fibre, they are one beam."""
    stretches: dict[tuple[Fibre, bool], set[tuple[float, float]]] = {}
    for history in histories:
        for (begin, lightpaths), (end, _) in zip_longest(history, history[1:], fillvalue=(float("inf"), ())):
            for lightpath in lightpaths:
                for fibre in lightpath.detour:
                    stretches.setdefault((fibre, lightpath.fate is Fate.DEGRADED), set()).add((begin, end))
    found = []
    for where, own in sorted(stretches.items()):
        joined: list[tuple[float, float]] = []
        for begin, end in sorted(own):
            if joined and begin <= joined[-1][1]:
                begin, end = joined[-1][0], max(end, joined.pop()[1])
            joined.append((begin, end))
        found += [Beam(begin, None if end == float("inf") else end, *where) for begin, end in joined]
    return found


def _off_route(route: Route, fibres: tuple[Fibre, ...]) -> tuple[Fibre, ...]:
    """What is left of a lightpath without the working route at its two ends."""
    fibres = fibres[_shared(route, fibres) :]
    return fibres[: len(fibres) - _shared(route[::-1], fibres[::-1])]


def _shared(route: Route, fibres: tuple[Fibre, ...]) -> int:
    pairs = zip(route, fibres, strict=False)
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1].link, pairs))
