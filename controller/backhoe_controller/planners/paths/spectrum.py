"""Wavelengths and regenerators for demands that come one at a time. Each takes the lowest wavelength that fits.

A set of wavelengths is a bit mask. A working path or a 1+1 backup may change its wavelength at a regenerator. A shared
backup keeps one from end to end, and shares it only with backups that no one failure calls on together with it.

A whole plan may have filled its fibres further than that allows. Its detours are then opaque: they take any free
channel on each hop, so each is given a regenerator at every node on its way, and their channels are only counted.
"""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import islice, pairwise, product
from operator import or_
from typing import Literal, NamedTuple

from backhoe_controller.plan.lighting import Leg, Lighting, Use
from backhoe_controller.plan.model import Connection, Plan
from backhoe_controller.planners.paths.graph import Graph, Risks
from backhoe_controller.planners.paths.look_ahead import LookAhead
from backhoe_controller.planners.paths.options import PathOptions
from backhoe_controller.planners.paths.regenerators import RegeneratorCount
from backhoe_controller.routing.masks import bits
from backhoe_wdm.model.fibre_graph import Path, Price
from backhoe_wdm.model.network import Demand

Usable = Callable[[int], int]
"""For a fibre, the wavelengths that a path may take there."""

_ANY = -1
_MOST_NAMED = 10_000  # a fibre with more channels is left to the ledger's count, which keeps its mask small


class _Lane(NamedTuple):
    """One lightpath on channels of its own."""

    role: Literal["working", "standby"]
    connection: int  # its place among the demand's
    path: Path
    channels: Sequence[int | None]  # for each hop
    regenerated: Sequence[int]  # hops


class _Tuning(NamedTuple):
    """How a demand's lightpaths are lit, on its backup and on its detour alike."""

    wanted: tuple[int | None, ...] = ()  # the wavelength of each, if they are named
    # An adopted plan may have left some off their backup, for lack of regenerators or wavelengths.
    unlit: frozenset[int] = frozenset()


class _Holding(NamedTuple):
    demand: Demand
    lanes: tuple[_Lane, ...] = ()
    tuning: _Tuning = _Tuning()
    backup: Path = ()
    risks: Risks = Risks((), 0)
    detour: Path = ()
    adopted: tuple[Path, _Tuning] | None = None  # its backup in the adopted plan, where it fitted beside all others

    def lit(self, path: Path) -> list[Path]:
        """The fibres of each of its lightpaths that is lit on this backup or detour."""
        return [fibres for n, fibres in enumerate(_lightpaths(self.demand, path)) if n not in self.tuning.unlit]


def _lightpaths(demand: Demand, path: Path) -> list[Path]:
    """The fibres of each lightpath: connection by connection, there and then back."""
    return ([path] if demand.one_way else [path, tuple([fibre ^ 1 for fibre in reversed(path)])]) * demand.channels


def _legs(connections: Sequence[Connection]) -> list[Leg]:
    """The same lightpaths, as a plan names them."""
    return [Leg(one.id, *way) for one in connections for way in one.lightpaths()]


def _first_fit(wavelengths: int, count: int) -> list[int]:
    """The lowest `count`, or none if there are fewer."""
    found = list(islice(bits(wavelengths), count))
    return found if len(found) == count else []


class Spectrum:
    """What each admitted demand holds. Under free conversion it names no wavelengths, and only counts regenerators."""

    def __init__(self, graph: Graph, options: PathOptions) -> None:
        self.graph, self._dedicated, self._mas = graph, options.backup == "dedicated", options.mas or math.inf
        self.continuous = graph.network.optics.continuous
        self.names_detours = self.continuous
        """Whether each lightpath has one wavelength on its backups and detours."""
        limits = (link.channels if self.continuous else None for link in graph.links)
        # For each fibre: the wavelengths that carry no light, those of detours, and those of its pool.
        self._idle = [_ANY if limit is None or limit > _MOST_NAMED else (1 << limit) - 1 for limit in limits]
        self._lit = [0] * len(graph.fibres)
        self._claimed = [0] * len(graph.fibres)
        self._claims: dict[tuple[int, int], tuple[int, ...]] = {}  # by fibre and wavelength, each backup's risks
        self._regenerators = RegeneratorCount(graph)
        self._look_ahead = LookAhead(graph.light, {})
        self._holdings: dict[str, _Holding] = {}
        self._partly_lit: tuple[str, ...] = ()  # the demands that were adopted so
        self._fixed: Lighting | None = None  # what a plan records of the lanes, until one changes

    def copy(self) -> "Spectrum":
        """Return a spectrum that can be changed without changing this one."""
        twin = copy.copy(self)
        twin._idle, twin._lit, twin._claimed = self._idle[:], self._lit[:], self._claimed[:]
        twin._claims, twin._holdings = dict(self._claims), dict(self._holdings)
        twin._regenerators = self._regenerators.copy()
        return twin

    def idle(self, fibre: int) -> int:
        """Return the wavelengths that carry no light, though backups may be counting on them."""
        return self._idle[fibre]

    def free(self, fibre: int) -> int:
        """Return the wavelengths that nothing uses or counts on."""
        return self._idle[fibre] & ~self._claimed[fibre]

    def pool_sizes(self) -> list[int]:
        """Return, for each fibre, how many wavelengths shared backups and detours have."""
        return list(map(int.bit_count, map(int.__or__, self._lit, self._claimed)))

    def for_backup(self, demand: Demand, risks: Risks) -> Usable:
        """Return the wavelengths that the demand's backup may take, if the path that it protects runs these risks."""
        if self._dedicated:
            return self.free
        holding, allowed = self._holdings.get(demand.id), _ANY
        if holding and holding.detour and self.names_detours:  # a lightpath asks for one wavelength on all its routes
            allowed = sum({1 << channel for channel in holding.tuning.wanted if channel is not None})
        known: dict[int, int] = {}

        def usable(fibre: int) -> int:
            if fibre not in known:
                known[fibre] = self._idle[fibre] & allowed
                for channel in bits(self._claimed[fibre] & allowed):
                    claims = self._claims[fibre, channel]
                    if len(claims) >= self._mas or any(map(risks.mask.__and__, claims)):
                        known[fibre] &= ~(1 << channel)
            return known[fibre]

        return usable

    def _common(self, demand: Demand, path: Path, usable: Usable) -> int:
        common = _ANY
        for fibre in path:
            common &= usable(fibre) if demand.one_way else usable(fibre) & usable(fibre ^ 1)
        return common

    def is_clear(self, demand: Demand, path: Path, usable: Usable) -> bool:
        """Tell whether each of the demand's connections can keep one usable wavelength on a backup or a detour."""
        if not self.names_detours:
            return True
        holding = self._holdings.get(demand.id)
        if holding and holding.detour:
            return self._is_usable(holding, path, usable)
        return self._is_transparent(demand, path, usable)

    def _is_transparent(self, demand: Demand, path: Path, usable: Usable) -> bool:
        return bool(_first_fit(self._common(demand, path, usable), demand.channels))

    def layers(self, demand: Demand, price: Price, usable: Usable) -> Iterator[Price]:
        """Yield `price` once for each wavelength worth trying, confined to the fibres on which that is usable."""
        if not self.continuous:
            return
        prices = list(map(price, range(len(self._idle))))
        masks = [self._common(demand, (fibre,), usable) if cost < math.inf else 0 for fibre, cost in enumerate(prices)]
        leaving = self.graph.leaving[self.graph.node[demand.source]]
        # A wavelength is worth trying only if some fibre treats it otherwise than the one below.
        for channel in bits(reduce(or_, (mask ^ mask << 1 for mask in masks))):
            if any(masks[fibre] >> channel & 1 for fibre, _ in leaving):
                yield [c if m >> channel & 1 else math.inf for c, m in zip(prices, masks, strict=True)].__getitem__

    def regenerators(self, demand: Demand, path: Path) -> float:
        """Return how many regenerators a lightpath needs on channels of its own: infinity if it cannot be lit."""
        gates = self._gates(demand, path)
        return math.inf if gates is None else len(gates)

    def _gates(self, demand: Demand, path: Path) -> list[int] | None:
        """The hops before which lightpaths on channels of their own are regenerated, or None if they cannot be lit."""
        lightpaths = demand.channels * (1 if demand.one_way else 2)
        return self.graph.light.regenerations(
            path,
            lambda node: self._regenerators.has_room(node, lightpaths),
            partial(self._is_transparent, demand, usable=self.free) if self.continuous else None,
        )

    def _lanes(self, role: Literal["working", "standby"], demand: Demand, path: Path) -> list[_Lane]:
        if not path or (gates := self._gates(demand, path)) is None:
            return []
        lowest: list[list[int]] = []  # for each hop, the wavelengths of its transparent stretch
        for first, end in pairwise((0, *gates, len(path))) if self.continuous else ():
            lowest += [_first_fit(self._common(demand, path[first:end], self.free), demand.channels)] * (end - first)
        there, *back = _lightpaths(demand, path)[: 1 if demand.one_way else 2]
        lanes = []
        for n in range(demand.channels):
            channels = [lowest[hop][n] if lowest else None for hop in range(len(path))]
            lanes.append(_Lane(role, n, there, channels, gates))
            lanes += [_Lane(role, n, way, channels[::-1], [len(path) - hop for hop in gates]) for way in back]
        return lanes

    def _mark_lanes(self, lanes: Sequence[_Lane], sign: int) -> list[int]:
        """Take the lanes' wavelengths and regenerators, or with sign -1 free them. Gives the regenerators' nodes."""
        self._fixed = None
        nodes = [self.graph.start[lane.path[hop]] for lane in lanes for hop in lane.regenerated]
        self._regenerators.use(nodes, sign)
        for lane in lanes:
            for fibre, channel in zip(lane.path, lane.channels, strict=True):
                if channel is not None:
                    self._idle[fibre] = self._idle[fibre] & ~(1 << channel) | (sign < 0) << channel
        return nodes

    def _hops(self, holding: _Holding, path: Path) -> Iterator[tuple[int, int]]:
        """Each fibre and wavelength that the holding's lightpaths take on a backup or a detour."""
        for fibres, channel in zip(_lightpaths(holding.demand, path), holding.tuning.wanted, strict=False):
            if channel is not None:
                yield from ((fibre, channel) for fibre in fibres)

    def _is_usable(self, holding: _Holding, path: Path, usable: Usable) -> bool:
        return all(usable(fibre) >> channel & 1 for fibre, channel in self._hops(holding, path))

    def _sites(self, holding: _Holding, path: Path) -> list[int]:
        """The node of each regenerator that the demand takes from the pools along a backup or a detour."""
        if self.continuous and not self.names_detours:
            return [self.graph.start[fibre] for fibres in holding.lit(path) for fibre in fibres[1:]]
        if not path or self.graph.light.limit == math.inf:
            return []
        return [node for fibres in holding.lit(path) for node in self._look_ahead.sites(fibres) or ()]

    def _mark_backup(self, holding: _Holding, sign: int) -> list[int]:
        for hop in self._hops(holding, holding.backup):
            claims = list(self._claims.pop(hop, ()))
            (claims.append if sign > 0 else claims.remove)(holding.risks.mask)
            if claims:
                self._claims[hop] = tuple(claims)
            fibre, channel = hop
            self._claimed[fibre] = self._claimed[fibre] & ~(1 << channel) | bool(claims) << channel
        nodes = self._sites(holding, holding.backup)
        self._regenerators.reserve(nodes, holding.risks.numbers, sign)
        return nodes

    def _mark_detour(self, holding: _Holding, sign: int) -> list[int]:
        for fibre, channel in self._hops(holding, holding.detour):
            self._idle[fibre] = self._idle[fibre] & ~(1 << channel) | (sign < 0) << channel
            self._lit[fibre] = self._lit[fibre] & ~(1 << channel) | (sign > 0) << channel
        nodes = self._sites(holding, holding.detour)
        self._regenerators.use(nodes, sign, pooled=True)
        return nodes

    def _tunings(self, holding: _Holding, path: Path, *choices: Usable) -> Iterator[_Tuning]:
        """The tunings to try on a path, best first. `choices` give the wavelengths for a new one, best first."""
        if holding.detour:  # light that is on a detour must stay as it is
            yield holding.tuning
            return
        if holding.adopted and holding.adopted[0] == path:
            yield holding.adopted[1]
        if not self.names_detours:
            yield _Tuning()
            return
        if holding.tuning.wanted and not holding.tuning.unlit:
            yield holding.tuning
        demand = holding.demand
        for usable in choices:
            if lowest := _first_fit(self._common(demand, path, usable), demand.channels):
                yield _Tuning(tuple(channel for channel in lowest for _ in range(1 if demand.one_way else 2)))

    def _enter(self, holding: _Holding, usable: Usable, *, detour: bool) -> bool:
        """Enter the holding's new backup or `detour` and return True, or change nothing if that cannot be lit."""
        path, mark = (holding.detour, self._mark_detour) if detour else (holding.backup, self._mark_backup)
        was, lit = self._look_ahead, holding.lit(path)
        if (detour and not lit) or not self._is_usable(holding, path, usable):
            return False
        if self.graph.light.limit < math.inf:
            now = was.serving(lit)
            if None in map(now.sites, lit) or (now is not was and self._moves_a_regenerator(now)):
                return False
            self._look_ahead = now
        if not self._regenerators.fit(mark(holding, 1), with_held=not detour):
            mark(holding, -1)
            self._look_ahead = was
            return False
        self._holdings[holding.demand.id] = holding
        return True

    def _moves_a_regenerator(self, look_ahead: LookAhead) -> bool:
        """Whether some backup or detour would be regenerated elsewhere than it is."""
        ways = (way for one in self._holdings.values() for path in (one.backup, one.detour) for way in one.lit(path))
        return any(look_ahead.sites(way) != self._look_ahead.sites(way) for way in ways)

    def add(self, demand: Demand, working: Path, backup: Path) -> bool:
        """Light a new demand and return True, or change nothing and return False."""
        lanes: list[_Lane] = []
        own: list[tuple[Literal["working", "standby"], Path]] = [("working", working)]
        for role, path in [*own, ("standby", backup)] if self._dedicated else own:
            more = self._lanes(role, demand, path)
            lanes += more
            if not (self._regenerators.fit(self._mark_lanes(more, 1)) and more):
                self._mark_lanes(lanes, -1)
                return False
        self._holdings[demand.id] = _Holding(demand, tuple(lanes))
        if backup and not self._dedicated and not self.set_backup(demand.id, backup, self.graph.risks(working)):
            self.remove(demand.id)
            return False
        return True

    def remove(self, name: str) -> None:
        """Free all that a demand holds."""
        holding = self._holdings.pop(name)
        self._mark_lanes(holding.lanes, -1)
        if holding.backup or holding.detour:
            self._mark_backup(holding, -1)
            self._mark_detour(holding, -1)

    def leave_home(self, name: str) -> None:
        """Free the wavelengths and regenerators of a demand's working path."""
        self._mark_lanes(self._holdings[name].lanes, -1)
        self._holdings[name] = self._holdings[name]._replace(lanes=(), adopted=None)

    def set_backup(self, name: str, backup: Path, risks: Risks) -> bool:
        """Replace a demand's shared backup. Returns False, and leaves it with none, if the new one cannot be lit."""
        self._mark_backup(self._holdings[name], -1)
        self._holdings[name] = bare = self._holdings[name]._replace(backup=())
        if not backup:
            return True
        usable = self.for_backup(bare.demand, risks)
        tried = (bare._replace(tuning=one, backup=backup, risks=risks) for one in self._tunings(bare, backup, usable))
        return any(self._enter(holding, usable, detour=False) for holding in tried)

    def set_detour(self, name: str, detour: Path, *, as_it_is: bool = False) -> bool:
        """As `set_backup`, for the path that carries the demand. It may take what is held for others' backups.

        With `as_it_is`, the nodes have lit the detour already, and it is entered only with the wavelengths that it has.
        """
        self._mark_detour(self._holdings[name], -1)
        self._holdings[name] = bare = self._holdings[name]._replace(detour=())
        if not detour:
            return True
        tunings = [bare.tuning] if as_it_is or not bare.tuning.unlit else []
        tunings += () if as_it_is else self._tunings(bare, detour, self.free, self.idle)
        tried = (bare._replace(tuning=tuning, detour=detour) for tuning in tunings)
        named = (holding for holding in tried if holding.tuning.wanted or not self.names_detours)
        return any(self._enter(holding, self.idle, detour=True) for holding in named)

    def is_partly_lit(self, name: str) -> bool:
        """Tell whether the demand's detour, or else its backup, leaves out some of its connections."""
        return bool(self._holdings[name].tuning.unlit)

    def overrun(self) -> list[str]:
        """Return the ids of the demands whose backup counts on a wavelength or a regenerator that it cannot have."""
        short = self._regenerators.short()
        return [
            name
            for name, holding in self._holdings.items()
            if any(self._lit[fibre] >> channel & 1 for fibre, channel in self._hops(holding, holding.backup))
            or (short and not short.isdisjoint(product(self._sites(holding, holding.backup), holding.risks.numbers)))
        ]

    def begin_with(self, plan: Plan) -> None:
        """Take over what a plan says of all its detours. Each of its demands is then to be adopted."""
        lighting = plan.lighting
        ahead = {self.graph.number[fibre]: noise for fibre, noise in lighting.ahead.items()}
        self._look_ahead = LookAhead(self.graph.light, ahead)
        if self.continuous and not self._dedicated and not plan.network.limits_regenerators:
            legs = _legs([connection for connection in plan.connections if connection.backups])
            self.names_detours = all(leg in lighting.detour_channels or leg in lighting.unlit for leg in legs)

    def adopt(
        self, demand: Demand, connections: Sequence[Connection], backup: Path, detour: Path, lighting: Lighting
    ) -> None:
        """Enter a demand just as a plan has it, whether or not that can be lit."""
        graph, lanes = self.graph, []
        home = graph.path(demand.source, connections[0].route)
        own: list[tuple[Literal["working", "standby"], Path]] = [("working", home)]
        for n, connection in enumerate(connections):
            for role, path in [*own, ("standby", backup)] if self._dedicated else own:
                for fibres in _lightpaths(demand, path)[: 1 if demand.one_way else 2]:
                    uses = [Use(role, connection.id, graph.fibres[fibre]) for fibre in fibres]
                    channels = [lighting.channels.get(use) if self.continuous else None for use in uses]
                    gates = [hop for hop, use in enumerate(uses) if use in lighting.regenerated]
                    lanes.append(_Lane(role, n, fibres, channels, gates))
        holding = _Holding(demand, tuple(lanes), detour=detour)
        if not self._dedicated and (path := detour or backup):
            tuning = self._tuning_in(lighting, _legs(connections), _lightpaths(demand, path))
            risks = graph.risks(detour or home)
            holding = holding._replace(tuning=tuning, backup=backup, risks=risks, adopted=(path, tuning))
            self._partly_lit += (demand.id,) * bool(tuning.unlit)
        self._holdings[demand.id] = holding
        self._mark_lanes(lanes, 1)
        self._mark_backup(holding, 1)
        self._mark_detour(holding, 1)

    def _tuning_in(self, lighting: Lighting, legs: Sequence[Leg], ways: Sequence[Path]) -> _Tuning:
        """How a plan lights these lightpaths. A connection that it cannot light both ways is left out altogether."""
        graph = self.graph

        def is_lit(leg: Leg, way: Path) -> bool:
            if leg in lighting.unlit or (self.names_detours and leg not in lighting.detour_channels):
                return False
            sites = self._look_ahead.sites(way)
            pooled = {graph.start[f] for f in way if lighting.regenerator_pool.get(graph.fibres[f].source)}
            return sites is not None and pooled.issuperset(sites)

        dark = {leg.connection for leg, way in zip(legs, ways, strict=True) if not is_lit(leg, way)}
        wanted = (None if leg.connection in dark else lighting.detour_channels[leg] for leg in legs)
        unlit = frozenset(n for n, leg in enumerate(legs) if leg.connection in dark)
        return _Tuning(tuple(wanted) if self.names_detours else (), unlit)

    def lighting(self, connections_of: Callable[[str], Sequence[Connection]]) -> Lighting:
        """Return the wavelengths and regenerators as a plan records them, given each demand's connections."""
        graph = self.graph
        if self._fixed is None:
            self._fixed = self._fixed_lighting(connections_of)
        wanted: dict[Leg, int] = {}
        for name, holding in self._holdings.items() if self.names_detours else ():
            if holding.backup or holding.detour:
                named = zip(_legs(connections_of(name)), holding.tuning.wanted, strict=False)
                wanted.update((leg, n) for leg, n in named if n is not None)
        unlit: set[Leg] = set()
        for holding in filter(None, map(self._holdings.get, self._partly_lit)):
            if holding.backup or holding.detour:
                unlit.update(map(_legs(connections_of(holding.demand.id)).__getitem__, holding.tuning.unlit))
        pools = zip(graph.fibres, map(int.__or__, self._lit, self._claimed), strict=True)
        shared = self._regenerators.pools()
        return replace(
            self._fixed,
            regenerator_pool={node: shared[n] for node, n in sorted(graph.node.items()) if shared[n]},
            pool_channels={fibre: tuple(bits(pool)) for fibre, pool in pools if pool},
            detour_channels=wanted,
            ahead={graph.fibres[fibre]: noise for fibre, noise in self._look_ahead.ahead.items()},
            unlit=frozenset(unlit),
        )

    def _fixed_lighting(self, connections_of: Callable[[str], Sequence[Connection]]) -> Lighting:
        regenerated: set[Use] = set()
        channels: dict[Use, int] = {}
        for name, holding in self._holdings.items():
            for lane in holding.lanes:
                if self.continuous or lane.regenerated:
                    owner = connections_of(name)[lane.connection].id
                    uses = [Use(lane.role, owner, self.graph.fibres[fibre]) for fibre in lane.path]
                    regenerated.update(uses[hop] for hop in lane.regenerated)
                    channels.update((use, n) for use, n in zip(uses, lane.channels, strict=True) if n is not None)
        return Lighting(frozenset(regenerated), channels=channels)
