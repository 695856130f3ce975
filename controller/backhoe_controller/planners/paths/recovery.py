"""Brings the book into line with what the nodes did about a cut or a repair, and finds routes for what is dark."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from backhoe_controller.plan.online import Situation
from backhoe_controller.planners.paths.book import Book, Booking
from backhoe_wdm.model.fibre_graph import Path

_FORMER = 3  # lost paths that a demand remembers


class Recovery(NamedTuple):
    """What `recover` did."""

    relit: list[Booking]  # the dark demands that the controller has found a path for
    news: bool  # whether the links that are down, or any booking, changed


def recover(book: Book, situation: Situation) -> Recovery:
    """Follow the nodes, light what can be lit, and give back the first backups of demands that are home again."""
    options, was_cut = book.options, book.cut
    # Only a demand that has left its home can lose its last channels to another. See `_keep_ways_back`.
    saved = book.copy() if not options.revertive and book.is_scarce else None
    barred: set[str] = set()
    while True:
        concerned = follow(book, situation, revertive=options.revertive)
        dark = [old for old in concerned if not book.is_up(book.bookings[old.demand.id])]
        relit = _relight(book, [old for old in dark if old.demand.id not in barred], anywhere=options.restore)
        if not options.revertive:
            _leave_homes(book, (old.demand.id for old in relit))
        intruders = _keep_ways_back(book, concerned)
        if not (saved and intruders):
            break
        barred.add(intruders[-1])
        book.become(saved)
        detoured = {name: route for name, route in situation.detoured.items() if name not in barred}
        situation = replace(situation, detoured=detoured)
    _reinstate(book, concerned)
    if not options.restore:
        _remember(book, concerned)
    return Recovery(relit, book.cut != was_cut or any(book.bookings[old.demand.id] != old for old in concerned))


def follow(book: Book, situation: Situation, *, revertive: bool) -> list[Booking]:
    """Record where the traffic is now, and strike out the backups that are spent or broken.

    Returns, as they were before, the bookings that may need more done. The rest are untouched by any failure, or
    stay on the detour that they had.
    The pools keep their size, so what a detour has taken is no longer held for others (Zhang et al., Algorithm 1, 1).
    """
    graph = book.graph
    dark = situation.dark or [fibre for link in situation.down for fibre in graph.network.link[link].fibres]
    book.cut, book.dark = graph.cut_mask(situation.down), frozenset(graph.number[fibre] for fibre in dark)
    cut, mask, concerned, moved = book.cut, graph.path_mask, [], {}
    for booking in book.concerned(cut):
        name, detour, at_home = booking.demand.id, Path(), book.home_is_up(booking)
        if not at_home:
            # With no home to fall back to, a demand stays on its detour until the nodes report another.
            reported = situation.detoured.get(name)
            detour = graph.path(booking.demand.source, reported) if reported else () if booking.home else booking.detour
            if detour and mask(detour) & cut:
                detour = ()
        if detour != booking.detour or not (detour or at_home):
            if detour:
                moved[name] = detour
            book.set_detour(name, ())  # all leave before any arrives: one may have taken the channels of another
        elif booking.backup and mask(booking.backup) & cut:
            book.set_backup(name, ())
        elif detour and not booking.former and (revertive or not booking.home):
            continue
        concerned.append(booking)
    # Only those that have lost their wavelength to another are given a new one, once the rest have theirs.
    for name, detour in moved.items():
        book.set_detour(name, detour, as_it_is=True)
    for name, detour in moved.items():
        if not book.bookings[name].detour:
            book.set_detour(name, detour)
    if not revertive:
        _leave_homes(book, (booking.demand.id for booking in concerned))
    return concerned


def _leave_homes(book: Book, names: Iterable[str]) -> None:
    """Free the working channels of those of these demands that are on a detour.

    One whose detour leaves out some of its connections keeps them, since only a repair can light those again.
    """
    for name in names:
        booking = book.bookings[name]
        if booking.detour and booking.home and not (book.spectrum and book.spectrum.is_partly_lit(name)):
            book.leave_home(name)


def _relight(book: Book, dark: list[Booking], *, anywhere: bool) -> list[Booking]:
    """Put dark bookings on a path that they have had, or with `anywhere` on any path. Returns those that were lit.

    Traffic comes before reservations: where no route is free, it takes channels that are held for backups.
    """
    # Where nothing is reserved and nothing can be full, it makes no difference which channels a detour takes.
    lit, sparing = [], book.is_scarce or book.options.backup != "none"
    for booking in dark:
        demand = booking.demand
        for path in filter(None, _ways_to_try(book, booking, anywhere=anywhere)):
            for account in book.ledger.along(demand, path) if sparing else ():
                book.ledger.hold(account, account.held + demand.channels)
            book.set_detour(demand.id, path)
            if book.bookings[demand.id].detour:
                lit.append(booking)
                break
    return lit


def _ways_to_try(book: Book, booking: Booking, *, anywhere: bool) -> Iterator[Path | None]:
    # Its own detour comes first even so. That may be lit after all, and its report lost with a stopped agent.
    own = (booking.detour,) if anywhere else (booking.detour, booking.backup, booking.first_backup, *booking.former)
    if any(own):
        price = book.ledger.working_price(booking.demand, book.cut, or_held=True)
        yield from (path for path in own if math.inf not in map(price, path))
    if anywhere and not book.is_scarce:
        node, demand = book.graph.node, booking.demand
        yield book.graph.shortest_round(node[demand.source], node[demand.target], book.cut, booking.in_use)
    elif anywhere:
        yield book.request(booking.demand).detour()
        yield book.request(booking.demand).detour(or_held=True)


def _keep_ways_back(book: Book, concerned: list[Booking]) -> list[str]:
    """Book the cut detour of each dark demand that has no home again, so that its repair always lights the demand.

    Returns the demands that have just moved onto what such a demand needs, if there is too little for both. That may
    also be the detour which the controller has only just given it.
    """
    stranded = [old for old in concerned if not old.home and not book.bookings[old.demand.id].detour]
    for old in stranded:
        book.set_detour(old.demand.id, old.detour)
    if book.options.revertive or not book.is_scarce:
        return []
    along = book.ledger.along
    moved = [now for old in concerned if (now := book.bookings[old.demand.id]).detour not in ((), old.detour)]
    refused = [old for old in stranded if old.detour and not book.bookings[old.demand.id].detour]
    lacking = {account for now in moved for account in along(now.demand, now.detour) if account.held + account.free < 0}
    lacking.update(account for old in refused for account in along(old.demand, old.detour))
    intruders = [now for now in moved if not lacking.isdisjoint(along(now.demand, now.detour))]
    if refused and not intruders:
        intruders = moved  # it lacks a regenerator, which any of them may have taken
    return [now.demand.id for now in intruders]


def _remember(book: Book, concerned: list[Booking]) -> None:
    for old in concerned:
        now = book.bookings[old.demand.id]
        had = () if book.home_is_up(now) else (old.detour, old.backup, old.home, *old.former)
        has = ((), now.home, now.detour, now.backup, now.first_backup)
        former = tuple(path for path in dict.fromkeys(had) if path not in has)[:_FORMER]
        if former != now.former:
            book.note(now._replace(former=former))


def _reinstate(book: Book, concerned: list[Booking]) -> None:
    """Give demands at home their first backups again: all once nothing is cut, until then those that have none."""
    due = [
        now
        for now in (book.bookings[old.demand.id] for old in concerned)
        if now.first_backup not in ((), now.backup)
        and not (now.detour or (book.cut and now.backup))
        and book.home_is_up(now)
        and not book.graph.touches(now.first_backup, book.cut)
    ]
    for booking in due:
        book.set_backup(booking.demand.id, ())
    if not book.cut:
        book.ledger.trim()
    for booking in due:
        book.set_backup(booking.demand.id, booking.first_backup)
    if not book.cut:
        book.ledger.top_up()
