"""The spare that link detours need, kept up to date while their routes change one link at a time.

`capacity/spare.py` sizes a finished plan. A search needs the same figure thousands of times a second, so this table
holds it by numbers and works out only what a change touches. Both follow the same rules of `capacity/`.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from backhoe_controller.capacity.detouring import Way, choose, follow
from backhoe_controller.capacity.failures import worst_sum
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.protection import Stretch
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.fibre_graph import FibreGraph, Path
from backhoe_wdm.model.network import Network

Loads = dict[int, int]
"""Channels by place. A place is a fibre's number, or a link's if both its fibres always carry the same."""


@dataclass(slots=True)
class BackupChoice:
    """The routes of one link's backup, or of one detour round a node, and the lightpaths that take them."""

    stretch: Stretch
    link: int  # whose cut calls for it
    ways: tuple[Way, ...]
    out: int
    back: int = 0  # the lightpaths that take the same routes the other way


class Effect(NamedTuple):
    """What a link's detours carry when it is cut alone, and in each failure in which they meet others."""

    alone: Loads
    crossed: int  # the links under its first routes, as bits
    failures: dict[int, tuple[Loads, int]]  # for each, the loads and the number of detours that do not arrive


class Score(NamedTuple):
    """How good a set of routes is. Less is better, and an earlier figure outweighs a later one."""

    lost: int  # detours that do not arrive, over all survivable failures
    over: int  # channels beyond those that links have
    spare: int


class SpareTable:
    """The plan's detours over the links of `network`, and what each fibre needs for them.

    To change a link's routes, `remove` the link, set the `ways` of its `choices`, and `add` their `effect`.
    With `directed`, the two fibres of a link are kept apart even if they carry the same.
    """

    def __init__(self, plan: Plan, network: Network, *, directed: bool = False) -> None:
        self.plan, self.network, self.mode = plan, network, plan.link_mode
        self.graph = graph = FibreGraph(network, sorted(network.node))
        working, links = plan.working, range(len(network.links))
        even = all(working[link.fibres[0]] == working[link.fibres[1]] for link in network.links)
        self.shift = int(even and not directed and not plan.protects_nodes)
        """`fibre >> shift` is a fibre's place."""
        self.choices: list[list[BackupChoice]] = [[] for _ in links]
        """For each link, its backup and then the node detours that its cut calls for."""
        self._read(plan)
        self.all_choices = [choice for each in self.choices for choice in each]
        self.series = [1 << link for link in links]
        """For each link, as bits: itself, and the links with which it is a two-link cut."""
        for group in Cuts(network).series:
            bits = sum(1 << self.number(id) for id in group)
            for id in group:
                self.series[self.number(id)] = bits
        self.spans = [[self.number(id) for id in ids] for ids in network.spans.values() if len(ids) > 2]
        """The links of each span that is more than a pair."""
        # Each failure of many links: its links, and whether it is a node's.
        self._groups = [(span, False) for span in self.spans]
        if plan.protects_nodes:
            self._groups += [([fibre >> 1 for fibre, _ in leaving], True) for leaving in graph.leaving]
        self._groups_of: defaultdict[int, list[int]] = defaultdict(list)
        for index, (members, _) in enumerate(self._groups):
            for link in members:
                self._groups_of[link].append(index)

        fibres = graph.fibres[:: 1 << self.shift]
        limits = (network.link[fibre.link].channels for fibre in fibres)
        self.room = [math.inf if n is None else n - working[fibre] for fibre, n in zip(fibres, limits, strict=True)]
        self.need = [0] * len(fibres)
        self.users: list[dict[int, int]] = [{} for _ in fibres]
        """For each place, what each link sends over it when cut alone."""
        self.alone: list[Loads] = [{} for _ in links]
        self._crossed = [0] * len(links)
        self._peaks: list[dict[int, int]] = [{} for _ in fibres]  # the same for the failures in `_failures`
        self._failures: dict[int, tuple[Loads, int]] = {}
        self.score = Score(0, 0, 0)
        self.steps = 0
        """The work done so far, in steps of about a microsecond."""
        for link in links:
            if self.choices[link]:
                self.remove(link)
                self.add(link, self.effect(link))

    def number(self, link: str) -> int:
        """Return the number of the link with this id."""
        return self.graph.number[self.network.link[link].fibres[0]] >> 1

    def _read(self, plan: Plan) -> None:
        carried = {p.stretch: len(p.connections or ()) for p in plan.all_protections}
        backups = [p for fibre, p in plan.bypasses.items() if fibre.source == plan.network.link[fibre.link].a]
        for stretch, routes in ((p.stretch, p.paths) for p in (*backups, *plan.protections)):
            fibres = (self.network.fibres_along(stretch.head, route) for route in routes)
            ways = tuple(Way.along(self.graph.path_of(each)) for each in fibres)
            choice = BackupChoice(stretch, self.number(stretch.links[0]), ways, carried.get(stretch, 0))
            if len(stretch.links) == 1 and not self.shift:
                choice.back = carried.get(Stretch(stretch.tail(self.network), stretch.links), 0)
            self.choices[choice.link].append(choice)

    def chosen(self) -> Plan:
        """Return the plan with the routes that the choices have now. Its pool is not sized again."""
        routes = {c.stretch: tuple(self.graph.route(way.path) for way in c.ways) for c in self.all_choices}
        backups = {stretch.links[0]: each for stretch, each in routes.items() if len(stretch.links) == 1}
        protections = tuple(replace(p, routes=routes[p.stretch]) for p in self.plan.protections)
        return replace(self.plan, backups=backups, protections=protections)

    def crossing(self, link: int) -> list[int]:
        """Return the links whose traffic crosses this one when they are cut alone."""
        return list(self.users[link] if self.shift else self.users[2 * link] | self.users[2 * link + 1])

    def in_series(self, link: int, other: int) -> bool:
        """Return whether the two links are a two-link cut, or the same link."""
        return bool(self.series[link] >> other & 1)

    def effect_alone(self, link: int) -> Effect:
        """Return the part of `effect` that is quick to find. Its score is never above that of the whole."""
        alone: Loads = {}
        crossed = 0
        for choice in self.choices[link]:
            if choice.out or choice.back:
                self._carry(alone, choice.ways[0].path, choice.out, choice.back)
                crossed |= choice.ways[0].links
        return Effect(alone, crossed, {})

    def effect(self, link: int) -> Effect:
        """Return what the link's choices would carry, with the routes that they have now."""
        alone, crossed, _ = self.effect_alone(link)
        others = dict.fromkeys((*self.crossing(link), *[place >> (1 - self.shift) for place in alone]))
        failures = {self._pair(link, other): self._cut_pair(link, other) for other in others}
        for index in self._groups_of.get(link, ()):
            failures[-1 - index] = self._cut_group(*self._groups[index])
        return Effect(alone, crossed, failures)

    def score_with(self, link: int, effect: Effect) -> tuple[Score, Loads]:
        """Return the score if a removed link were added with this effect, and the places that would need more."""
        need, (lost, over, spare) = self.need, self.score
        tangled = effect.crossed
        for other in self.crossing(link):
            tangled |= 1 << other
        raised: Loads = {}
        for place, load in effect.alone.items():  # two links that are off each other's routes simply add up
            load += max([n for other, n in self.users[place].items() if not tangled >> other & 1], default=0)
            if load > need[place]:
                raised[place] = load
        for loads, missing in effect.failures.values():
            lost += missing
            for place, load in loads.items():
                if load > need[place] and load > raised.get(place, 0):
                    raised[place] = load
        for place, load in raised.items():
            spare += load - need[place]
            if load > self.room[place]:
                over += load - max(need[place], int(self.room[place]))
        self.steps += 5 + 2 * (len(effect.alone) + len(effect.failures))
        return Score(lost, over, spare), raised

    def add(self, link: int, effect: Effect) -> None:
        """Put a removed link back."""
        self.score, raised = self.score_with(link, effect)
        for place, load in raised.items():
            self.need[place] = load
        self.alone[link], self._crossed[link] = effect.alone, effect.crossed
        for place, load in effect.alone.items():
            self.users[place][link] = load
        self._failures.update(effect.failures)
        for key, (loads, _) in effect.failures.items():
            for place, load in loads.items():
                self._peaks[place][key] = load

    def remove(self, link: int) -> Effect:
        """Take out every failure that has this link in it, and return the effect that the link had."""
        need, (lost, over, spare) = self.need, self.score
        alone, crossed = self.alone[link], self._crossed[link]
        others = (*self.crossing(link), *[place >> (1 - self.shift) for place in alone])
        keys = (*[self._pair(link, other) for other in others], *[-1 - n for n in self._groups_of.get(link, ())])
        failures = {key: self._failures.pop(key) for key in keys if key in self._failures}
        self.alone[link], self._crossed[link] = {}, 0
        lowered = set(alone)
        for place in alone:
            del self.users[place][link]
        for key, (loads, missing) in failures.items():
            lost -= missing
            for place, load in loads.items():
                del self._peaks[place][key]
                if load == need[place]:
                    lowered.add(place)
        for place in lowered:
            before, need[place] = need[place], self._most(place)
            spare -= before - need[place]
            if before > self.room[place]:
                over -= before - max(need[place], int(self.room[place]))
        self.score = Score(lost, over, spare)
        self.steps += 6 + 3 * (len(lowered) + len(failures))
        return Effect(alone, crossed, failures)

    def _most(self, place: int) -> int:
        loads = [(load, link) for link, load in self.users[place].items()]
        return worst_sum(loads, self._tangled, max(self._peaks[place].values(), default=0))

    def _tangled(self, link: int, other: int) -> int:
        return (self._crossed[link] >> other | self._crossed[other] >> link) & 1

    def _pair(self, link: int, other: int) -> int:
        return link * len(self.alone) + other if link < other else other * len(self.alone) + link

    def _carry(self, loads: Loads, path: Path, out: int, back: int = 0) -> None:
        if out:
            for fibre in path:
                place = fibre >> self.shift
                loads[place] = loads.get(place, 0) + out
        if back:
            for fibre in path:
                loads[fibre ^ 1] = loads.get(fibre ^ 1, 0) + back

    def orders(self, link: int, other: int) -> Iterator[int]:
        """Yield the link that is cut first, or -1 for both at once, for each order that sends light another way."""
        if self.mode.splice and self.mode.notices:  # Method II
            for first, then in ((link, other), (other, link)):
                if any(choice.ways[0].links >> then & 1 for choice in self.choices[first]):
                    yield first
        yield -1

    def _cut_pair(self, link: int, other: int) -> tuple[Loads, int]:
        worst: Loads = {}
        lost, down = 0, 1 << link | 1 << other
        for first in self.orders(link, other):
            loads: Loads = {}
            for choice in (*self.choices[link], *self.choices[other]):
                if choice.out or choice.back:
                    path, arrives = self.follow(choice.link, choice.ways, down, first == choice.link)
                    if arrives:
                        self._carry(loads, path, choice.out, choice.back)
                    else:
                        lost += not self.in_series(link, other)
            if worst:
                worst.update([(place, load) for place, load in loads.items() if load > worst.get(place, 0)])
            else:
                worst = loads
        return worst, lost

    def _cut_group(self, links: list[int], node: bool) -> tuple[Loads, int]:
        """Traffic for a dead node is detoured all the same, and holds channels as far as it gets."""
        loads: Loads = {}
        lost, down = 0, sum([1 << link for link in links])
        for choice in [choice for link in links for choice in self.choices[link]]:
            back = tuple(map(Way.reverse, choice.ways)) if choice.back else ()
            for ways, load in ((choice.ways, choice.out), (back, choice.back)):
                if load:
                    path, arrives = self.follow(choice.link, ways, down, False)
                    self._carry(loads, path, load if arrives or node else 0)
                    lost += not (arrives or node)
        return loads, lost

    def follow(self, link: int, ways: tuple[Way, ...], down: int, cut_first: bool) -> tuple[Path, bool]:
        """Return where a detour round `link` goes while the links `down` are cut, and whether it arrives.

        With `cut_first` it took its first route before the other links were cut.
        """
        self.steps += 3
        way = choose(ways, 0 if cut_first else down, splice=self.mode.splice)
        if way is None or not way.links & down:
            return (way.path, True) if way else ((), False)

        def bypass(fibre: int) -> Way | None:
            backups = self.choices[fibre >> 1]
            way = choose(backups[0].ways, down, splice=True) if backups else None
            return way.reverse() if way and fibre & 1 else way

        self.steps += 7
        return follow(self.graph, way.path, 1 << link, down, bypass, prune=self.mode.prune)[:2]
