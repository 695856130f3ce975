"""The demands that are carried, each with its paths, kept in step with the ledger of channels."""

import copy
from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple

from backhoe_controller.planners.paths.graph import Graph
from backhoe_controller.planners.paths.ledger import Account, ChannelLedger
from backhoe_controller.planners.paths.options import PathOptions
from backhoe_controller.planners.paths.pairs import Request
from backhoe_controller.planners.paths.spectrum import Spectrum
from backhoe_wdm.model.fibre_graph import Path
from backhoe_wdm.model.network import Demand


class Booking(NamedTuple):
    """An admitted demand. A path that it lacks is empty."""

    demand: Demand
    home: Path  # its working channels, where it returns after a repair
    backup: Path = ()  # protects the path in use
    first_backup: Path = ()  # the backup to go back to when all is repaired
    detour: Path = ()  # the spare channels that it is using
    former: tuple[Path, ...] = ()  # paths that it has lost, newest first; tried again if it goes dark

    @property
    def in_use(self) -> Path:
        """The path that carries it, unless that is cut."""
        return self.detour or self.home


class _Index(NamedTuple):
    """The bookings as they were at one time, by the links that they would return to."""

    place: Mapping[str, int]
    crossing: Mapping[int, list[str]]  # by the mask of a link, those whose home or first backup takes it


class Book:
    """The bookings, and the channels that they take. It starts empty.

    Attributes:
        spectrum: Names wavelengths and counts regenerators, if the optics call for that. It is kept in step too.
        cut: A mask of the links that were down at the last reaction.
        dark: Their dark fibres.
        changed: The ids of the demands that have changed since the caller last emptied this.
    """

    def __init__(self, graph: Graph, options: PathOptions, spectrum: Spectrum | None = None) -> None:
        self.graph, self.options, self.spectrum = graph, options, spectrum
        # A dedicated backup is a shared one whose channels each serve one connection.
        mas = 1 if options.backup == "dedicated" else options.mas
        self.ledger = ChannelLedger(graph, mas, backups=options.backup != "none")
        self.bookings: dict[str, Booking] = {}
        self.cut = 0
        self.dark: frozenset[int] = frozenset()
        self.changed: dict[str, None] = {}
        self._index: _Index | None = None  # made when it is first needed
        self._noted: set[str] = set()  # with the index: among them are all the bookings that a failure has changed

    @property
    def is_scarce(self) -> bool:
        """Whether a demand can find no room on a route that is up."""
        return self.spectrum is not None or self.graph.has_limits

    def __iter__(self) -> Iterator[Booking]:
        """Yield the bookings as they are now, so that they may be changed meanwhile."""
        return iter(list(self.bookings.values()))

    def copy(self) -> "Book":
        """Return a book that can be changed without changing this one."""
        twin = copy.copy(self)
        twin.ledger, twin.spectrum = self.ledger.copy(), self.spectrum and self.spectrum.copy()
        twin.bookings, twin.changed = self.bookings.copy(), self.changed.copy()
        twin._noted = self._noted.copy()
        return twin

    def become(self, other: "Book") -> None:
        """Go back to the state of a copy, which stays as it is."""
        vars(self).update(vars(other.copy()))

    def note(self, booking: Booking) -> None:
        """Store a booking without touching any channel."""
        name = booking.demand.id
        self.bookings[name], self.changed[name] = booking, None
        self._noted.add(name)

    def concerned(self, cut: int = 0) -> list[Booking]:
        """Return, in order, the bookings that the links in the mask `cut` touch, or that a failure has changed."""
        if self._index is None:
            by_link = defaultdict(list)
            for name, booking in self.bookings.items():
                for fibre in booking.home + booking.first_backup:
                    by_link[self.graph.mask[fibre]].append(name)
            self._index = _Index({name: place for place, name in enumerate(self.bookings)}, by_link)
            self._noted = set(self.bookings)
        place, crossing = self._index
        self._noted = {
            name
            for name in self._noted
            if (b := self.bookings[name]).detour or b.former or b.backup != b.first_backup or not b.home
        }
        names = self._noted.union(*[riders for mask, riders in crossing.items() if mask & cut])
        return list(map(self.bookings.__getitem__, sorted(names, key=place.__getitem__)))

    def admit(self, demand: Demand, cut: int = 0) -> bool:
        """Enter a new demand on the best pair that fits off the links in the mask `cut`. Returns False if none does."""
        for working, backup in Request(self.ledger, demand, cut, self.options, self.spectrum).pairs():
            if not self.spectrum or self.spectrum.add(demand, working, backup):
                self.add(Booking(demand, working, backup, backup))
                return True
        return False

    def add(self, booking: Booking) -> None:
        """Enter a booking and take its channels. The spectrum, if there is one, must already have it."""
        demand = booking.demand
        self.bookings[demand.id], self.changed[demand.id], self._index = booking, None, None
        self.ledger.work(demand, booking.home)
        if booking.detour:
            self.ledger.light(demand, booking.detour)
        if booking.backup:
            self.ledger.reserve(demand, self.graph.risks(booking.in_use), booking.backup)

    def remove(self, name: str) -> None:
        """Strike a demand out, and free all that only it needed."""
        booking = self.bookings.pop(name)
        self.changed[name] = self._index = None
        self._noted.discard(name)
        demand, ledger = booking.demand, self.ledger
        ledger.work(demand, booking.home, -1)
        if booking.backup:
            ledger.trim(ledger.withdraw(demand, self.graph.risks(booking.in_use), booking.backup))
        if booking.detour:
            ledger.light(demand, booking.detour, -1)
            ledger.trim(ledger.along(demand, booking.detour))
        if self.spectrum:
            self.spectrum.remove(name)

    def set_backup(self, name: str, backup: Path) -> None:
        """Replace a backup. The channels of the old one stay held, for others to share, until they are trimmed.

        A backup that cannot be lit is not entered, and the demand is then left with none.
        """
        booking, ledger = self.bookings[name], self.ledger
        if not (backup or booking.backup):
            return
        risks = self.graph.risks(booking.in_use)
        ledger.withdraw(booking.demand, risks, booking.backup)
        if self.spectrum and not self.spectrum.set_backup(name, backup, risks):
            backup = ()
        ledger.reserve(booking.demand, risks, backup)
        self.note(Booking(booking.demand, booking.home, backup, *booking[3:]))

    def replace_backups(self, backups: Mapping[str, Path]) -> None:
        """Install backups that fit together, by the ids of their demands, and hold no more channels than they need."""
        backups = {name: backup for name, backup in backups.items() if backup != self.bookings[name].backup}
        for name in backups:
            self.set_backup(name, ())
        self.ledger.trim()
        for name, backup in backups.items():
            self.set_backup(name, backup)

    def settle(self) -> None:
        """Make the present backups the ones to go back to."""
        for booking in self.concerned() if self._index else self:
            if booking.home and booking.first_backup != booking.backup:
                self.note(booking._replace(first_backup=booking.backup))
                self._index = None

    def set_detour(self, name: str, detour: Path, *, as_it_is: bool = False) -> None:
        """Record that the traffic has moved. Its backup protected the old path, so that goes.

        A detour that cannot be lit is not entered. `as_it_is` is as for `Spectrum.set_detour`.
        """
        if self.bookings[name].backup:
            self.set_backup(name, ())
        booking = self.bookings[name]
        if not (detour or booking.detour):
            return
        if self.spectrum and not self.spectrum.set_detour(name, detour, as_it_is=as_it_is):
            detour = ()
        if booking.detour:
            self.ledger.light(booking.demand, booking.detour, -1)
        if detour:
            self.ledger.light(booking.demand, detour)
        self.note(Booking(*booking[:4], detour, booking.former))

    def leave_home(self, name: str) -> None:
        """Give up a demand's working channels for good."""
        booking = self.bookings[name]
        self.ledger.work(booking.demand, booking.home, -1)
        if self.spectrum:
            self.spectrum.leave_home(name)
        self.note(booking._replace(home=(), first_backup=()))

    def pool_sizes(self) -> list[int]:
        """Return the spare channels of each fibre, whether held or lit."""
        if self.spectrum and self.spectrum.names_detours:
            return self.spectrum.pool_sizes()
        return [account.held + account.lit for account in self.ledger.account]

    def usage(self) -> tuple[int, int]:
        """Return the working and the spare channels, summed over fibres."""
        if self.spectrum and self.spectrum.names_detours and self.options.backup != "dedicated":
            return self.ledger.working, sum(self.spectrum.pool_sizes())
        return self.ledger.working, self.ledger.spare

    def request(self, demand: Demand) -> Request:
        """Return the searches for a demand, off the links that are known to be down."""
        return Request(self.ledger, demand, self.cut, self.options, self.spectrum)

    def home_is_up(self, booking: Booking) -> bool:
        """Tell whether light crosses its working path. A one-way connection needs only its own fibres."""
        if not self.graph.path_mask(booking.home) & self.cut:
            return bool(booking.home)
        return booking.demand.one_way and self.dark.isdisjoint(booking.home)

    def is_up(self, booking: Booking) -> bool:
        """Tell whether light crosses the path in use. A detour needs both fibres, to be set up over."""
        return not self.graph.path_mask(booking.detour) & self.cut if booking.detour else self.home_is_up(booking)

    def unprotected(self) -> list[Booking]:
        """Return the bookings that are up, but have lost their working path or their backup (Zhang et al., IV-A)."""
        return [booking for booking in self.bookings.values() if not booking.backup and self.is_up(booking)]

    def unsure(self) -> set[str]:
        """Return the ids of the demands whose backup lacks a channel or a regenerator after some one failure."""
        unsure = set(self.spectrum.overrun() if self.spectrum else ())
        if self.graph.has_limits and not (self.spectrum and self.spectrum.names_detours):
            for booking in self.vulnerable():
                risks, accounts = self.graph.risks(booking.in_use), self.ledger.along(booking.demand, booking.backup)
                if any(account.need[risk] > account.held for account in accounts for risk in risks.numbers):
                    unsure.add(booking.demand.id)
        return unsure

    def vulnerable(self, short: Set[Account] | None = None) -> list[Booking]:
        """Return the bookings whose backup crosses a fibre that holds fewer channels than backups want there.

        `short` has the accounts of those fibres, if the caller knows them.
        """
        short = set(self.ledger.short()) if short is None else short
        if not short:
            return []
        one_way = {fibre for fibre, account in enumerate(self.ledger.account) if account in short}
        two_way = one_way | {fibre ^ 1 for fibre in one_way}
        return [
            b for b in self.bookings.values() if not (one_way if b.demand.one_way else two_way).isdisjoint(b.backup)
        ]
