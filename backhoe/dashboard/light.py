"""Where the light goes at each instant of a step. All of it comes from the plant's own tracer."""

from collections.abc import Iterable, Iterator
from itertools import groupby, takewhile
from typing import NamedTuple

from backhoe.dashboard.steps import ObservedStep
from backhoe.plant.tracer import Fate, Output, Tracer
from backhoe_controller.plan.model import Connection
from backhoe_wdm.model.network import Fibre, Route
from backhoe_wdm.model.ports import REGENERATOR, Port

MOST_FRAMES = 400


class TracedLightpath(NamedTuple):
    """One direction of a connection, as the tracer finds it."""

    source: str
    target: str
    fate: Fate
    fibres: tuple[Fibre, ...]  # in travel order; if it is dark, those between the break and its target
    regenerators: tuple[str, ...]  # the nodes at which it passes one, in travel order
    margin_db: float | None  # of its worst transparent stretch; None if it does not arrive, or the optics are ideal


class Frame(NamedTuple):
    """The light at one instant."""

    ms: float
    detours: frozenset[Fibre]  # fibres that carry a lightpath off its working route, all the way to its client
    lost: frozenset[str]
    noisy: frozenset[Fibre]  # as `detours`, for light that arrives degraded


class Replay(NamedTuple):
    """A step's light: frame by frame, and at the end for each connection."""

    frames: list[Frame]
    conditions: dict[str, str]  # of those that are not `working`
    margins: dict[str, float]  # in dB, of those that have one


class LightFront(NamedTuple):
    """When rerouted light enters a fibre, and when it comes out at the far end."""

    fibre: Fibre
    start: float
    ms: float


def condition(step: ObservedStep, connection: Connection, lightpaths: Iterable[TracedLightpath]) -> str:
    """Return `working`, `rerouted`, `degraded`, `lost`, `squelched` or `misconnected`."""
    lightpaths = list(lightpaths)
    fates = {lightpath.fate for lightpath in lightpaths}
    if fates == {Fate.ARRIVES}:
        return "rerouted" if _off_route(connection, lightpaths) else "working"
    if Fate.MISCONNECTED in fates:  # the tables look the same either way; the plant has judged which it is
        return (
            "squelched" if step.outcome and step.outcome.squelched and not step.outcome.misconnected else "misconnected"
        )
    return "degraded" if Fate.DEGRADED in fates else "lost"


def path_history(step: ObservedStep, connection: Connection) -> list[tuple[float, tuple[TracedLightpath, ...]]]:
    """Return the connection's lightpaths at each time at which they change. The last is over the retained tables."""
    history: list[tuple[float, tuple[TracedLightpath, ...]]] = []
    for ms, tracer, _ in _instants(step):
        lightpaths = _trace(connection, tracer)
        if not history or lightpaths != history[-1][1]:
            history.append((ms, lightpaths))
    return history


def replay(step: ObservedStep) -> Replay:
    """Trace every connection through a step. After the start, only those that a switch touches are traced again."""
    connections = {connection.id: connection for connection in step.after.plan.connections}
    passing: dict[Output, set[str]] = {}  # it is never pruned: tracing a connection once too often does no harm
    traced: dict[str, tuple[TracedLightpath, ...]] = {}
    detours: dict[str, list[Fibre]] = {}
    noisy: dict[str, list[Fibre]] = {}
    lost: set[str] = set()
    frames: list[Frame] = []
    for ms, tracer, switched in _instants(step):
        touched = {id for output in switched for id in passing.get(output, ())} if frames else connections
        for id in touched:
            outputs: list[Output] = []
            traced[id] = _trace(connections[id], tracer, outputs)
            for output in outputs if step.switches else ():
                passing.setdefault(output, set()).add(id)
            for found, fate in ((detours, Fate.ARRIVES), (noisy, Fate.DEGRADED)):
                if off := _off_route(connections[id], traced[id], fate):
                    found[id] = off
                else:
                    found.pop(id, None)
            (lost.discard if all(path.fate is Fate.ARRIVES for path in traced[id]) else lost.add)(id)
        frame = Frame(ms, frozenset().union(*detours.values()), frozenset(lost), frozenset().union(*noisy.values()))
        if frames and frames[-1].ms == ms:
            frames.pop()
        if not frames or frame[1:] != frames[-1][1:]:
            frames.append(frame)
    margins = {id: [p.margin_db for p in paths if p.margin_db is not None] for id, paths in traced.items()}
    return Replay(
        frames,
        {id: condition(step, c, traced[id]) for id, c in connections.items() if id in lost or id in detours},
        {id: min(dbs) for id, dbs in margins.items() if dbs},
    )


def fronts(step: ObservedStep) -> list[LightFront]:
    """Return the light's progress along the step's last detours: held by each switch, and delayed by each fibre."""
    plan, tracer = step.after.plan, _final_tracer(step)
    affected = set(step.outcome.affected_connections if step.outcome else ())
    switched = {(switch.node, switch.out): switch.ms for switch in step.switches}
    found: dict[Fibre, LightFront] = {}
    for connection in (connection for connection in plan.connections if connection.id in affected):
        for lightpath in _trace(connection, tracer):
            off, ms = set(_off_route(connection, [lightpath])), 0.0
            for node, out in reversed(tracer.trace((lightpath.target, Port(connection.id))).outputs[1:] if off else []):
                ms = start = max(ms, switched.get((node, out), 0.0))
                if start and out.on_link:  # before the first switch, the light is there already
                    ms += step.after.timing.fibre_ms(plan.network.link[out.name].length)
                if (fibre := Fibre(out.name, node)) in off:
                    front = LightFront(fibre, round(start, 3), round(ms, 3))
                    found[fibre] = min(front, found.get(fibre, front))
    return list(found.values())


def _trace(connection: Connection, tracer: Tracer, outputs: list[Output] | None = None) -> tuple[TracedLightpath, ...]:
    """The connection's lightpaths. The outputs that they pass are added to `outputs`."""
    ends = [(connection.source, connection.target), (connection.target, connection.source)]
    lightpaths = []
    for source, target in ends[: 1 if connection.one_way else 2]:
        trace = tracer.trace((target, Port(connection.id)))
        fate, margin, onwards = tracer.fate(trace, source), None, trace.outputs[:0:-1]
        if not tracer.reach.ideal and fate in (Fate.ARRIVES, Fate.DEGRADED):
            margin = round(tracer.reach.margin_db(tracer.noise(trace)), 2)
        fibres = tuple([Fibre(port.name, node) for node, port in onwards if port.on_link])
        regenerators = tuple([node for node, port in onwards if port.name == REGENERATOR])
        lightpaths.append(TracedLightpath(source, target, fate, fibres, regenerators, margin))
        if outputs is not None:
            outputs += trace.outputs
    return tuple(lightpaths)


def _instants(step: ObservedStep) -> Iterator[tuple[float, Tracer, list[Output]]]:
    """Each time, a tracer over the tables as they then stood, and the outputs that have changed since the last.

    Use each tracer before asking for the next. Beyond `MOST_FRAMES`, neighbouring instants are merged.
    """
    switches = step.in_time_order() if step.before else []
    changed: list[Output] = []
    if step.before and switches:
        was, nodes = step.before.tables, {switch.node for switch in switches}
        tables = {node: dict(table) if node in nodes else table for node, table in was.items()}
        tracer = Tracer(step.after.plan.network, tables, step.after.dark)
        yield 0.0, tracer, []
        instants = [(ms, list(group)) for ms, group in groupby(switches, key=lambda switch: switch.ms)][:-1]
        for number, (ms, group) in enumerate(instants, 1):
            for _, node, out, source in group:
                changed.append((node, out))
                if source is None:
                    tables[node].pop(out, None)
                else:
                    tables[node][out] = source
            if number % (1 + len(instants) // MOST_FRAMES) == 0:
                yield ms, tracer, changed
                changed = []
        # The last instant is the retained tables, which are true even if an event was missed.
        for node, table in step.after.tables.items():
            if table is not tables[node]:
                changed += [(node, out) for out, _ in table.items() ^ tables[node].items()]
    yield switches[-1].ms if switches else 0.0, _final_tracer(step), changed


def _final_tracer(step: ObservedStep) -> Tracer:
    return Tracer(step.after.plan.network, step.after.tables, step.after.dark)


def _off_route(connection: Connection, lightpaths: Iterable[TracedLightpath], fate: Fate = Fate.ARRIVES) -> list[Fibre]:
    """What is left of each lightpath with this fate, without the working route at its two ends."""
    off: list[Fibre] = []
    for lightpath in lightpaths:
        if lightpath.fate is fate:
            route = connection.route if lightpath.source == connection.source else connection.route[::-1]
            if tuple([fibre[0] for fibre in lightpath.fibres]) != route:
                fibres = lightpath.fibres[_shared(route, lightpath.fibres) :]
                off += fibres[: len(fibres) - _shared(route[::-1], fibres[::-1])]
    return off


def _shared(route: Route, fibres: tuple[Fibre, ...]) -> int:
    pairs = zip(route, fibres, strict=False)
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1].link, pairs))
