"""Places the fixed regenerators that noise calls for: on working routes, standby routes and cycles.

Each run of hops that is too noisy is a window, and needs a regenerator at one of its gates. The fewest that serve all
windows is a hitting-set problem. It is solved greedily, and then exactly for one lightpath or cycle at a time.

The two directions of a connection are regenerated at the same sites. So a gate and its twin are chosen as one, and the
first of them stands for both.
"""

import heapq
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from itertools import groupby

from backhoe_controller.capacity.light.courses import Course, windows
from backhoe_controller.capacity.light.room import Room
from backhoe_controller.capacity.light.survey import Survey

Window = tuple[int, ...]

ROUNDS = 4


def place_fixed(survey: Survey, courses: Sequence[Course], kept: Collection[int], room: Room) -> set[int]:
    """Return the gates that get a regenerator, beyond those `kept`. `room` is left as it was.

    If the room is too small, courses are served by rank, and in each rank the connections that need fewest go first.
    """
    wanted: dict[int, list[Window]] = {}
    kept = set(kept)

    @cache  # the lightpaths on one cycle have most of their windows in common
    def choices(window: Window) -> Window:
        """The gates that stand for those of the window whose site has room."""
        pairs = map(survey.both_ways, window)
        return tuple(sorted(gates[0] for gates in pairs if len(gates) <= room.at(survey.site(gates[0]))))

    def both_ways(gates: Iterable[int]) -> set[int]:
        return {each for gate in gates for each in survey.both_ways(gate)} - kept

    for place, course in enumerate(courses):
        if not survey.reach.feasible(course.links):
            open_windows = list(map(choices, filter(kept.isdisjoint, windows(survey, course))))
            if open_windows and all(open_windows):  # otherwise nothing can save the course
                wanted[place] = open_windows
    best = _HittingSet(survey, (window for each in wanted.values() for window in each)).solve()
    if room.holds(Counter(map(survey.site, both_ways(best)))):
        return both_ways(best)

    chosen: set[int] = set()
    served: list[Window] = []
    room = room.copy()
    by_need = sorted(wanted, key=lambda place: (courses[place].rank, courses[place].connection))
    needs = [
        (rank, [window for place in places for window in wanted[place]])
        for (rank, _), places in groupby(by_need, lambda place: (courses[place].rank, courses[place].connection))
    ]
    for _, need in sorted(needs, key=lambda need: (need[0], len(_pierce(need[1])))):
        # The gates of the best placement are those that serve many courses, so they are tried first.
        for preferred in (best, ()):
            if (more := _serve(survey, need, chosen, preferred, room)) is not None:
                room.take(map(survey.site, both_ways(more)))
                chosen.update(more)
                served += need
                break
    return both_ways(_HittingSet(survey, served).trim(chosen))


def _serve(
    survey: Survey, need: Iterable[Window], chosen: set[int], preferred: Collection[int], room: Room
) -> list[int] | None:
    """The gates to add so that these windows are served, or None if there is no room for them."""
    more: list[int] = []
    sites: Counter[str] = Counter()

    def fits(gate: int) -> bool:
        site = survey.site(gate)
        return len(survey.both_ways(gate)) <= min(room.sites[site] - sites[site], room.total - sites.total())

    for window in need:
        if chosen.isdisjoint(window) and not any(gate in more for gate in window):
            free = [gate for gate in window if fits(gate)]
            if not free:
                return None
            more.append(next((gate for gate in reversed(free) if gate in preferred), free[-1]))
            sites[survey.site(more[-1])] += len(survey.both_ways(more[-1]))
    return more


def _pierce(windows: Iterable[Window], place: Callable[[int], int] = int) -> set[int]:
    """Take the last gate of whichever window ends first, and so on. For windows along one line, that is the fewest.

    `place` tells how far along the line a gate is.
    """
    chosen: set[int] = set()
    for window in sorted(windows, key=lambda window: max(map(place, window))):
        if chosen.isdisjoint(window):
            chosen.add(max(window, key=place))
    return chosen


class _HittingSet:
    def __init__(self, survey: Survey, windows: Iterable[Window]) -> None:
        self._survey = survey
        self._lanes = [lane for lane in survey.lanes if lane]
        self._starts = [lane.start for lane in self._lanes]
        self._windows = list(dict.fromkeys(windows))
        self._hits = [0] * len(self._windows)
        self._chosen: set[int] = set()
        self._serves: defaultdict[int, list[int]] = defaultdict(list)
        for number, window in enumerate(self._windows):
            for gate in set(window):
                self._serves[gate].append(number)

    def solve(self) -> set[int]:
        queue = sorted((-len(served) / self._cost(gate), gate) for gate, served in self._serves.items())
        while queue:
            promised, gate = heapq.heappop(queue)
            gain = sum(not self._hits[window] for window in self._serves[gate]) / self._cost(gate)
            if gain == -promised:
                self._set([gate], 1)
            elif gain:
                heapq.heappush(queue, (-gain, gate))
        for _ in range(ROUNDS):
            before = len(self._chosen)
            for lane in sorted({bisect_right(self._starts, gate) - 1 for gate in self._chosen}):
                self._redo(self._lanes[lane])
            if len(self._chosen) == before:
                break
        return self.trim(())

    def _cost(self, gate: int) -> int:
        return len(self._survey.both_ways(gate))

    def trim(self, more: Iterable[int]) -> set[int]:
        """Add these gates, and then leave out each that the others make needless."""
        self._set(more, 1)
        for gate in sorted(self._chosen):
            if all(self._hits[window] > 1 for window in self._serves[gate]):
                self._set([gate], -1)
        return self._chosen

    def _set(self, gates: Iterable[int], change: int) -> None:
        for gate in gates:
            (self._chosen.add if change > 0 else self._chosen.remove)(gate)
            for window in self._serves[gate]:
                self._hits[window] += change

    def _redo(self, lane: range) -> None:
        """Place one lane's regenerators afresh, with all others where they are.

        A cycle has no first gate. But some gate of its smallest window must be chosen, and from there it is a line.
        """
        old = [gate for gate in lane if gate in self._chosen]
        self._set(old, -1)
        unserved = {number for gate in old for number in self._serves[gate] if not self._hits[number]}
        arcs = sorted({tuple(filter(lane.__contains__, self._windows[number])) for number in unserved})
        options = [old if arcs else []]
        for first in min(arcs, key=len, default=()):
            place = {gate: (gate - first) % len(lane) for gate in lane}
            options.append([first, *_pierce([arc for arc in arcs if first not in arc], place.__getitem__)])
        # Of equally few, those that serve the most windows may make other lanes' needless.
        self._set(min(options, key=lambda gates: (len(gates), -sum(len(self._serves[gate]) for gate in gates))), 1)
