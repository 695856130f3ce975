"""Wavelengths and regenerators for demands that come one at a time. Each takes the lowest wavelength that fits.

A set of wavelengths is a bit mask. A working path or a 1+1 backup may change its wavelength at a regenerator. A shared
backup keeps one from end to end, and shares it only with backups that no one failure calls on together with it.
"""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import islice, pairwise
from operator import or_
from typing import Literal, NamedTuple

from backhoe_controller.plan.lighting import Leg, Lighting, Use
from backhoe_controller.plan.model import Connection
from backhoe_controller.planners.paths.graph import Graph, Risks, bits
from backhoe_controller.planners.paths.options import PathOptions
from backhoe_controller.planners.paths.regenerators import RegeneratorCount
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


class _Holding(NamedTuple):
    demand: Demand
    lanes: tuple[_Lane, ...] = ()
    wanted: tuple[int | None, ...] = ()  # each lightpath's wavelength on the backup and on the detour
    backup: Path = ()
    risks: Risks = Risks((), 0)
    detour: Path = ()
    # An adopted plan may have left some lightpaths off their backup, for lack of regenerators or wavelengths.
    partly_lit: Path = ()
    unlit: frozenset[int] = frozenset()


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
        limits = (link.channels if self.continuous else None for link in graph.links)
        # For each fibre: the wavelengths that carry no light, those of detours, and those of its pool.
        self._idle = [_ANY if limit is None or limit > _MOST_NAMED else (1 << limit) - 1 for limit in limits]
        self._lit = [0] * len(graph.fibres)
        self._claimed = [0] * len(graph.fibres)
        self._claims: dict[tuple[int, int], tuple[int, ...]] = {}  # by fibre and wavelength, each backup's risks
        self._regenerators = RegeneratorCount(graph)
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
        if holding and holding.detour and self.continuous:  # a lightpath asks for one wavelength on all its routes
            allowed = sum({1 << channel for channel in holding.wanted if channel is not None})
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
        """Tell whether each of the demand's connections can keep one usable wavelength along the whole path."""
        return not self.continuous or bool(_first_fit(self._common(demand, path, usable), demand.channels))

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
            partial(self.is_clear, demand, usable=self.free) if self.continuous else None,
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
        for fibres, channel in zip(_lightpaths(holding.demand, path), holding.wanted, strict=False):
            if channel is not None:
                yield from ((fibre, channel) for fibre in fibres)

    def _noise_sites(self, holding: _Holding, path: Path) -> list[int]:
        """The node of each regenerator that the demand takes from the pools along a backup or a detour."""
        light, start = self.graph.light, self.graph.start
        ways = _lightpaths(holding.demand, path) if light.limit < math.inf else []
        if path == holding.partly_lit:
            ways = [fibres for n, fibres in enumerate(ways) if n not in holding.unlit]
        return [start[fibres[hop]] for fibres in ways for hop in light.regenerations(fibres) or ()]

    def _mark_backup(self, holding: _Holding, sign: int) -> list[int]:
        for hop in self._hops(holding, holding.backup):
            claims = list(self._claims.pop(hop, ()))
            (claims.append if sign > 0 else claims.remove)(holding.risks.mask)
            if claims:
                self._claims[hop] = tuple(claims)
            fibre, channel = hop
            self._claimed[fibre] = self._claimed[fibre] & ~(1 << channel) | bool(claims) << channel
        nodes = self._noise_sites(holding, holding.backup)
        self._regenerators.reserve(nodes, holding.risks.numbers, sign)
        return nodes

    def _mark_detour(self, holding: _Holding, sign: int) -> list[int]:
        for fibre, channel in self._hops(holding, holding.detour):
            self._idle[fibre] = self._idle[fibre] & ~(1 << channel) | (sign < 0) << channel
            self._lit[fibre] = self._lit[fibre] & ~(1 << channel) | (sign > 0) << channel
        nodes = self._noise_sites(holding, holding.detour)
        self._regenerators.use(nodes, sign, pooled=True)
        return nodes

    def _wanted(self, holding: _Holding, path: Path, *choices: Usable) -> tuple[int | None, ...] | None:
        """A wavelength for each lightpath: those that it had if the last choice allows them, or else the first fit."""
        demand = holding.demand
        if self.graph.light.regenerations(path) is None:
            return None
        if not self.continuous:
            return ()
        had = holding.wanted and (None not in holding.wanted or path == holding.partly_lit)
        if had and all(choices[-1](fibre) >> channel & 1 for fibre, channel in self._hops(holding, path)):
            return holding.wanted
        for usable in () if holding.detour else choices:  # light that is on a detour must stay as it is
            if lowest := _first_fit(self._common(demand, path, usable), demand.channels):
                return tuple(channel for channel in lowest for _ in range(1 if demand.one_way else 2))
        return None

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
        self._holdings[name] = self._holdings[name]._replace(lanes=())

    def set_backup(self, name: str, backup: Path, risks: Risks) -> bool:
        """Replace a demand's shared backup. Returns False, and leaves it with none, if the new one cannot be lit."""
        self._mark_backup(self._holdings[name], -1)
        self._holdings[name] = bare = self._holdings[name]._replace(backup=())
        if not backup or (wanted := self._wanted(bare, backup, self.for_backup(bare.demand, risks))) is None:
            return not backup
        holding = bare._replace(wanted=wanted, backup=backup, risks=risks)
        if not self._regenerators.fit(self._mark_backup(holding, 1)):
            self._mark_backup(holding, -1)
            return False
        self._holdings[name] = holding
        return True

    def set_detour(self, name: str, detour: Path) -> bool:
        """As `set_backup`, for the path that carries the demand. It may take what is held for others' backups."""
        self._mark_detour(self._holdings[name], -1)
        self._holdings[name] = bare = self._holdings[name]._replace(detour=())
        if not detour or (wanted := self._wanted(bare, detour, self.free, self.idle)) is None:
            return not detour
        holding = bare._replace(wanted=wanted, detour=detour)
        if not self._regenerators.fit(self._mark_detour(holding, 1), with_held=False):
            self._mark_detour(holding, -1)
            return False
        self._holdings[name] = holding
        return True

    def overrun(self) -> list[str]:
        """Return the ids of the demands whose backup counts on a wavelength that a detour has taken."""
        return [
            name
            for name, holding in self._holdings.items()
            if any(self._lit[fibre] >> channel & 1 for fibre, channel in self._hops(holding, holding.backup))
        ]

    def adopt(
        self, demand: Demand, connections: Sequence[Connection], backup: Path, detour: Path, lighting: Lighting
    ) -> None:
        """Enter a demand just as a plan has it, whether or not that can be lit."""
        graph, lanes = self.graph, []
        legs = _legs(connections)
        wanted = tuple(map(lighting.detour_channels.get, legs)) if self.continuous else ()
        home = graph.path(demand.source, connections[0].route)
        own: list[tuple[Literal["working", "standby"], Path]] = [("working", home)]
        for n, connection in enumerate(connections):
            for role, path in [*own, ("standby", backup)] if self._dedicated else own:
                for fibres in _lightpaths(demand, path)[: 1 if demand.one_way else 2]:
                    uses = [Use(role, connection.id, graph.fibres[fibre]) for fibre in fibres]
                    channels = [lighting.channels.get(use) if self.continuous else None for use in uses]
                    gates = [hop for hop, use in enumerate(uses) if use in lighting.regenerated]
                    lanes.append(_Lane(role, n, fibres, channels, gates))
        holding = _Holding(demand, tuple(lanes), wanted, detour=detour)
        if unlit := frozenset(n for n, leg in enumerate(legs) if leg in lighting.unlit):
            holding = holding._replace(partly_lit=detour or backup, unlit=unlit)
            self._partly_lit += (demand.id,)
        if backup and not self._dedicated:
            holding = holding._replace(backup=backup, risks=graph.risks(detour or home))
        self._holdings[demand.id] = holding
        self._mark_lanes(lanes, 1)
        self._mark_backup(holding, 1)
        self._mark_detour(holding, 1)

    def lighting(self, connections_of: Callable[[str], Sequence[Connection]]) -> Lighting:
        """Return the wavelengths and regenerators as a plan records them, given each demand's connections."""
        graph = self.graph
        if self._fixed is None:
            self._fixed = self._fixed_lighting(connections_of)
        wanted: dict[Leg, int] = {}
        for name, holding in self._holdings.items() if self.continuous else ():
            if holding.backup or holding.detour:
                legs = _legs(connections_of(name))
                wanted.update((leg, n) for leg, n in zip(legs, holding.wanted, strict=False) if n is not None)
        unlit: set[Leg] = set()
        for holding in filter(None, map(self._holdings.get, self._partly_lit)):
            if holding.unlit and holding.partly_lit == (holding.detour or holding.backup):
                unlit.update(
                    leg for n, leg in enumerate(_legs(connections_of(holding.demand.id))) if n in holding.unlit
                )
        pools = zip(graph.fibres, map(int.__or__, self._lit, self._claimed), strict=True)
        shared = self._regenerators.pools()
        return replace(
            self._fixed,
            regenerator_pool={node: shared[n] for node, n in sorted(graph.node.items()) if shared[n]},
            pool_channels={fibre: tuple(bits(pool)) for fibre, pool in pools if pool},
            detour_channels=wanted,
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
