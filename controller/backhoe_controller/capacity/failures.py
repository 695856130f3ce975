"""The failures that detours are sized for, and the most that any of them asks of a fibre or a site.

Two links are *tangled* if the cut of one bears on the other's detours. Only those pairs are worked out. In any other
pair each detour does what it does alone, so the two loads add up.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

from backhoe_controller.capacity.in_use import Dark, InUse, RouteRule, cuts_of
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.protection import Protection

Place = TypeVar("Place")
Link = TypeVar("Link", str, int)


class Failure(NamedTuple):
    """What the detours do in one failure, by their places among the protections."""

    links: frozenset[str]
    detours: dict[int, InUse]
    pair: bool  # two cuts that happen to coincide, and not one link, span or node


def worst_sum(loads: Iterable[tuple[int, Link]], tangled: Callable[[Link, Link], object], least: int = 0) -> int:
    """Return the most that one link, or two that are not tangled, send to a place; or `least` if that is more.

    `loads` has what each link sends there when it is cut alone.
    """
    most, largest_first = least, sorted(loads, reverse=True)
    for at, (load, link) in enumerate(largest_first):
        if 2 * load <= most:
            break
        most = max(most, load)
        for more, other in largest_first[at + 1 :]:
            if not tangled(link, other):
                most = max(most, load + more)
                break
    return most


class Failures:
    """Follows the detours among some `protections` of a plan through failures. `down` are the links cut already."""

    def __init__(self, plan: Plan, protections: Sequence[Protection], down: frozenset[str] = frozenset()) -> None:
        self._network, self._protections, self._down = plan.network, protections, down
        self._rule = RouteRule(plan, protections)
        self._in_service: dict[int, InUse] = {}
        self._in_service = self._cut().detours

    def of(self, dark: Dark, *, pair: bool = False) -> Failure:
        """Return what the detours do while just these fibres are dark."""
        links = frozenset([fibre.link for fibre in dark])
        new, detours = links - self._down, {}
        for place in self._rule.called(dark):
            if self._protections[place].mode.mechanism == "detour":
                now = self._in_service.get(place)
                untouched = now and now.arrives and new.isdisjoint(now.walk.links)
                detours[place] = now if now and untouched else self._rule.of(self._protections[place], dark)
        return Failure(links, detours, pair)

    def _cut(self, *steps: Iterable[str], pair: bool = False) -> Failure:
        return self.of(cuts_of(self._network, self._down, *steps), pair=pair)

    @cached_property
    def alone(self) -> dict[str, Failure]:
        """The cut of each link by itself."""
        return {link: self._cut([link]) for link in self._network.link}

    @cached_property
    def tangled(self) -> set[frozenset[str]]:
        """The pairs of links whose detours bear on each other."""
        return {
            frozenset((link, other))
            for link, failure in self.alone.items()
            for use in failure.detours.values()
            for other in (*use.walk.links, *use.protection.stretch.links)
            if other != link
        }

    def spans(self) -> list[Failure]:
        """Return the cut of each link, and of each span that links share."""
        return [*self.alone.values(), *map(self._cut, self._network.shared_spans.values())]

    def nodes(self) -> list[Failure]:
        """Return the failure of each node, if some detour goes round a node."""
        if not any(protection.protects_a_node for protection in self._protections):
            return []
        return [self._cut([link.id for link, _ in links]) for links in self._network.adjacent.values()]

    def pairs(self) -> Iterator[Failure]:
        """Yield each tangled pair, cut in either order and at once. Orders that end alike come once."""
        for link, other in sorted(map(sorted, self.tangled)):
            seen = []
            for order in (([link], [other]), ([other], [link]), ([link, other],)):
                if (failure := self._cut(*order, pair=True)) not in seen:
                    seen.append(failure)
                    yield failure

    def worst(
        self, load: Callable[[Failure], Mapping[Place, int]], failures: Iterable[Failure], *, untangled: bool = False
    ) -> Counter[Place]:
        """Return the largest `load` on each place in these failures and, if asked, in the `untangled` pairs."""
        most: Counter[Place] = Counter()
        for failure in failures:
            for place, count in load(failure).items():
                if count > most.get(place, 0):
                    most[place] = count
        users: defaultdict[Place, list[tuple[int, str]]] = defaultdict(list)
        for link, failure in self.alone.items() if untangled else ():
            for place, count in load(failure).items():
                users[place].append((count, link))
        for place, loads in users.items():
            most[place] = worst_sum(loads, lambda *pair: frozenset(pair) in self.tangled, most[place])
        return most
