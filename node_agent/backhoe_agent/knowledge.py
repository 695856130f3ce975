"""What a node knows of failures: the cuts that it sees, and those that it has been told of."""

from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

from backhoe_wdm.model.messages import Notice
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.walk import Walk

Stamp = tuple[int, float]
"""Modelled time: the step, and milliseconds into it."""


class Failures(NamedTuple):
    """The failures that a node acts on. Each link has the step at which it was cut.

    A node that has lost light cannot hear its neighbour, so it takes both fibres for dark. Only the node that a fibre
    leads to can say that it is still `lit`.
    """

    seen: dict[str, int]  # the node's own links with a dark fibre
    known: dict[str, int]  # those, and the links that it has heard of
    lit: frozenset[Fibre]
    learned: Stamp  # when the node last learned something that bears on its program

    def heeding(self, notices: bool) -> dict[str, int]:
        """The cut links, for a protection that heeds notices or for one that does not."""
        return self.known if notices else self.seen

    def first_whole(self, routes: Sequence[Walk], notices: bool) -> Walk | None:
        """The first route that crosses no link known to be cut."""
        cut = self.heeding(notices).keys()
        for route in routes:
            if cut.isdisjoint(route.links):
                return route
        return None

    def bypass(self, link: str, routes: Sequence[Walk], notices: bool) -> Walk | None:
        """The way round a link, where later cuts are spliced: only cuts as old as the link's own rule a route out.

        With every route ruled out the first is still tried, since it may be spliced in its turn.
        """
        if len(routes) > 1:
            cut, since = self.heeding(notices), self.known[link]
            for route in routes:
                if all(cut.get(other, since + 1) > since for other in route.links):
                    return route
        return routes[0] if routes else None


class Knowledge(NamedTuple):
    """Where a node's `Failures` come from."""

    seen: dict[str, int]
    heard: dict[str, int]
    lit: dict[str, tuple[Fibre, ...]]  # by the node that says so
    # Cuts that are over, but whose recovery is not undone yet: an agent that would have to follow may be stopped.
    lingering: dict[str, int]

    def after(self, notice: Notice) -> "Knowledge":
        """This knowledge with a notice taken in. It is the same object if the notice is no news."""
        heard, lingering = self.heard | notice.down, self.lingering
        for link in notice.up:
            # The upstream end of a fibre that has just been cut may not have been told yet.
            if heard.get(link, notice.step) < notice.step:
                del heard[link]
        if lingering:
            lingering = without(lingering, notice.up)
        if heard == self.heard and lingering == self.lingering and notice.lit == self.lit.get(notice.origin, ()):
            return self
        return Knowledge(self.seen, heard, self.with_lit(notice.origin, notice.lit), lingering)

    def with_lit(self, node: str, fibres: tuple[Fibre, ...]) -> dict[str, tuple[Fibre, ...]]:
        """`lit`, with what one node says replaced."""
        if fibres:
            return self.lit | {node: fibres}
        return {other: said for other, said in self.lit.items() if other != node} if node in self.lit else self.lit

    def failures(self, own: Container[str], learned: Stamp) -> Failures:
        """What to act on. On its `own` links a node believes its receivers over any notice."""
        seen = known = self.seen
        if self.heard:
            known = self.heard.copy()
            for link in self.heard:
                if link in own:
                    del known[link]
            known.update(seen)
        if self.lingering:
            seen = seen | {link: since for link, since in self.lingering.items() if link in own}
            known = known | self.lingering
        lit = frozenset(fibre for said in self.lit.values() for fibre in said) if self.lit else _NONE_LIT
        return Failures(seen, known, lit, learned)


_NONE_LIT: frozenset[Fibre] = frozenset()
IGNORANT = Knowledge({}, {}, {}, {})


def without(cuts: dict[str, int], links: Iterable[str]) -> dict[str, int]:
    """A copy of `cuts` that lacks these links."""
    kept = cuts.copy()
    for link in links:
        kept.pop(link, None)
    return kept
