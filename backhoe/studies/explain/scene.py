"""Reads, in a lab that has settled after its cuts, where a connection's light stops and what stopped it."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from backhoe.lab.virtual.lab import VirtualLab
from backhoe.plant.tracer import Fate, Output, Trace
from backhoe.studies.explain.loss import Cause, Loss
from backhoe_controller.capacity.in_use import RouteRule
from backhoe_controller.plan.lighting import Use
from backhoe_controller.plan.model import Connection, Plan
from backhoe_controller.plan.protection import Protection
from backhoe_wdm.model.connectivity import reached_from
from backhoe_wdm.model.messages import Label
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import REGENERATOR, Port
from backhoe_wdm.model.targets import Target, name_target


class _Stop(NamedTuple):
    node: str
    link: str | None
    cause: Cause
    why: str
    taken_by: tuple[str, ...] = ()


class Scene:
    """A lab that has settled after its cuts. `before` is the plan that it had before the last of them.

    Attributes:
        lost: The fate of each connection that is out, from the plant's timeline.
    """

    def __init__(self, lab: VirtualLab, before: Plan) -> None:
        self.lost, self.down = lab.plant.verdict.timeline.still_out(), lab.plant.damage.down
        self._network, self._plan, self._numbering = lab.network, lab.controller.plan, lab.controller.numbering
        self._tables, self._tracer, self._dark = lab.conductor.tables, lab.plant.tracer, lab.plant.damage.dark
        self._before, self._agents, self._rule = before, lab.agents, RouteRule(lab.controller.plan)

    @cached_property
    def _connections(self) -> Mapping[str, Connection]:
        return {connection.id: connection for connection in self._plan.connections}

    @cached_property
    def _protections(self) -> Mapping[str, list[Protection]]:
        found = defaultdict(list)
        for protection in self._plan.all_protections:
            for id in protection.connections or ():
                if id in self.lost:
                    found[id].append(protection)
        return found

    @cached_property
    def _arrived(self) -> Mapping[str, Label]:
        """The label of each detour that reached its tail. It goes on even past a hop that had no channel for it."""
        return {
            name: label
            for agent in self._agents.values()
            for name, passage in agent.node.passages.items()
            for link, labels in passage.arrivals.items()
            for label in labels
            if link not in self.down and label.hop == len(label.walk.links)
        }

    def loss(self, id: str) -> Loss:
        """Return what became of a lost connection, in the direction that fared worst."""
        c = self._connections[id]
        ways = [(c.source, c.target)] if c.one_way else [(c.source, c.target), (c.target, c.source)]
        traces = {way: self._tracer.trace((way[1], Port(id))) for way in ways}
        fates = {way: self._tracer.fate(trace, way[0]) for way, trace in traces.items()}
        apart = {way: way[1] not in reached_from(self._network, way[0], self._dark) for way in ways}
        start, end = way = max(
            ways, key=lambda w: (fates[w] is Fate.MISCONNECTED, apart[w], fates[w] is not Fate.ARRIVES)
        )
        trace = traces[way]
        if fates[way] is Fate.DEGRADED:
            return self._degraded(id, trace)
        stop = self._retuned(trace) if trace.retuned and not apart[way] else self._stop(c, start, end, apart[way])
        other = trace.label or ""
        if self.lost[id] is Fate.MISCONNECTED:
            why = f"misconnected: the client at {end} gets the light of {other}; {stop.why}"
            stop = stop._replace(cause=Cause.MISCONNECTED, why=why, taken_by=(other,))
        elif self.lost[id] is Fate.SQUELCHED:
            why = f"squelched: the light of {other} comes to the client at {end}, which shuts it out; {stop.why}"
            stop = stop._replace(cause=Cause.SQUELCHED, why=why, taken_by=(other,))
        return Loss(id, start, end, *stop)

    def _degraded(self, id: str, trace: Trace) -> Loss:
        reach, outputs = self._tracer.reach, trace.outputs[::-1]
        route = tuple(node for node, port in outputs if port.name != REGENERATOR)
        has, needs = reach.gsnr_db(self._tracer.noise(trace)), reach.required_db
        sites = [node for node, port in outputs if port.name == REGENERATOR]
        regenerated = f"regenerated at {', '.join(sites)}" if sites else "with no regenerator"
        why = f"degraded: by {' > '.join(route)}, {regenerated}, it has {has:.2f} dB and needs {needs:.2f} dB"
        return Loss(id, route[0], route[-1], route[-1], None, Cause.DEGRADED, why, (), route, round(has, 2), needs)

    def _retuned(self, trace: Trace) -> _Stop:
        node, out = trace.outputs[-1]
        why = (
            f"wavelength: it comes on channel {self._tables[node][out].channel} and must leave on channel "
            f"{out.channel} of {self._name(out.name)}, but has no regenerator there"
        )
        return _Stop(node, out.name, Cause.WAVELENGTH, why)

    def _stop(self, c: Connection, start: str, end: str, apart: bool) -> _Stop:
        lit = self._lit(c.id, start)
        working = list(self._network.fibres_along(start, dict(c.lightpaths())[start]))
        reached = [fibre for fibre in working if self._output(Use("working", c.id, fibre)) in lit]
        cut, head = reached[-1] if reached else (None, start)
        if apart:
            return _Stop(head, cut, Cause.NO_ROUTE, f"no route is left: the cuts separate {start} from {end}")
        for protection in self._protections.get(c.id, ()):
            (first, links), mode = protection.stretch, protection.mode
            if mode.trigger == "first":
                called = (first, links[0]) == (head, cut) and (cut, head) in self._dark
            elif links:
                triggered = not self._dark.keys().isdisjoint(protection.triggers(self._network))
                called = (links[0], first) in working and (triggered or len(links) == len(working))
            else:
                called = first == start
            if called:
                follow = self._on_cycles if protection.segments else self._on_routes
                return follow(protection, c.id, lit) or self._unheard(protection, head, cut)
        if cut is not None and (cut, head) not in self._dark:
            far = self._network.link[cut].other(head)
            return _Stop(far, None, Cause.SPARE_TAKEN, "its cross-connect there was given to another signal")
        if any(leg.connection == c.id and (leg.head == head or leg.head == start) for leg in self._plan.lighting.unlit):
            why = f"no backup: its way round {self._name(cut)} could get no regenerator or wavelength"
            return _Stop(head, cut, Cause.NO_BACKUP, why)
        if self._plan.reactive:
            return self._given_up(c, head, cut)
        return _Stop(head, cut, Cause.NO_BACKUP, f"no backup: the plan has none round {self._name(cut)}")

    def _output(self, use: Use) -> Output:
        return use.fibre.source, Port(use.fibre.link, self._numbering.fixed[use])

    def _lit(self, connection: str, start: str) -> set[Output]:
        """Every output that carries the lightpath. The tracer runs against the light; this runs with it."""
        lit: set[Output] = set()
        inputs = [(start, Port(connection))]
        for node, port in inputs:
            for out, source in self._tables[node].items():
                if source == port and (node, out) not in lit:
                    lit.add((node, out))
                    if out.name == REGENERATOR:
                        inputs.append((node, out))
                    elif out.on_link and (out.name, node) not in self._dark:
                        inputs.append((self._network.link[out.name].other(node), out))
        return lit

    def _on_routes(self, protection: Protection, _connection: str, lit: Collection[Output]) -> _Stop | None:
        """Where a detour or a standby fails. None if the plan has a whole way round that was not taken."""
        (head, links), mode = protection.stretch, protection.mode
        carrying = {Fibre(port.name, node) for node, port in lit if port.on_link}
        if label := self._arrived.get(protection.name):
            walk = label.walk
            hops = sorted(walk.without_loops()) if mode.prune else range(len(walk.links))
            fibres = [Fibre(walk.links[hop], walk.nodes[hop]) for hop in hops if hop < len(walk.links)]
            # A walk that takes a fibre twice needs a channel each time.
            twice = [fibre for at, fibre in enumerate(fibres) if fibre in fibres[:at]]
            if short := [fibre for fibre in fibres if fibre not in carrying] + twice:
                return self._starved(short[0])
        meant = self._rule.of(replace(protection, mode=replace(mode, notices=True)), self._dark)
        blocking = set(self._dark) if mode.mechanism == "standby" else self._closed
        ways = [list(self._network.fibres_along(head, route)) for route in protection.paths]
        broken = [fibre.link for way in ways for fibre in [fibre for fibre in way if fibre in blocking][:1]]
        if meant.arrives or not broken:
            return None
        taken = next((way for way in ways if way[0] in carrying), ways[0])
        stop = next((fibre for fibre in taken if fibre not in carrying or fibre in blocking), taken[-1])
        what = f"the backup of {self._name(links[0])}" if mode.trigger == "first" else "its backup"
        why = f"backup cut: {what} crosses {' or '.join(map(self._name, dict.fromkeys(broken)))}, also cut"
        if len(meant.blocked) > 1:
            why += f", whose own backup crosses {self._name(meant.blocked[1])}"
        return _Stop(stop.source, stop.link, Cause.BACKUP_CUT, why)

    @cached_property
    def _closed(self) -> set[Fibre]:
        """The fibres that no detour can be set up on: both of each link that has a dark one."""
        return {fibre for link in self.down for fibre in self._network.link[link].fibres}

    def _starved(self, fibre: Fibre) -> _Stop:
        pool = [(fibre.source, Port(fibre.link, channel)) for channel in self._numbering.pools.get(fibre, ())]
        holders = tuple(sorted({label for output in pool if (label := self._tracer.trace(output).label)}))
        name, spare = self._name(fibre.link), f"{len(pool)} spare channel{'' if len(pool) == 1 else 's'}"
        if not holders:
            return _Stop(fibre.source, fibre.link, Cause.NO_SPARE, f"no spare: {name} has {spare}, which is too few")
        others = ", ".join(holders[:3]) + (f" and {len(holders) - 3} more" if len(holders) > 3 else "")
        why = f"spare taken: {name} has {spare}, in use by {others}"
        return _Stop(fibre.source, fibre.link, Cause.SPARE_TAKEN, why, holders)

    def _on_cycles(self, protection: Protection, connection: str, lit: Collection[Output]) -> _Stop | None:
        cycles, cut = {cycle.id: cycle for cycle in self._plan.cycles}, self._name(protection.stretch.links[0])
        stops = []
        for segment in protection.segments:
            cycle = cycles[segment.cycle]
            fibres = (list(cycle.fibres) * 2)[segment.start : segment.start + segment.hops]
            outputs = [self._output(Use("cycle", cycle.id, fibre)) for fibre in fibres]
            node, port = next((o for o in outputs if o not in lit or (o[1].name, o[0]) in self._dark), outputs[-1])
            # A head end passes over a segment for any link that it knows to be cut, if only the other way.
            if broken := [fibre.link for fibre in fibres if fibre.link in self.down]:
                why = f"backup cut: the way round {cut} on cycle {cycle.id} crosses {self._name(broken[0])}, also cut"
                stops.append(_Stop(node, port.name, Cause.BACKUP_CUT, why))
            else:
                other = self._tracer.trace((node, port)).label
                holders = (other,) if other and other != connection else ()
                use = f"carries {other}" if holders else "is given over to another cut"
                why = f"spare taken: cycle {cycle.id}, its way round {cut}, {use}"
                stops.append(_Stop(node, port.name, Cause.SPARE_TAKEN, why, holders))
        # A segment that is whole but taken says more than one that is cut.
        return max(stops, key=lambda stop: stop.cause is Cause.SPARE_TAKEN, default=None)

    def _given_up(self, c: Connection, head: str, cut: str | None) -> _Stop:
        """The controller has planned again, and left the connection without a backup. It drops those that fail."""
        had = {id: p.paths for p in reversed(self._before.all_protections) for id in p.connections or ()}
        if self._plan.options.get("restore") or not had:
            return _Stop(head, cut, Cause.NO_SPARE, "no spare: the controller found no route with channels free")
        if not had.get(c.id):
            return _Stop(head, cut, Cause.NO_BACKUP, "no backup: the controller had found it none before this cut")
        if broken := [link for link in had[c.id][0] if link in self.down]:
            why = f"backup cut: its backup crosses {self._name(broken[0])}, also cut"
            return _Stop(head, cut, Cause.BACKUP_CUT, why)
        why = "spare taken: others were on its backup, so the controller dropped it"
        return _Stop(head, cut, Cause.SPARE_TAKEN, why)

    def _unheard(self, protection: Protection, head: str, cut: str | None) -> _Stop:
        why = "this plan sends no notice that would tell the head end to take it"
        if protection.mode.notices:
            why = "the notice that would have moved it there did not come"
        return _Stop(head, cut, Cause.MESSAGE_LOST, f"message lost: a backup is whole, but {why}")

    def _name(self, link: str | None) -> str:
        """The link as a target, or its one dark fibre if the other is lit."""
        if link is None:
            return "the cut"
        dark = [fibre for fibre in self._network.link[link].fibres if fibre in self._dark]
        return name_target(self._network, Target.of_fibre(dark[0]) if len(dark) == 1 else Target("link", link))
