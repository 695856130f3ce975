"""The integer program for two cuts (after Feng et al., section 3), over every simple cycle of the network.

The paper builds its cycles from flow variables; here they are listed. It is not known beforehand how many copies of a
cycle the best design has, so they are counted together as a stack, and riders that would rob each other need only be no
more than its copies. For one copy that is exact, and for more it is a relaxation, so the bound is always true. If an
answer has a higher stack, some of its copies are made stacks of their own and the program is solved again.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from backhoe_controller.capacity.solver import Answer, Solver, new_model
from backhoe_controller.plan.model import Cover, Cycle, Segment
from backhoe_controller.planners.cycles.rework import DesignCost, Objective
from backhoe_controller.planners.cycles.sharing import CoverKey, Offer, Ring
from backhoe_controller.planners.cycles.two_link import TwoLinkProvisioner
from backhoe_controller.planners.cycles.ways import WaysRound
from backhoe_controller.routing.cycles import both_ways, list_cycles
from backhoe_wdm.model.network import Fibre

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import IntVar

_MOST_CHOICES = 8000  # pairs of a cover and a cycle; past this the solver proves nothing in a useful time


@dataclass(frozen=True, slots=True)
class ExactResult:
    """What the integer program proved and found."""

    least: DesignCost  # no design costs less
    cycles: tuple[Cycle, ...] = ()  # a better design than the one given, if one was found
    covers: tuple[Cover, ...] = ()


def floor(ways: WaysRound, working: Mapping[Fibre, int], objective: Objective) -> DesignCost:
    """Return a bound on any design that covers everything, from the channels that must leave each node.

    When two links of a node are cut, all that left on them must leave on its other links. Summed over the pairs, a node
    of d links needs 2 / (d - 2) spare channels for each working one. And a lightpath's two cycles both pass its ends.
    """
    spare, load = 0, max(working.values(), default=0)
    for node, adjacent in ways.network.adjacent.items():
        links = {link.id: far for link, far in adjacent if link.id not in ways.bridges}
        leaving = sum(working.get(Fibre(link, node), 0) for link in links)
        needed = max(
            (working.get(Fibre(link, end), 0) for link, far in links.items() for end in (node, far)), default=0
        )
        if links and all(ways.series(link).isdisjoint(links) for link in links):
            needed = max(2 * needed, math.ceil(2 * leaving / (len(links) - 2)))
        spare += needed
        load = max(load, math.ceil((needed + leaving) / max(1, len(links))))
    return DesignCost(0, load if objective == "max-load" else 0, spare)


def all_rings(state: TwoLinkProvisioner, wanted: Sequence[CoverKey]) -> list[Ring] | None:
    """Return every cycle that could protect something wanted, or None if the program would be too large."""
    cycles = list_cycles(state.network, _MOST_CHOICES // max(4, len(wanted)))
    if cycles is None:
        return None
    rings = (state.sharing.draft(cycle) for cycle in both_ways(cycles))
    return [ring for ring in rings if any(fibre in ring.offers for _, fibre in wanted)]


def noise_rules_out(state: TwoLinkProvisioner, wanted: Sequence[CoverKey], rings: Sequence[Ring]) -> bool:
    """Return whether some segment is too noisy for the program. Its bound does not hold for designs that use one."""
    allowed = ((fibre, state.allowance(connection, fibre)) for connection, fibre in wanted)
    return any(not state.within(r.offers[fibre], most) for fibre, most in allowed for r in rings if fibre in r.offers)


def solve(
    state: TwoLinkProvisioner, wanted: Sequence[CoverKey], rings: Sequence[Ring], beat: DesignCost, solver: Solver
) -> ExactResult:
    """Look for a design that costs less than `beat`. `state` gives the network and the working routes."""
    singles = Counter(dict.fromkeys(rings, 0))
    least = DesignCost(0, 0, 0)
    while solver.can_solve:
        program = _TwoCutProgram(state, wanted, singles, beat)
        answer = solver.solve(program.model, symmetry_level=0, cp_model_probing_level=0, cut_level=0)
        if answer.infeasible:
            return ExactResult(beat)
        if answer.bound > 0:
            least = max(least, program.decode(math.ceil(answer.bound - 1e-6)))
        if answer.found:
            high = {ring: answer[copies] - 1 for ring, copies in program.rest.items() if answer[copies] > 1}
            if not high:
                return ExactResult(least, *program.design(answer))
            singles.update(high)
    return ExactResult(min(least, beat))


@dataclass(eq=False, slots=True)
class _StackChoice:
    """That a cover takes its offer on one stack of a cycle."""

    offer: Offer
    stack: str
    taken: IntVar
    # For a second cut whose own covers may be in the way: that the lightpath gets through here all the same.
    through: dict[str, IntVar]


class _TwoCutProgram:
    """The model for designs that cost less than `beat`, with so many `singles` of each cycle split off its stack."""

    def __init__(
        self, state: TwoLinkProvisioner, wanted: Sequence[CoverKey], singles: Mapping[Ring, int], beat: DesignCost
    ) -> None:
        self.state, self.model = state, new_model()
        self.choices: dict[CoverKey, list[_StackChoice]] = {key: [] for key in wanted}
        self.rest: dict[Ring, IntVar] = {}  # the last stack of each cycle, which may be of any height
        self.stacks: dict[str, Cycle] = {}
        self.shunned = {fibre: state.shunned(fibre) for _, fibre in wanted}
        model, network = self.model, state.network

        copies: defaultdict[Fibre, list[IntVar]] = defaultdict(list)
        for ring, count in singles.items():
            stacks = [self._stack(ring, height) for height in [1] * count + [len(wanted)]]
            self.rest[ring] = stacks[-1]
            for earlier, later in itertools.pairwise(stacks):
                model.add(later <= len(wanted) * earlier)
            for fibre in ring.fibres:
                copies[fibre] += stacks

        most = 2 * len(wanted)
        working = state.working()
        self.per_load = most * len(network.nodes) + 1
        self.per_uncovered = self.per_load * (most + max(working.values(), default=0) + 1)
        load = model.new_int_var(0, most + max(working.values(), default=0) if beat.load else 0, "")
        spare = {fibre: model.new_int_var(0, most, "") for link in network.links for fibre in link.fibres}
        for fibre, channels in spare.items():
            model.add(channels == sum(copies[fibre]))
            if (limit := network.link[fibre.link].channels) is not None:
                model.add(channels + working[fibre] <= limit)
            if beat.load:
                model.add(channels + working[fibre] <= load)
        uncovered = [self._survives(key, may_fail=beat.uncovered > 0) for key in wanted]
        if not beat.uncovered:
            self._channels_leave_each_node(spare, Counter(fibre for _, fibre in wanted))
        cost = self.per_uncovered * sum(uncovered) + self.per_load * load + sum(spare.values())
        model.add(cost < self.per_uncovered * beat.uncovered + self.per_load * beat.load + beat.spare)
        model.minimize(cost)

    def decode(self, cost: int) -> DesignCost:
        """Return what a value of the objective stands for."""
        uncovered, rest = divmod(cost, self.per_uncovered)
        return DesignCost(uncovered, *divmod(rest, self.per_load))

    def _stack(self, ring: Ring, height: int) -> IntVar:
        """Up to `height` copies of a cycle, with the rules of sharing between their riders."""
        state, model, stack = self.state, self.model, f"c{len(self.stacks) + 1}"
        self.stacks[stack] = replace(ring.cycle, id=stack)
        riders = defaultdict(list)
        for (connection, fibre), choices in self.choices.items():
            offer = ring.offers.get(fibre)
            if (
                offer
                and not offer.links & self.shunned[fibre]
                and state.within(offer, state.allowance(connection, fibre))
            ):
                choices.append(_StackChoice(offer, stack, model.new_bool_var(""), {}))
                riders[fibre].append(choices[-1])
        copies = model.new_int_var(0, min(height, sum(map(len, riders.values()))), "")
        for rivals in riders.values():
            model.add(sum(choice.taken for choice in rivals) <= copies)
        for (fibre, ones), (cut, others) in itertools.permutations(riders.items(), 2):
            if not ones[0].offer.arc >> others[0].offer.start & 1 or self._crosses(ones[0], cut.link):
                continue
            # The others bridge into the middle of the ones' segment.
            if not state.sharing.signalling and state.variant == "backhoe":
                bridging = [other.taken for other in others]
            elif not self._crosses(others[0], fibre.link):
                bridging = [self._through(other, fibre.link) for other in others]
            else:
                continue
            model.add(sum(self._through(one, cut.link) for one in ones) + sum(bridging) <= copies)
        return copies

    def _crosses(self, choice: _StackChoice, link: str) -> bool:
        return bool(choice.offer.links & self.state.sharing.bit[link])

    def _through(self, choice: _StackChoice, cut: str) -> IntVar:
        if cut not in choice.through:
            choice.through[cut] = self.model.new_bool_var("")
            self.model.add_implication(choice.through[cut], choice.taken)
        return choice.through[cut]

    def _survives(self, key: CoverKey, may_fail: bool) -> IntVar:
        """Whatever else is cut, the lightpath gets through on a segment. Gives the variable that waives this."""
        model, choices, link = self.model, self.choices[key], key[1].link
        waived = model.new_int_var(0, int(may_fail), "")
        excused = self.state.excused(key[1])
        segments = 1 if any(choice.offer.links == excused for choice in choices) else 2
        model.add(sum(choice.taken for choice in choices) == segments * (1 - waived))
        for cut in self.state.network.link:
            if cut != link and not excused & self.state.sharing.bit[cut]:
                whole = [choice for choice in choices if not self._crosses(choice, cut)]
                gets_through = sum(choice.through.get(cut, choice.taken) for choice in whole)
                if self.state.variant == "paper":
                    # Theorem 2 asks for a clear way only of a lightpath that has just one whole segment left.
                    model.add(gets_through + sum(choice.taken for choice in whole) + 2 * waived >= 2)
                else:
                    model.add(gets_through + waived >= 1)
        return waived

    def _channels_leave_each_node(self, spare: Mapping[Fibre, IntVar], working: Mapping[Fibre, int]) -> None:
        """Implied by the rest (see `floor`), but it tightens the bound."""
        ways = self.state.ways
        for node, adjacent in self.state.network.adjacent.items():
            out = [Fibre(link.id, node) for link, _ in adjacent if link.id not in ways.bridges]
            for pair in itertools.combinations(out, 2):
                if pair[0].link not in ways.series(pair[1].link):
                    self.model.add(sum(spare[f] for f in out if f not in pair) >= sum(working[f] for f in pair))

    def design(self, answer: Answer) -> tuple[tuple[Cycle, ...], tuple[Cover, ...]]:
        """Return the cycles and covers of an answer in which no stack is higher than one."""
        covers = [
            Cover(connection, fibre.link, fibre.source, segments)
            for (connection, fibre), choices in self.choices.items()
            if (segments := tuple(self._segments(choices, answer)))
        ]
        used = {segment.cycle for cover in covers for segment in cover.segments}
        return tuple(cycle for stack, cycle in self.stacks.items() if stack in used), tuple(covers)

    def _segments(self, choices: Sequence[_StackChoice], answer: Answer) -> Iterator[Segment]:
        taken = sorted((choice for choice in choices if answer[choice.taken]), key=lambda choice: choice.offer.hops)
        for choice in taken:
            yields = self.state.sharing.signalling and choice is taken[0]
            blocked = frozenset(cut for cut, through in choice.through.items() if yields and not answer[through])
            yield Segment(choice.stack, choice.offer.start, choice.offer.hops, blocked)
