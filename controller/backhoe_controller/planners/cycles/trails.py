"""The fewest links whose closed trails protect the most links.

Links with an even count at every node make one closed trail for each piece that they form, and a link is protected
when both its ends are in one piece. The solver sees to the even counts. That a protected link's ends are joined is
added lazily: whenever an answer falls into pieces, each piece is told that it needs two links out of it.
"""

import itertools
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from backhoe_controller.capacity.solver import Solver, new_model
from backhoe_controller.plan.model import Cycle
from backhoe_controller.planners.cycles.even import FLIPPED_A_LINK, closed_trails, even_part, pieces
from backhoe_controller.routing.cycles import some_short_cycles
from backhoe_wdm.model.connectivity import Cuts, groups
from backhoe_wdm.model.network import Network


@dataclass(frozen=True, slots=True)
class TrailLayout:
    """Link-disjoint cycles, each given one way round."""

    cycles: tuple[Cycle, ...]
    optimal: bool = False
    bound: int | None = None  # on the links that carry spare


class _Score(NamedTuple):
    unprotected: int
    clashes: int  # pairs of links on the trails that one span cut takes together
    links: int


def fewest_links(network: Network, full: Collection[str], solver: Solver) -> TrailLayout:
    """Return the trails that protect the most links, with the fewest pairs on one span, and then the fewest links.

    `full` links have no channel to spare: they can only be chords.
    """
    return _TrailSearch(network, full, solver, thrifty=True).run()


def most_protected(network: Network, full: Collection[str], solver: Solver) -> TrailLayout:
    """Return the first trails found that protect the most links, whatever they cost (Choi et al., problem P)."""
    return replace(_TrailSearch(network, full, solver, thrifty=False).run(), bound=None)


class _TrailSearch:
    """The search for the even set with the least `_Score`. Unless it is `thrifty`, only unprotected links count."""

    def __init__(self, network: Network, full: Collection[str], solver: Solver, *, thrifty: bool) -> None:
        self.network, self.solver, self.thrifty = network, solver, thrifty
        bridges = set(Cuts(network).bridges)
        self.links = [link for link in network.links if link.id not in bridges]
        self.open = dict.fromkeys(link.id for link in self.links if link.id not in full)
        together = (pair for links in network.spans.values() for pair in itertools.combinations(links, 2))
        self.clashes = [(a, b) for a, b in dict.fromkeys(together) if thrifty and a in self.open and b in self.open]
        self.weights = (len(self.links) + 1) * (len(self.clashes) + 1), len(self.links) + 1, int(thrifty)
        self.short = some_short_cycles(network, FLIPPED_A_LINK * len(network.links), full)

    def score(self, chosen: Collection[str]) -> _Score:
        """Return the score of an even set."""
        self.solver.spend(len(self.links) + len(self.clashes) // 10)
        piece = pieces(self.network, chosen)
        apart = sum(piece[link.a] != piece[link.b] for link in self.links)
        return _Score(apart, sum(a in chosen and b in chosen for a, b in self.clashes), len(chosen) * self.thrifty)

    def cost(self, score: _Score) -> int:
        """Return a score as one number, which is what the solver minimises."""
        return sum(weight * count for weight, count in zip(self.weights, score, strict=True))

    def mend(self, chosen: frozenset[str]) -> tuple[_Score, frozenset[str]]:
        """Flip the links of short cycles, which keeps the counts even, wherever that joins pieces or saves links."""
        score, piece = self.score(chosen), pieces(self.network, chosen)

        def growth(cycle: Cycle) -> int:
            return sum(-1 if link in chosen else 1 for link in cycle.links)

        def strands(cycle: Cycle) -> bool:
            """Whether the flip takes a node's last links away, which is quicker to see than the score."""
            own = set(cycle.links)
            return any(all((x.id in chosen) == (x.id in own) for x, _ in self.network.adjacent[n]) for n in cycle.nodes)

        self.solver.spend(10 * len(self.short))
        for cycle in sorted(self.short, key=growth):
            if self.solver.exhausted:
                break
            if len({piece[node] for node in cycle.nodes}) > 1 or (growth(cycle) < 0 and not strands(cycle)):
                flipped = chosen.symmetric_difference(cycle.links)
                if (better := self.score(flipped)) < score:
                    chosen, score, piece = flipped, better, pieces(self.network, flipped)
        return score, chosen

    def run(self) -> TrailLayout:
        """Return the best layout found within the limit."""
        score, best = self.mend(even_part(self.network, self.open, self.open))
        while self.solver.left > 0.7 and (again := self.mend(best))[0] < score:
            score, best = again
        score, best, least = self._solved(score, best) if self.solver.can_solve else (score, best, 0)
        # A node that no trail passes has two unprotected links or more, and each node passed takes a link.
        passed = len({end for link in self.links for end in (link.a, link.b)}) - score.unprotected
        bound = max(0, passed, least - self.cost(score._replace(links=0)))
        return TrailLayout(tuple(closed_trails(self.network, best)), least >= self.cost(score), bound)

    def _solved(self, score: _Score, best: frozenset[str]) -> tuple[_Score, frozenset[str], int]:
        """The integer program. Gives a score and its even set, no worse than these, and a bound on `cost`."""
        model = new_model()
        spare = {link: model.new_bool_var("") for link in self.open}
        bare = {link.id: model.new_bool_var("") for link in self.links}
        clash = [model.new_bool_var("") for _ in self.clashes]
        for (a, b), both in zip(self.clashes, clash, strict=True):
            model.add_bool_or(~spare[a], ~spare[b], both)

        def needs_a_way_out(nodes: Iterable[str]) -> None:
            inside = dict.fromkeys(nodes)
            out = [link.id for n in inside for link, far in self.network.adjacent[n] if far not in inside]
            for link in out:
                if link in bare:
                    model.add(sum(spare[way] for way in out if way in spare) + 2 * bare[link] >= 2)

        for node, adjacent in self.network.adjacent.items():
            here = [spare[link.id] for link, _ in adjacent if link.id in spare]
            model.add(sum(here) == 2 * model.new_int_var(0, len(here) // 2, ""))
            needs_a_way_out([node])
        terms = sum(bare.values()), sum(clash), sum(spare.values())
        model.minimize(sum(weight * term for weight, term in zip(self.weights, terms, strict=True)))

        least = 0
        while least < self.cost(score) and not self.solver.exhausted:
            answer = self.solver.solve(model, 0.3 if self.solver.left > 0.1 else 1)
            if not answer.found:
                continue
            least = max(least, math.ceil(answer.bound - 1e-6))
            chosen = frozenset(link for link, used in spare.items() if answer[used])
            score, best = min((score, best), self.mend(chosen), key=lambda found: found[0])
            for nodes in groups(pieces(self.network, chosen)):
                if len(nodes) > 1:
                    needs_a_way_out(nodes)
        return score, best, least
