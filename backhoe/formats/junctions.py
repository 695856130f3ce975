"""Where a map's lines meet its sites and one another. Lines that only cross do not meet."""

import bisect
import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Hashable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from backhoe.formats.draft import JOIN_KM
from backhoe_wdm.model.sheet import SAME_KM, Sheet
from backhoe_wdm.model.sphere import Course, Point

_CROWDED = 0.1  # among close sites, what is near one is within this share of the way to the next
_MISS, _MISS_KM = 0.05, 10.0  # an end that is drawn by hand may miss its site by this share of its line, up to this


class Stretch(NamedTuple):
    """A course from `a` to `b`, which are sites or junctions. `drawn` gives the lines along it, and the km of each."""

    a: Point
    b: Point
    course: Course
    drawn: list[tuple[int, float]]


class _Stop(NamedTuple):
    along: float
    node: Point
    off: float  # how far the node may be from this place on the line


class _Groups(dict[Point, Point]):
    """Nodes that have been put together. Each leads to the one that stands for its group."""

    def root(self, node: Point) -> Point:
        while node in self:
            self[node], node = self.get(self[node], self[node]), self[node]
        return node


def joined(parts: list[Stretch], sites: Sequence[Point], join_km: float) -> list[Stretch]:
    """The stretches between sites and junctions that these parts of lines make, in the order of their lines."""
    miss_km = _MISS_KM if join_km >= JOIN_KM else join_km
    # A line's own parts go first: two lines that are both broken where they cross still only cross.
    parts = _merged(parts, lambda end, part: (end, part.drawn[0][0]))
    sheet = Sheet([part.course for part in parts])
    if sites:  # then pieces of several lines, or each short one beside a site would run from that site to itself
        ends = [
            (end, min(miss_km, _MISS * km)) for part, km in zip(parts, sheet.lengths, strict=True) for end in part[:2]
        ]
        gaps = sheet.nearest(sheet.points([end for end, _ in ends]), sheet.points(sites))[1]
        far = {end for (end, miss), km in zip(ends, gaps, strict=True) if km > miss}
        if len(whole := _merged(parts, lambda end, _: end in far and end)) < len(parts):
            parts, sheet = whole, Sheet([part.course for part in whole])
    stops = _settled(*_stops(parts, sheet, sites, join_km, miss_km), set(sites))
    _close_gaps(stops, sheet, join_km)
    cut = [each for n, part in enumerate(parts) for each in _cut(part, n, stops[n], sheet)]
    lines = defaultdict(set)
    for each in cut:
        for end, (line, _) in ((each.a, each.drawn[0]), (each.b, each.drawn[-1])):
            lines[end].add(line)
    # On a map with no points, the ends of its lines are all the sites that there are.
    through = {end for end, met in lines.items() if sites or len(met) == 1}.difference(sites)
    return sorted(
        _merged(cut, lambda end, _: end in through and end), key=lambda each: min(line for line, _ in each.drawn)
    )


def _merged(parts: list[Stretch], joint: Callable[[Point, Stretch], Hashable]) -> list[Stretch]:
    """Make one stretch of two wherever their ends, and no third, have the same `joint`. False is no joint."""
    tips = ((end, part) for part in parts for end in (part.a, part.b))
    ends = [joint(end, part) or n for n, (end, part) in enumerate(tips)]
    if 2 not in Counter(ends).values():
        return parts
    # shapely merges a diagram, in which each joint is at (x, 1) and part n runs from (n, 0) to (n, -1).
    x = {end: n for n, end in enumerate(ends)}
    diagram = [[(x[ends[2 * n]], 1), (n, 0), (n, -1), (x[ends[2 * n + 1]], 1)] for n in range(len(parts))]
    found = []
    for chain in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(np.array(diagram)))):
        steps = shapely.get_coordinates(chain)[1::3].astype(int).tolist()
        run = [_reversed(parts[n]) if backwards else parts[n] for n, backwards in steps]
        course = tuple(point for point, _ in itertools.groupby(point for part in run for point in part.course))
        drawn = [share for part in run for share in part.drawn]
        found.append((min(steps), Stretch(run[0].a, run[-1].b, course if course[1:] else course * 2, drawn)))
    return [stretch for _, stretch in sorted(found)]


def _reversed(part: Stretch) -> Stretch:
    return Stretch(part.b, part.a, part.course[::-1], part.drawn[::-1])


def _stops(
    parts: list[Stretch], sheet: Sheet, sites: Sequence[Point], join_km: float, miss_km: float
) -> tuple[list[list[_Stop]], dict[_Stop, Point]]:
    """Each line's stops from end to end, and for an end that is at no site, the site that it may have missed."""
    spots, tips = sheet.points(sites), sheet.points([end for part in parts for end in part[:2]])
    slack = _CROWDED * sheet.nearest(spots, spots, but_itself=True)[1]
    inner, ends, missed = defaultdict(list), [], {}
    for site, feet in zip(sites, sheet.feet(spots, np.minimum(sheet.gaps(spots) + slack, join_km)), strict=True):
        for foot in feet:
            inner[foot.line].append(_Stop(foot.along, site, foot.off))
    nearest, to_site = sheet.nearest(tips, spots)
    # A short spur is near the line that it starts from all the way.
    near = sheet.feet(tips, np.minimum(np.repeat(sheet.lengths, 2) / 2, to_site).clip(max=join_km))
    for end, (n, km, feet) in enumerate(zip(nearest, to_site.tolist(), near, strict=True)):
        line, length = end // 2, sheet.lengths[end // 2]
        along, room = end % 2 * length, slack[n] if sites else np.inf
        feet = [f for f in feet if f.line != line or abs(f.along - along) > min(length / 4, 2 * join_km) + SAME_KM]
        if sites and km <= min(join_km, feet[0].off + room if feet else np.inf) + SAME_KM:
            stop = _Stop(along, sites[n], km)
        else:
            node = sheet.part(feet[0].line, feet[0].along, feet[0].along)[0] if feet else parts[line].course[-(end % 2)]
            stop = _Stop(along, node, min(join_km, _MISS * length, room))
        ends.append(stop)
        for foot in (foot for foot in feet if foot.off <= 2 * feet[0].off + SAME_KM):
            inner[foot.line].append(_Stop(foot.along, stop.node, max(foot.off, stop.off)))
        if km <= min(miss_km, _MISS * length):
            missed[stop] = sites[n]
    return [[ends[2 * n], *sorted(inner[n]), ends[2 * n + 1]] for n in range(len(parts))], missed


def _settled(lines: list[list[_Stop]], missed: dict[_Stop, Point], sites: Container[Point]) -> list[list[_Stop]]:
    """Make one node of stops that are close together on a line. Two sites are never made one."""
    same = _Groups()

    def close(one: _Stop, other: _Stop) -> bool:
        return abs(one.along - other.along) <= max(one.off, other.off) + SAME_KM

    for one, other in (pair for stops in lines for pair in itertools.pairwise(stops) if close(*pair)):
        kept, gone = sorted((same.root(one.node), same.root(other.node)), key=lambda node: node not in sites)
        if gone != kept and gone not in sites:
            same[gone] = kept
    found, votes = [], defaultdict(set)
    for first, *inner, last in lines:
        inner = [s for s in inner if not any(close(s, end) and same.root(end.node) in sites for end in (first, last))]
        runs = itertools.groupby([first, *inner, last], key=lambda stop: same.root(stop.node))
        best = [min(run, key=lambda stop: (stop.node not in sites, stop.off)) for _, run in runs]
        found.append([first, *best[1:-1], last])
        for stop in found[-1]:
            votes[same.root(stop.node)].add(missed.get(stop))
    same |= {node: site for node, (site, *others) in votes.items() if site and not others and node not in sites}
    return [[stop._replace(node=same.root(stop.node)) for stop in stops] for stops in found]


def _close_gaps(lines: list[list[_Stop]], sheet: Sheet, join_km: float) -> None:
    """Join a dead end to a near line that it cannot reach otherwise, as when each ends at its own point in a yard."""
    pieces, links = _Groups(), [(a.node, b.node) for stops in lines for a, b in itertools.pairwise(stops)]
    for a, b in links:
        if pieces.root(a) != pieces.root(b):
            pieces[pieces.root(a)] = pieces.root(b)
    degree = Counter(node for link in links for node in link)
    dead = {end.node: stops[-1].along for stops in lines for end in (stops[0], stops[-1]) if degree[end.node] == 1}
    near = sheet.feet(sheet.points(list(dead)), np.minimum(_MISS * np.array(list(dead.values())), join_km))
    for (off, line, along), node in sorted((foot, n) for n, feet in zip(dead, near, strict=True) for foot in feet):
        if (mine := pieces.root(node)) != (its := pieces.root(lines[line][0].node)):
            pieces[mine] = its
            before = sum(stop.along <= along + SAME_KM for stop in lines[line]) if along > SAME_KM else 0
            lines[line].insert(before, _Stop(along, node, off))


def _cut(part: Stretch, line: int, stops: list[_Stop], sheet: Sheet) -> list[Stretch]:
    """The part from each stop to the next. A stop beside a joint is at the joint, so no link has a sliver of a line."""
    joints = [0.0, *itertools.accumulate(km for _, km in part.drawn)]
    at = [stop.along for stop in stops]
    for n, stop in enumerate(stops[1:-1], 1):
        after = bisect.bisect(joints, stop.along, 1, len(joints) - 1)
        joint = min(joints[after - 1 : after + 1], key=lambda km: abs(km - stop.along))
        if abs(joint - stop.along) <= 2 * stop.off + SAME_KM and at[n - 1] + SAME_KM < joint < at[n + 1] - SAME_KM:
            at[n] = joint
    found = []
    for (a, start), (b, end) in itertools.pairwise(zip(stops, at, strict=True)):
        first, last = (bisect.bisect(joints, km, 1, len(joints) - 1) - 1 for km in (start + SAME_KM, end - SAME_KM))
        pieces = range(first, max(first, last) + 1)
        drawn = [(part.drawn[n][0], max(0, min(end, joints[n + 1]) - max(start, joints[n]))) for n in pieces]
        found.append(Stretch(a.node, b.node, sheet.part(line, start, end), drawn))
    return found
