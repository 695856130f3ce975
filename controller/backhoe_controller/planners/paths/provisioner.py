"""Admits and releases demands on end-to-end paths, and plans again after a cut."""

import copy
import random
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

from backhoe_controller.plan.model import Connection, Plan, connections_of
from backhoe_controller.plan.online import Situation
from backhoe_controller.planners.paths.book import Book, Booking
from backhoe_controller.planners.paths.graph import Graph
from backhoe_controller.planners.paths.options import PathOptions
from backhoe_controller.planners.paths.recovery import recover
from backhoe_controller.planners.paths.reprovision import count_connections, reprovision
from backhoe_controller.planners.paths.spectrum import Spectrum
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand, Network, Route

_MOST_DESCRIBED = 4096


class _Description(NamedTuple):
    """What a plan says of one booking."""

    connections: tuple[Connection, ...]
    unprotected: tuple[str, ...]
    remembered: tuple[Route, ...]


class PathProvisioner:
    """The `Provisioner` of the four end-to-end schemes. It starts with no demands.

    Under real optics it names wavelengths and counts regenerators too, and refuses what cannot be lit. With
    `first_fit` False it only chooses routes, and leaves those to the pass that lights a whole plan.
    """

    def __init__(self, network: Network, options: PathOptions, *, first_fit: bool = True) -> None:
        self.options = options
        self.graph = Graph(network, options)
        self.assigns_wavelengths = first_fit and network.optics.constrained
        self.book = Book(self.graph, options, Spectrum(self.graph, options) if self.assigns_wavelengths else None)
        signalling = options.backup == "shared" or options.restore
        self._blank = Plan(network, (), signalling=signalling, reactive=options.reactive)
        # An adopted plan's bound holds whenever its own demands are back where they were.
        self._bounded: tuple[tuple[int, int], Plan] | None = None
        self._never_protected: frozenset[str] = frozenset()  # adopted connections whose 1+1 backup cannot be lit
        # What the last plan said of each demand. These are replaced and never edited, so that copies can share them.
        self._connections: dict[str, tuple[Connection, ...]] = {}
        self._unprotected: dict[str, tuple[str, ...]] = {}
        self._remembered: dict[str, tuple[Route, ...]] = {}
        self._all_connections: tuple[Connection, ...] = ()
        self._all_unprotected: tuple[str, ...] = ()
        # Copies share this. A sweep moves a demand onto the same few paths again and again.
        self._description = lru_cache(_MOST_DESCRIBED)(self._describe)

    def __deepcopy__(self, _memo: dict[int, Any]) -> "PathProvisioner":
        twin = copy.copy(self)
        twin.book = self.book.copy()
        return twin

    def admit(self, demand: Demand, down: frozenset[str] = frozenset()) -> bool:
        """Route and protect the demand off the links that are `down`, or change nothing and return False."""
        admitted = self.book.admit(demand, self.graph.cut_mask(down) if down else 0)
        if admitted:
            self._bounded, self._blank = None, self._blank.having_admitted(demand.id)
        return admitted

    def release(self, demand: str) -> None:
        """Free all that only this admitted demand needed."""
        self._bounded = None
        self.book.remove(demand)
        if demand not in self._connections:  # no plan has shown it, so endless traffic leaves nothing behind
            del self.book.changed[demand]

    def usage(self) -> tuple[int, int]:
        """Return the working and the spare channels, summed over fibres."""
        return self.book.usage()

    def plan(self) -> Plan:
        """Return the present state. A demand that has not changed keeps the very same `Connection` objects."""
        self._describe_changes()
        book, groups = self.book, self._connections
        bounded = self._bounded and not book.cut and self._bounded[0] == self.usage()
        lighting = book.spectrum.lighting(groups.__getitem__) if book.spectrum else self._blank.lighting
        unprotected = self._all_unprotected
        short = {leg.connection for leg in lighting.unlit} | self._never_protected
        if self.options.backup == "shared" and book.is_scarce and not book.cut:
            short.update(c.id for name in book.unsure() for c in groups[name])
        if short:
            short.update(unprotected)
            unprotected = tuple(c.id for c in self._all_connections if c.id in short)
        return replace(
            self._bounded[1] if self._bounded and bounded else self._blank,
            connections=self._all_connections,
            pool={} if self.options.backup == "dedicated" else self.graph.by_fibre(book.pool_sizes()),
            unprotected=unprotected,
            remembered=self._remembered,
            lighting=lighting,
        )

    def _describe_changes(self) -> None:
        book = self.book
        if not book.changed:
            return
        groups, remembered, unprotected = self._connections.copy(), self._remembered.copy(), self._unprotected.copy()
        listed_anew = False
        for name in book.changed:
            remembered.pop(name, None)
            was_unprotected, booking = unprotected.pop(name, ()), book.bookings.get(name)
            if booking is None:
                groups.pop(name, None)
                listed_anew = True
                continue
            group, bare, routes = self._description(booking)
            if group != groups.get(name):
                groups[name] = group
            if bare:
                unprotected[name] = bare
            if routes:
                remembered[name] = routes
            listed_anew |= bare != was_unprotected
        self._connections, self._remembered, self._unprotected = groups, remembered, unprotected
        self._all_connections = tuple(chain.from_iterable(groups.values()))
        if listed_anew:
            self._all_unprotected = tuple(chain.from_iterable(filter(None, map(unprotected.get, groups))))
        book.changed = {}

    def _describe(self, booking: Booking) -> _Description:
        (demand, home, backup, first, detour, former), route = booking, self.graph.route
        backups = tuple(map(route, filter(None, (detour, backup))))
        group = connections_of(demand, route(home), backups, dedicated=self.options.backup == "dedicated")
        remembered = tuple(map(route, filter(None, (first, *former)))) if former or first != backup else ()
        return _Description(group, () if backup else tuple(c.id for c in group), remembered)

    def adopt(self, plan: Plan) -> None:
        """Start from a plan that this scheme made, even one from the middle of a failure.

        Raises `BadInput` if an edit has put the connections of one demand on different routes.
        """
        graph, ledger, spectrum = self.graph, self.book.ledger, self.book.spectrum
        if any(plan.pool.get(link.fibres[0], 0) != plan.pool.get(link.fibres[1], 0) for link in plan.network.links):
            ledger.split()
        if spectrum:
            spectrum.begin_with(plan)
        groups: dict[str, list[Connection]] = {}
        for connection in plan.connections:
            groups.setdefault(connection.demand or connection.id, []).append(connection)
        for name, group in groups.items():
            first = group[0]
            if odd := next((c for c in group if (c.route, c.backups) != (first.route, first.backups)), None):
                cause = f'"{odd.id}" does not take the routes of "{first.id}". Give it a "demand" of its own'
                raise BadInput(f"the scheme cannot change this plan: {cause}.")
            demand = Demand(first.source, first.target, len(group), first.one_way, name)
            booking = self._booking(demand, first, plan.remembered.get(name, ()))
            if spectrum:
                spectrum.adopt(demand, group, booking.backup, booking.detour, plan.lighting)
            self.book.add(booking)
        if self.options.backup != "dedicated" and not (spectrum and spectrum.names_detours):
            for fibre, account in zip(graph.fibres, ledger.account, strict=True):
                ledger.hold(account, max(0, plan.pool.get(fibre, 0) - account.lit))
        self._connections = {name: tuple(group) for name, group in groups.items()}
        self._describe_changes()
        # These are worked out now, and not anew in every copy.
        if self.options.reactive:
            self.book.concerned()
        if spectrum:
            spectrum.lighting(self._connections.__getitem__)
        if self.options.backup == "dedicated":
            self._never_protected = frozenset(plan.unprotected)
        self._blank = replace(self._blank.with_demands_of(plan), notes=plan.notes)
        bounded = replace(
            self._blank, bound=plan.bound, bound_on=plan.bound_on, achieved=plan.achieved, optimal=plan.optimal
        )
        self._bounded = self.usage(), bounded

    def _booking(self, demand: Demand, connection: Connection, remembered: tuple[Route, ...]) -> Booking:
        """A lone route that is in use may look like a backup, until `react` says which it is."""
        graph, protected = self.graph, self.options.backup != "none"
        home, *spare = (graph.path(demand.source, route) for route in (connection.route, *connection.backups))
        former = [graph.path(demand.source, route) for route in remembered]
        risks = graph.risks(home).mask if home else 0
        clear = [path for path in (*former[:1], *spare) if home and protected and not graph.touches(path, risks)]
        # A first backup is remembered only when it has stopped being the backup.
        detour = spare.pop(0) if spare and (len(spare) == 2 or spare[0] not in clear or spare == former) else ()
        first = clear[0] if clear else ()
        return Booking(demand, home, spare[0] if spare else (), first, detour, tuple(p for p in former if p != first))

    def react(self, situation: Situation) -> Mapping[str, float]:
        """Plan again after a cut or a repair. Returns the outcome's `reprovisioning` figures."""
        book, options, capacity = self.book, self.options, sum(self.usage())
        relit, news = recover(book, situation)
        figures: dict[str, float] = {"rerouted": count_connections(relit)} if relit else {}
        if news and options.backup == "shared" and (options.reprovision != "none" or not situation.down):
            # Seeded by the failure, so that the result does not depend on what a sweep tried before.
            figures |= reprovision(book, random.Random(repr((options.seed, sorted(situation.down)))))
        book.ledger.trim()
        if not situation.down:
            book.settle()
        if figures:
            after = sum(self.usage())
            figures |= {"added_capacity": after - capacity, "capacity_ratio": after / capacity if capacity else 1.0}
        return figures
