"""An outcome's outages as rows of bars, for the dashboard and the sequence diagram."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from backhoe.lab.observe.narration import duration
from backhoe.plant.outcome import Outage


class Bar(NamedTuple):
    """One outage. Its times are those of an `Outage`."""

    from_ms: float
    to_ms: float | None
    height: float = 1.0  # the part of its row's connections that are dark, in a row that sums several up


class OutageRow(NamedTuple):
    """Connections with their outages."""

    connections: tuple[str, ...]
    bars: tuple[Bar, ...]
    label: str
    length: str  # how long they were dark in all


def outage_rows(outages: Iterable[Outage]) -> list[OutageRow]:
    """Return a row for each set of connections that have the same outages: those still dark, then the longest."""
    own: dict[str, list[Bar]] = {}
    for outage in outages:
        own.setdefault(outage.connection, []).append(Bar(outage.from_ms, outage.to_ms))
    alike: dict[tuple[Bar, ...], list[str]] = {}
    for connection, bars in own.items():
        alike.setdefault(tuple(bars), []).append(connection)
    rows = []
    for same, ids in sorted(alike.items(), key=lambda row: (-_dark_ms(row[0]), row[0][0].from_ms)):
        label = ids[0] if len(ids) == 1 else f"{len(ids):,} alike"
        length = "still dark" if same[-1].to_ms is None else duration(_dark_ms(same))
        rows.append(OutageRow(tuple(ids), same, label, length))
    return rows


def at_most(rows: Sequence[OutageRow], most: int) -> list[OutageRow]:
    """Return no more than `most` rows. If there are more, the last shows how many of the rest are dark at each time."""
    if len(rows) <= most:
        return list(rows)
    rest, changes = rows[most - 1 :], Counter[float]()
    for row in rest:
        for bar in row.bars:
            changes[bar.from_ms] += len(row.connections)
            changes[math.inf if bar.to_ms is None else bar.to_ms] -= len(row.connections)
    ids, bars, dark = tuple(id for row in rest for id in row.connections), [], 0
    for begin, end in pairwise(sorted(changes)):
        if dark := dark + changes[begin]:
            bars.append(Bar(begin, None if end == math.inf else end, dark / len(ids)))
    length = "some dark" if bars and bars[-1].to_ms is None else f"≤ {rest[0].length}"
    return [*rows[: most - 1], OutageRow(ids, tuple(bars), f"{len(ids):,} others", length)]


def _dark_ms(bars: Iterable[Bar]) -> float:
    return round(sum(math.inf if bar.to_ms is None else bar.to_ms - bar.from_ms for bar in bars), 3)
