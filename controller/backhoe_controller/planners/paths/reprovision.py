"""New backups after a cut, so that the next cut is survived too (Zhang, Zhu and Mukherjee)."""

import random
from collections.abc import Iterable, Set
from itertools import compress

from backhoe_controller.capacity.clock import Clock
from backhoe_controller.planners.paths.allowance import Allowance
from backhoe_controller.planners.paths.book import Book, Booking
from backhoe_controller.planners.paths.ledger import Account
from backhoe_wdm.model.fibre_graph import Path

_ORDERS = 200  # the random orders that the paper's heuristic tries


def reprovision(book: Book, draw: random.Random) -> dict[str, float]:
    """Renew backups by the method that the book's options name. Returns the figures for the outcome, if any."""
    options = book.options
    overrun = [book.bookings[name] for name in book.spectrum.overrun()] if book.spectrum else []
    short = set(book.ledger.short())
    unprotected, vulnerable = book.unprotected(), book.vulnerable(short)
    vulnerable += [booking for booking in overrun if booking not in vulnerable]
    if not unprotected and not vulnerable:
        return {}
    old, total = book.bookings.copy(), count_connections(book)
    for booking in overrun:  # unlike a channel that is only counted, a named one cannot be replaced by the next
        book.set_backup(booking.demand.id, ())
    figures: dict[str, float] = {}
    if options.reprovision in ("gbr", "gbr-ilp"):
        tried = _contending(book) if options.variant == "paper" else list(_minimal(book, draw, short))
        proven = _rearrange(book, draw)
        figures |= {"optimal": int(proven)} if options.reprovision == "gbr-ilp" else {}
        unsafe = set(_contending(book))
        changed = [name for name, booking in book.bookings.items() if booking.backup != old[name].backup]
        renewed = {name: name not in unsafe for name in (*tried, *changed)}
    else:
        renewed = _minimal(book, draw, short)
    succeeded = count_connections(old[name] for name, success in renewed.items() if success)
    return figures | {
        "unprotected": count_connections(unprotected),
        "vulnerable": count_connections(vulnerable),
        "vulnerability": count_connections(vulnerable) / total,
        "reprovisioned": succeeded,
        "selected": count_connections(booking for booking in vulnerable if booking.demand.id in renewed),
        "success_rate": succeeded / count_connections(old[name] for name in renewed),
        "unprotected_after": count_connections(book.unprotected()),
        "vulnerability_after": count_connections(book.vulnerable()) / total,
    }


def count_connections(bookings: Iterable[Booking]) -> int:
    """Return how many connections these bookings stand for: one for each channel of each demand."""
    return sum([booking.demand.channels for booking in bookings])


def _contending(book: Book) -> list[str]:
    return [booking.demand.id for booking in book.unprotected() + book.vulnerable()]


def _renew(book: Book, booking: Booking, short: Set[Account]) -> bool:
    """Give the demand the cheapest backup that is sure of its channels. Failing that, it keeps what it had.

    Where no fibre has a limit, an account cannot fall short here. So only those that were `short` are topped up.
    """
    name, ledger = booking.demand.id, book.ledger
    book.set_backup(name, ())
    book.set_backup(name, book.request(booking.demand).backup(booking.in_use) or ())
    if backup := book.bookings[name].backup:
        accounts = ledger.along(booking.demand, backup)
        ledger.top_up(accounts if book.graph.has_limits else short & {*accounts})
    else:
        book.set_backup(name, booking.backup)
    return bool(backup)


def _minimal(book: Book, draw: random.Random, short: set[Account]) -> dict[str, bool]:
    """MBR, Algorithm 1: renew every unprotected demand, then vulnerable ones until none is left untried.

    `short` has every account that is short. Gives the demands that were tried, and whether each got a backup.
    """
    policy, ledger = book.options.policy, book.ledger
    tried = {booking.demand.id: _renew(book, booking, short) for booking in book.unprotected()}
    short = set(ledger.short(None if book.graph.has_limits else short))
    # Each waiting demand has a mask of the accounts that are still short on its backup.
    bit = {account: 1 << n for n, account in enumerate(short)}
    waiting = [booking for booking in book.vulnerable(short) if booking.demand.id not in tried]
    masks = [sum([bit[account] for account in short.intersection(ledger.along(b.demand, b.backup))]) for b in waiting]
    while waiting:
        if policy == "random":
            chosen = draw.randrange(len(waiting))
        else:
            scores = [len(b.backup) for b in waiting] if policy == "lb" else list(map(int.bit_count, masks))
            chosen = scores.index(max(scores))
        booking, _ = waiting.pop(chosen), masks.pop(chosen)
        name = booking.demand.id
        tried[name] = _renew(book, booking, short)
        touched = short.intersection(ledger.along(booking.demand, booking.backup + book.bookings[name].backup))
        if mended := touched.difference(ledger.short(touched)):
            short -= mended
            masks = list(map((~sum(map(bit.__getitem__, mended))).__and__, masks))
            waiting, masks = list(compress(waiting, masks)), list(filter(None, masks))
    ledger.trim()
    return tried


def _rearrange(book: Book, draw: random.Random) -> bool:
    """GBR (V): reroute every backup to hold the fewest channels. True if they are proven to hold the fewest."""
    from backhoe_controller.planners.paths.tighten import Tightener

    options, allowance = book.options, _allowance(book)
    contending = book.vulnerable()
    for booking in contending:
        book.set_backup(booking.demand.id, ())
    book.ledger.trim()
    if options.variant == "paper":
        _best_of_random_orders(book, draw, allowance)
    else:
        _fill(book, book.unprotected())
        tightener = Tightener(book, draw, allowance)
        tightener.harden()
        tightener.shorten()
        _install(book, tightener.backups())
    proven = False
    if options.reprovision == "gbr-ilp":
        from backhoe_controller.planners.paths.ilp import least_backups

        backups, optimal = least_backups(book)
        proven = _install(book, backups) and optimal and not book.unprotected()
        if backups and not book.spectrum:
            tightener = Tightener(book, draw, _allowance(book))
            tightener.shorten()
            book.replace_backups(tightener.backups())
    for booking in contending:  # a backup that may find its channels taken is still better than none
        if not book.bookings[booking.demand.id].backup:
            book.set_backup(booking.demand.id, booking.backup)
    return proven


def _allowance(book: Book) -> Allowance:
    """At a cut even a `time_limit` is only counted, so that a live lab and a sweep do the same on any machine."""
    return Allowance(Clock(book.options.time_limit, counted=True), len(book.graph.network.links), backstop=2)


def _install(book: Book, backups: dict[str, Path]) -> bool:
    """Install backups that were chosen by counting channels, unless some of them then cannot be lit."""
    saved = book.copy() if book.spectrum else None
    book.replace_backups(backups)
    if saved and len(book.unprotected()) > len(saved.unprotected()):
        book.become(saved)
        return False
    _fill(book, book.unprotected())
    return True


def _best_of_random_orders(book: Book, draw: random.Random, allowance: Allowance) -> None:
    """The paper's heuristic: route all the backups afresh in each of many orders, and keep the cheapest result."""
    for booking in book:
        book.set_backup(booking.demand.id, ())
    book.ledger.trim()
    bookings, best = book.unprotected(), None
    for _ in range(max(1, min(_ORDERS, allowance.searches // max(1, len(bookings))))):
        trial = book.copy()
        _fill(trial, draw.sample(bookings, len(bookings)))
        score = count_connections(trial.unprotected()), trial.usage()[1]
        if best is None or score < best[0]:
            best = score, trial
    assert best
    book.become(best[1])


def _fill(book: Book, bookings: Iterable[Booking]) -> None:
    short = set(book.ledger.short())
    for booking in bookings:
        _renew(book, booking, short)
