"""Short link-disjoint cycles that keep the protected links connected, and protect as many as they can."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from backhoe_controller.capacity.solver import Solver, new_model
from backhoe_controller.plan.model import Cycle
from backhoe_controller.planners.cycles.covering import shares_a_span
from backhoe_controller.planners.cycles.even import closed_trails, flipped_until, pieces, short_split
from backhoe_controller.planners.cycles.trails import TrailLayout
from backhoe_controller.routing.cycles import arcs, both_ways, list_cycles, some_short_cycles
from backhoe_wdm.model.connectivity import groups
from backhoe_wdm.model.network import Network

_CANDIDATES = 3000


def backup_hops(network: Network, cycles: Sequence[Cycle]) -> dict[str, int]:
    """Return the hops of the shortest backup of each link that these cycles protect, off the link's own spans."""
    hops: dict[str, int] = {}
    for cycle in both_ways(cycles):
        for fibre, stretch in arcs(network, cycle):
            if not shares_a_span(network, fibre.link, cycle, *stretch):
                hops[fibre.link] = min(stretch.hops, hops.get(fibre.link, stretch.hops))
    return hops


def count_pieces(network: Network, cycles: Iterable[Cycle]) -> int:
    """Return how many pieces the cycles' links join the nodes into. A node on no cycle is a piece."""
    return len(set(pieces(network, {link for cycle in cycles for link in cycle.links}).values()))


def shortest_connected(network: Network, full: Collection[str], trails: TrailLayout, solver: Solver) -> TrailLayout:
    """Return the cycles with the shortest worst backup that leave no more pieces than `trails` do.

    No cycle takes a link that is `full`.
    """
    allowed = count_pieces(network, trails.cycles)

    def worst_then_total(cycles: Sequence[Cycle]) -> tuple[int, int]:
        hops = backup_hops(network, cycles).values()
        return max(hops, default=0), sum(hops)

    # Any way of splitting connected links into cycles will do if the search finds nothing better.
    with solver.share(0.6):
        joined = flipped_until(network, full, lambda piece: set(piece.values()), allowed, solver)
    starts = ({link for cycle in trails.cycles for link in cycle.links}, joined)
    splits = (short_split(network, links) for links in starts)
    best = min((cycles for cycles in splits if count_pieces(network, cycles) <= allowed), key=worst_then_total)
    for max_hops in range(1, worst_then_total(best)[0] + 1):
        if solver.exhausted:
            break
        with solver.share(0.5):
            candidates = _candidates(network, full, max_hops, solver, _CANDIDATES)
            if count_pieces(network, candidates) <= allowed:
                cycles = _Packing(network, candidates, max_hops, solver).best("hops", allowed)
                if count_pieces(network, cycles) <= allowed:
                    return TrailLayout(cycles)
    return TrailLayout(best)


def within_hops(network: Network, full: Collection[str], max_hops: int, objective: str, solver: Solver) -> TrailLayout:
    """Return the cycles with the best `rank` found that keep off the `full` links and give no longer backup."""
    found: list[tuple[Cycle, ...]] = []
    tried: list[Cycle] = []
    # The solver does well with few candidates and may find nothing among many, so the shortest go first.
    for limit, share in ((_CANDIDATES // 6, 0.6), (_CANDIDATES, 1)):
        with solver.share(share):
            candidates = _candidates(network, full, max_hops, solver, limit)
            if not found or (len(candidates) > len(tried) and not solver.exhausted):
                found.append(_Packing(network, candidates, max_hops, solver).best(objective, None))
        tried = candidates
    merged = (_merged(network, cycles, max_hops) for cycles in found)
    return TrailLayout(min(merged, key=lambda cycles: rank(network, cycles, objective)))


def rank(network: Network, cycles: Sequence[Cycle], objective: str) -> tuple[int, int, int]:
    """Return a sort key: the fewest pieces, the most links protected, then the fewest spare links or backup hops."""
    hops = backup_hops(network, cycles)
    size = sum(hops.values()) if objective == "hops" else sum(len(cycle.links) for cycle in cycles)
    return count_pieces(network, cycles), -len(hops), size


def _merged(network: Network, cycles: Sequence[Cycle], max_hops: int) -> tuple[Cycle, ...]:
    """Join two cycles that touch into one trail, wherever the limit allows it and the trail has new chords."""
    trails = list(cycles)
    bare = network.link.keys() - backup_hops(network, trails)
    for link in (link for link in network.links if link.id in bare):
        at_ends = ([trail for trail in trails if end in trail.nodes] for end in (link.a, link.b))
        for one, other in itertools.product(*at_ends):
            links = {*one.links, *other.links}
            if link.id in bare and one != other and len(links) <= max_hops + 1 and set(one.nodes) & set(other.nodes):
                [joined] = closed_trails(network, links)
                before, after = backup_hops(network, [one, other]), backup_hops(network, [joined])
                if link.id in after and after.keys() >= before.keys():
                    trails = [trail for trail in trails if trail not in (one, other)] + [joined]
                    bare -= after.keys()
    return tuple(trails)


def _candidates(network: Network, full: Collection[str], max_hops: int, solver: Solver, limit: int) -> list[Cycle]:
    cycles = list_cycles(network, limit, max_hops + 1)
    if cycles is None:
        cycles = some_short_cycles(network, limit, full, max_hops + 1)
    solver.spend(60 * len(cycles))
    return [c for c in cycles if len(c.links) <= max_hops + 1 and not any(link in full for link in c.links)]


class _Packing:
    """The choice of link-disjoint cycles among these candidates."""

    def __init__(self, network: Network, candidates: Sequence[Cycle], max_hops: int, solver: Solver) -> None:
        self.network, self.max_hops, self.solver = network, max_hops, solver
        self.protects = {cycle: backup_hops(network, [cycle]) for cycle in candidates}
        solver.spend(50 * sum(len(cycle.links) for cycle in candidates))

    def filled(self, start: Iterable[Cycle]) -> tuple[Cycle, ...]:
        """Return `start` with whichever cycles fit and protect more. Those that join new pieces come first."""
        chosen = list(start)
        used = {link for cycle in chosen for link in cycle.links}
        protected = {link for cycle in chosen for link in self.protects[cycle]}
        piece = pieces(self.network, used)
        for strict in (True, False):
            for cycle in sorted(self.protects, key=lambda cycle: -len(self.protects[cycle])):
                if used.isdisjoint(cycle.links) and not protected.issuperset(self.protects[cycle]):
                    joined = {piece[node] for node in cycle.nodes}
                    if not strict or len(joined) == len(cycle.nodes):
                        chosen.append(cycle)
                        used.update(cycle.links)
                        protected.update(self.protects[cycle])
                        piece = {node: piece[cycle.nodes[0]] if at in joined else at for node, at in piece.items()}
        self.solver.spend(3 * len(self.protects) + len(chosen) * len(piece) // 10)
        return tuple(chosen)

    def best(self, objective: str, most_pieces: int | None) -> tuple[Cycle, ...]:
        """Return the best packing found. With `most_pieces`, give up as soon as that is seen to be too few."""
        if not self.solver.can_solve:
            return self.filled(())
        network, model = self.network, new_model()
        laid = {cycle: model.new_bool_var("") for cycle in self.protects}
        users, visitors, backups = defaultdict(list), defaultdict(list), defaultdict(list)
        for cycle, chosen in laid.items():
            for link, node in cycle.fibres:
                users[link].append(chosen)
                visitors[node].append(cycle)
            for link, hops in self.protects[cycle].items():
                backups[link, hops if objective == "hops" else 0].append(chosen)
        for sharing in users.values():
            model.add_at_most_one(sharing)
        backed = {key: model.new_bool_var("") for key in backups}
        by_link = defaultdict(list)
        for key, variable in backed.items():
            model.add(variable <= sum(backups[key]))
            by_link[key[0]].append(variable)
        for variables in by_link.values():
            model.add_at_most_one(variables)

        # Pieces are counted by their first nodes. A set of nodes that no cycle leaves has its first node counted.
        first = {node: model.new_bool_var("") for node in network.node}
        order = {node: place for place, node in enumerate(network.node)}

        def counts_unless_left(nodes: list[str]) -> None:
            inside = set(nodes)
            leaving = dict.fromkeys(c for node in nodes for c in visitors[node] if not inside.issuperset(c.nodes))
            model.add_bool_or([first[min(nodes, key=order.__getitem__)], *(laid[cycle] for cycle in leaving)])

        for nodes in [[node] for node in network.node] + groups(pieces(network, users)):
            counts_unless_left(nodes)
        model.add(sum(first.values()) + sum((len(c.links) - 1) * chosen for c, chosen in laid.items()) >= len(first))
        if most_pieces is not None:
            model.add(sum(first.values()) <= most_pieces)
        per_link = len(network.links) * (self.max_hops if objective == "hops" else 1) + 1
        size = sum(hops * variable for (_, hops), variable in backed.items())
        if objective != "hops":
            size = sum(len(cycle.links) * chosen for cycle, chosen in laid.items())
        model.minimize(per_link * ((len(network.links) + 1) * sum(first.values()) - sum(backed.values())) + size)

        best = self.filled(())
        while (answer := self.solver.solve(model, 0.5 if self.solver.left > 0.1 else 1)).found:
            cycles = [cycle for cycle, chosen in laid.items() if answer[chosen]]
            best = min(best, self.filled(cycles), key=lambda found: rank(network, found, objective))
            apart = groups(pieces(network, {link for cycle in cycles for link in cycle.links}))
            if len(apart) <= sum(answer[counted] for counted in first.values()):
                break
            for nodes in apart:
                counts_unless_left(nodes)
        return best
