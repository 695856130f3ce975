"""Lower bounds on the spare of one-cut cycles. They list no cycle, so they hold on a network of any size."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Literal

from backhoe_controller.capacity.solver import Solver
from backhoe_controller.plan.protection import Stretch
from backhoe_controller.planners.cycles.covering import is_two_way
from backhoe_controller.planners.cycles.relaxation import CycleRelaxation
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Fibre, Network

NodeRule = tuple[Literal["leave", "arrive", "rejoin", "turn"], Fibre] | tuple[Literal["balance"], str]
"""A row of `node_relaxation`."""


def spare_at_nodes(network: Network, working: Mapping[Fibre, int]) -> int:
    """Return a quick bound on the spare of p-cycles round links that carry these working channels.

    Each segment of a fibre is on a cycle of its own, which leaves both the fibre's ends. Two-way cycles come in pairs.
    """
    bridges = set(Cuts(network).bridges)
    need = {fibre: count for fibre, count in working.items() if fibre.link not in bridges}
    if is_two_way(network, need):
        need = {fibre: count + count % 2 for fibre, count in need.items()}
    return sum(
        max((need.get(fibre, 0) for link, _ in links for fibre in link.fibres), default=0)
        for links in network.adjacent.values()
    )


def rules_for(network: Network, stretch: Stretch) -> list[NodeRule]:
    """Return the rows of `node_relaxation` in which a segment round the stretch needs a channel."""
    first, *rest = stretch.fibres(network)
    return [("leave", first), ("rejoin", rest[-1]) if rest else ("arrive", first)]


def node_relaxation(network: Network, need: Mapping[NodeRule, int], solver: Solver) -> CycleRelaxation[NodeRule, Fibre]:
    """Return the linear program for the spare on each fibre that obeys what each node can see of any set of cycles.

    - leave: when a fibre is dark, its lightpaths leave its head on other links.
    - arrive: they reach its tail on other links.
    - rejoin: when a node is dead, those that left it on a fibre reach that fibre's tail on other links.
    - turn: a cycle that comes in on a link goes out on another.
    - balance: as many cycles leave a node as enter it.
    """
    supply: defaultdict[Fibre, Counter[NodeRule]] = defaultdict(Counter)
    rows: dict[NodeRule, int] = {}
    for node, adjacent in network.adjacent.items():
        for link, far in adjacent:
            out, back = Fibre(link.id, node), Fibre(link.id, far)
            supply[out]["balance", node] += 1
            supply[back]["balance", node] -= 1
            supply[back]["turn", back] -= 1
            for other, beyond in adjacent:
                if other is not link:
                    supply[Fibre(other.id, node)].update((("leave", out), ("turn", back)))
                    supply[Fibre(other.id, beyond)].update((("arrive", back), ("rejoin", back)))
    for given in supply.values():
        rows.update((row, need.get(row, 0)) for row in given)
    # A need that is left unmet only lowers the value, so any penalty gives a true bound.
    program = CycleRelaxation[NodeRule, Fibre](rows, {}, 2 * len(network.nodes), solver)
    for fibre, given in supply.items():
        program.add(fibre, 1, given, ())
    return program


def spare_bound(network: Network, need: Mapping[Stretch, int], solver: Solver, unit: int = 1) -> int:
    """Return a bound on the spare, a multiple of `unit`, of any cycles with so many segments round each stretch.

    It takes none of the work that the search is allowed. If the linear program is too large for the time limit, the
    bound counts only the cycles that must leave each node for its busiest link.
    """
    rows: Counter[NodeRule] = Counter()
    for stretch, count in need.items():
        rows.update(dict.fromkeys(rules_for(network, stretch), count))
    bound: float = sum(
        max((rows["leave", Fibre(link.id, node)] for link, _ in links), default=0)
        for node, links in network.adjacent.items()
    )
    if (
        rows
        and fits_the_limit(network, solver)
        and (program := node_relaxation(network, rows, solver.aside(1))).solve()
    ):
        bound = max(bound, program.value)
    return unit * math.ceil(bound / unit - 1e-4)


def fits_the_limit(network: Network, solver: Solver) -> bool:
    """Return whether `node_relaxation` should take under a tenth of the time limit: 450 links for ten seconds."""
    return 5e-6 * len(network.links) ** 2 < solver.clock.seconds / 10
