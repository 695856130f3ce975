"""Shares out what a node holds spare: the channels of one outgoing fibre, and its regenerators."""

from collections.abc import Collection, Mapping, Sequence
from itertools import filterfalse

from backhoe_wdm.model.ports import Port

Claim = tuple[str, int]
"""A detour, and how many times it has crossed this fibre already."""

Holdings = dict[Claim, tuple[Port, ...]]

Choices = tuple[int | None, int | None]
"""The channel that a lightpath wants, and the one that it would take next."""


def share_out(
    pool: Sequence[Port],
    before: Holdings,
    unconfirmed: Collection[Port],
    wanted: Sequence[tuple[int, float, Claim, int]],
    tuned: Mapping[Claim, Sequence[Choices]],
) -> Holdings:
    """Give each claim all the channels that it wants, or none.

    Whoever held channels when the step began (`before`) keeps them. The rest are served in the order of `wanted`, which
    is that of modelled time, starting with channels that were free and confirmed so when the step began. The result
    thus does not depend on the order in which messages really arrived, and a live run ends as a virtual one does.

    A claim in `tuned` gets, for each lightpath, a channel named there if one is to be had.
    """
    holdings: Holdings = {}
    if before or unconfirmed:
        holdings = {claim: before[claim] for _, _, claim, width in wanted if len(before.get(claim, ())) == width}
        if len(holdings) == len(wanted):
            return holdings
        used = {*unconfirmed}.union(*before.values())
        left = [*filterfalse(used.__contains__, pool)]
        if unconfirmed or len(holdings) < len(before):
            taken = {*left, *(port for ports in holdings.values() for port in ports)}
            left += [port for port in pool if port not in taken]
    else:
        left = list(pool)
    for _, _, claim, width in wanted:
        if claim not in holdings and width <= len(left):
            if claim in tuned:
                holdings[claim] = take_tuned(left, tuned[claim])
            else:
                holdings[claim] = tuple(left[:width])
                del left[:width]
    return holdings


def take_tuned(left: list[Port], choices: Sequence[Choices]) -> tuple[Port, ...]:
    """Take a channel out of `left` for each lightpath: one of its choices, or else the first."""
    # All first choices before any second, so that no lightpath takes the channel of another in its own detour.
    free: dict[int | None, Port] = {port.channel: port for port in left}
    firsts = [free.pop(first, None) for first, _ in choices]
    seconds = [port or free.pop(second, None) for port, (_, second) in zip(firsts, choices, strict=True)]
    ports = tuple(port or free.pop(next(iter(free))) for port in seconds)
    left[:] = free.values()
    return ports


def share_regenerators(
    pool: Sequence[Port], before: Mapping[Port, Port], outputs: Sequence[Port], taken: Mapping[Port, Port]
) -> dict[Port, Port]:
    """Add to `taken` a regenerator for each of these outputs, in turn, while there are any.

    An output that had one when the step began keeps it. Each mapping is from an output to its regenerator.
    """
    busy = set(taken.values())
    given = dict(taken) | {out: before[out] for out in outputs if out in before and before[out] not in busy}
    busy, used = set(given.values()), set(before.values())
    free = iter(sorted((port for port in pool if port not in busy), key=used.__contains__))
    for out in outputs:
        if out not in given and (regenerator := next(free, None)):
            given[out] = regenerator
    return given
