"""Finds a working path and a backup that no one failure breaks both of, and gets out of traps (Li et al., 3 and 4)."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from backhoe_controller.planners.paths.graph import Risks
from backhoe_controller.planners.paths.ledger import ChannelLedger
from backhoe_controller.planners.paths.options import USUAL, PathOptions
from backhoe_controller.planners.paths.spectrum import Spectrum
from backhoe_controller.routing.masks import bits
from backhoe_wdm.model.fibre_graph import Path, Price, path_price
from backhoe_wdm.model.network import Demand

Pair = tuple[Path, Path]
"""A working path and its backup."""


class Request:
    """The searches for one demand, on the channels that the ledger has left and off the links in the mask `cut`.

    Given a `spectrum`, they find only paths for which it has wavelengths and regenerators. They change nothing.
    """

    __slots__ = ("cut", "demand", "graph", "ledger", "options", "source", "spectrum", "target")

    def __init__(
        self,
        ledger: ChannelLedger,
        demand: Demand,
        cut: int = 0,
        options: PathOptions = USUAL,
        spectrum: Spectrum | None = None,
    ) -> None:
        self.ledger, self.graph, self.demand, self.cut = ledger, ledger.graph, demand, cut
        self.options, self.spectrum = options, spectrum
        self.source, self.target = self.graph.node[demand.source], self.graph.node[demand.target]

    def pairs(self) -> Iterable[Pair]:
        """Return the pairs to try, best first. The backups are empty if the scheme has none.

        A pair that needs no regenerator comes before any that needs one.
        """
        options = self.options
        if self.graph.constrained:
            return self._transparent_first()
        if options.routes:
            return self._pairs()
        # This is `_pairs` where there is one working path to try. `traffic` comes here for every request.
        if not (working := self.working()):
            return ()
        if options.backup == "none":
            return ((working, ()),)
        return ((working, backup),) if (backup := self.backup(working)) else self._out_of_trap(working)

    def _transparent_first(self) -> Iterator[Pair]:
        later: list[tuple[float, int, Pair]] = []
        for pair in self._pairs():
            if needed := self._regenerators(pair):
                later.append((needed, len(later), pair))
            else:
                yield pair
        yield from (pair for _, _, pair in sorted(later))

    def _regenerators(self, pair: Pair) -> float:
        if not self.spectrum:
            return sum(map(self.graph.light.regenerators, pair))
        working, backup = (self.spectrum.regenerators(self.demand, path) for path in pair)
        return working + (backup if self.options.backup == "dedicated" else self.graph.light.regenerators(pair[1]))

    def _pairs(self) -> Iterator[Pair]:
        protected, tried, found = self.options.backup != "none", [], False
        for working in self._workings():
            if working not in tried:
                tried.append(working)
                if not protected:
                    yield working, ()
                elif backup := self.backup(working):
                    found = True
                    yield working, backup
        if protected and tried and not (found or self.options.routes):
            yield from self._out_of_trap(tried[0])

    def _workings(self) -> Iterator[Path]:
        """The working paths to try, in order. Most requests take the first, so the rest are found only if asked for."""
        graph, demand, options = self.graph, self.demand, self.options
        if options.routes and not demand.route:
            yield from filter(self._has_room, graph.alternatives(self.source, self.target, options.routes))
            return
        if first := self.working():
            yield first
        if not first or demand.route:
            return
        price = self.ledger.working_price(demand, self.cut)
        if self.spectrum:
            yield from self._on_one_wavelength(price, self.spectrum.free)
        if graph.network.optics.noisy and options.backup != "none":
            # The working path may be within reach and leave only backups that are not, so try the quietest two.
            quietest = graph.quietest_pair(self.source, self.target)
            if not all(map(self._has_room, quietest)):
                quietest = graph.disjoint_pair(self.source, self.target, graph.light.quietness(price))
            yield from quietest

    def _has_room(self, path: Path) -> bool:
        return self.ledger.fits(self.demand, path) and not (self.cut and self.graph.touches(path, self.cut))

    def working(self) -> Path | None:
        """Return the demand's own route if it has one, or else the shortest with room. None if it has no room."""
        chosen = self.demand.route
        path = self.graph.path(self.demand.source, chosen) if chosen else self.graph.direct(self.source, self.target)
        if path and self._has_room(path):
            return path
        if not path or chosen:
            return None
        return self.graph.cheapest_unshared(self.source, self.target, self.ledger.working_price(self.demand, self.cut))

    def backup(self, working: Path) -> Path | None:
        """Return the backup for this path that needs the fewest new channels, or None if none fits."""
        price = self._backup_price(working)
        if self.spectrum:
            return self._lit(price, self.spectrum.for_backup(self.demand, self.graph.risks(working)))
        return self.graph.cheapest(self.source, self.target, price)

    def detour(self, *, or_held: bool = False) -> Path | None:
        """Return the shortest path with room, or None. With `or_held` it may take channels held for backups."""
        price = self.ledger.working_price(self.demand, self.cut, or_held=or_held)
        if self.spectrum:
            return self._lit(price, self.spectrum.idle if or_held else self.spectrum.free)
        return self.graph.cheapest_unshared(self.source, self.target, price)

    def _backup_price(self, working: Path) -> Price:
        return self.ledger.backup_price(self.demand, self.graph.risks(working), self.cut)

    def _lit(self, price: Price, usable: Callable[[int], int]) -> Path | None:
        """The cheapest path that can be lit on the wavelengths that `usable` gives for each fibre."""
        assert self.spectrum
        first = self.graph.cheapest(self.source, self.target, price)
        if not first or self.spectrum.is_clear(self.demand, first, usable):
            return first
        for path in self._on_one_wavelength(price, usable):
            if self.spectrum.is_clear(self.demand, path, usable):
                return path
        # Only a dedicated backup has regenerators of its own, at which it can change its wavelength.
        return first if self.options.backup == "dedicated" else None

    def _on_one_wavelength(self, price: Price, usable: Callable[[int], int]) -> list[Path]:
        """For each wavelength, the cheapest path on which it is usable throughout. The cheapest comes first."""
        assert self.spectrum
        layers = self.spectrum.layers(self.demand, price, usable)
        found = (self.graph.cheapest(self.source, self.target, layer) for layer in layers)
        return sorted(dict.fromkeys(filter(None, found)), key=lambda path: path_price(path, price))

    def _out_of_trap(self, trapped: Path) -> Iterator[Pair]:
        """Pairs whose working path is not the shortest, given that the shortest has no backup."""
        if self.demand.route or self.graph.touches(trapped, self.graph.bridges):
            return
        tried = {trapped}
        for working in self._remedies(trapped):
            if working not in tried and (backup := self.backup(working)):
                yield working, backup
            tried.add(working)
        # The exact search counts channels. It cannot help a path that lacks only a wavelength or a regenerator.
        if self.options.variant == "paper" or (self.spectrum and self._counted_backup(trapped)):
            return
        if (pair := self.exact(trapped)) and (backup := self.backup(pair[0])):
            yield pair[0], backup

    def _counted_backup(self, working: Path) -> Path | None:
        return self.graph.shortest(self.source, self.target, self._backup_price(working))

    def _remedies(self, trapped: Path) -> Iterator[Path]:
        """The paper's remedies know nothing of sharing, so a path that lacks only channels is left to the search."""
        avoid, mask = self.graph.risks(trapped).mask | self.cut, self.graph.mask
        clear = self.graph.reachable({self.source}, lambda fibre: math.inf if mask[fibre] & avoid else 1, self.target)
        if self.target in clear:
            return
        yield from self.by_flow()
        if len(basic := self.graph.basic_links) < len(self.graph.network.links):
            yield from self.by_flow(basic.__contains__)
        yield from self.by_bypass(trapped)

    def by_flow(self, allowed: Callable[[str], bool] = lambda _: True) -> list[Path]:
        """Return the two paths of a minimum-cost flow (4). Confined to the basic links, this is BasicLink (4.2.1)."""
        links, price = self.graph.links, self.ledger.working_price(self.demand, self.cut)
        return self.graph.disjoint_pair(
            self.source, self.target, lambda fibre: price(fibre) if allowed(links[fibre].id) else math.inf
        )

    def by_bypass(self, trapped: Path) -> list[Path]:
        """Return the paths of Bypass (4.2.2), which leapfrogs along the trapped path.

        The odd leaps make one path, and the even leaps the other.
        """
        graph = self.graph
        nodes = [graph.start[fibre] for fibre in trapped] + [self.target]
        # Leaps must land on the path's nodes, so even a node-disjoint search keeps them off its spans alone.
        price = self.ledger.working_price(self.demand, self.cut | graph.risks(trapped).mask & graph.span_risks)
        reach = [graph.reachable({node}, price) for node in nodes[:-1]]
        leaps: list[Path] = []
        ends = [(0, 0)]
        while (at := ends[-1][1]) < len(trapped):
            # Going back along the path is allowed, so take the leap that lands furthest from anywhere passed.
            land, off = max((j, i) for i in range(at + 1) for j in range(i, len(nodes)) if nodes[j] in reach[i])
            if land <= at:
                return []
            ends.append((off, land))
            leaps.append(graph.shortest(nodes[off], nodes[land], price) or ())
        found = []
        for parity in (0, 1):
            stops = [(0, 0), *ends[1 + parity :: 2], (len(trapped), 0)]
            fibres = {fibre for leap in leaps[parity::2] for fibre in leap}
            fibres.update(fibre for (_, land), (off, _) in pairwise(stops) for fibre in trapped[land:off])
            within = [weight if fibre in fibres else math.inf for fibre, weight in enumerate(graph.weight)]
            found.append(graph.shortest(self.source, self.target, within.__getitem__))
        return sorted(filter(None, found), key=graph.length)

    def exact(self, trapped: Path) -> Pair | None:
        """Return the shortest working path that has a backup, given that `trapped` has none; or None if none has.

        This is branch and bound. A path with no backup shows a few risks that together wall the backup in. Any answer
        avoids one of them: the first, or else it runs the first and avoids the second, and so on. The problem is
        NP-complete, so this can take exponential time, but walls are small in networks of low degree.
        """
        queue = [(0.0, trapped, 0, 0)]
        while queue:
            _, working, avoided, run = heapq.heappop(queue)
            if avoided and (backup := self._counted_backup(working)):
                return working, backup
            for risk in self._wall(self.graph.risks(working), run):
                price = self.ledger.working_price(self.demand, self.cut | avoided | 1 << risk)
                if other := self.graph.shortest(self.source, self.target, price):
                    heapq.heappush(queue, (self.graph.length(other), other, avoided | 1 << risk, run))
                run |= 1 << risk
        return None

    def _wall(self, risks: Risks, run: int) -> list[int]:
        """A minimal set of these risks that, with those in the mask `run`, leaves no backup."""
        graph, wall = self.graph, []

        def price(mask: int) -> Price:
            return self.ledger.backup_price(self.demand, Risks(tuple(bits(mask)), mask), self.cut)

        # Let each risk go in turn. What the backup can reach only grows, so each search goes on from the last.
        kept = risks.mask | run
        reached = graph.reachable({self.source}, price(kept))
        for risk in bits(risks.mask & ~run):
            further = graph.reachable(reached, price(kept ^ 1 << risk), self.target)
            if self.target in further:
                wall.append(risk)
            else:
                kept, reached = kept ^ 1 << risk, further
        return wall
