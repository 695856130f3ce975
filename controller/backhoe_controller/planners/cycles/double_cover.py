"""Directed cycles that use each fibre exactly once, and never both fibres of a link."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from backhoe_controller.capacity.solver import Solver, new_model
from backhoe_controller.plan.model import Cycle
from backhoe_controller.planners.cycles.even import even_part, flipped_until, pieces, short_split
from backhoe_controller.routing.cycles import both_ways, closed, some_short_cycles
from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.physics.reach import Reach

# The oriented five-cycle double cover conjecture (Archdeacon, Jaeger) says that five colours always do.
_COLOURS = 5
_SHORT_CYCLES = 1500
_NOISE_STEPS = 10**5  # the solver takes whole numbers


def faces(network: Network) -> list[Cycle] | None:
    """Return the faces of a drawing with no crossing, or None if there is none. The network has no bridge."""
    import networkx as nx

    # A vertex in the middle of each link keeps parallel links apart. Numbers keep the drawing the same on every run.
    number = {node: place for place, node in enumerate(network.node)}
    middle = {len(number) + place: link for place, link in enumerate(network.links)}
    planar, drawing = nx.check_planarity(nx.Graph([(m, number[end]) for m, x in middle.items() for end in (x.a, x.b)]))
    if not planar:
        return None
    found: list[Cycle] = []
    walked: set[tuple[int, int]] = set()
    for vertex, link in middle.items():
        for end in (link.a, link.b):
            if (number[end], vertex) not in walked:
                face = drawing.traverse_face(number[end], vertex, walked)
                found += _simple_cycles(
                    network, list(network.fibres_along(end, tuple(middle[m].id for m in face[1::2])))
                )
    return found


def search(network: Network, solver: Solver) -> list[Cycle] | None:
    """Return a cover whose cycles are as short as time allows, or None if none is found. The network has no bridge."""
    with solver.share(0.5):
        cover = _from_even_sets(network, solver)
    cover = cover or _by_colouring(network, solver)
    return cover and _shortened(network, cover, solver)


def _from_even_sets(network: Network, solver: Solver) -> list[Cycle] | None:
    """Tutte's construction from two even sets that hold every link between them. Most networks have such a pair.

    With the links that are in just one of the two, each link is in two of three even sets. Send a unit of flow round
    each. Half the sum of the three flows, with none or two of them reversed, is four flows that use each fibre once.
    """

    def odd(piece: Mapping[str, str]) -> set[str]:
        ends = Counter(piece[node] for node, links in network.adjacent.items() if len(links) % 2)
        return {root for root, count in ends.items() if count % 2}

    first = flipped_until(network, (), odd, 0, solver)
    if odd(pieces(network, first)):
        return None
    second = even_part(network, network.link, first)
    flows = [
        {f for cycle in short_split(network, even) for f in cycle.fibres} for even in (first, second, first ^ second)
    ]
    cover: list[Cycle] = []
    for signs in ((1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)):
        fibres = [
            fibre
            for link in network.links
            for fibre, back in (link.fibres, link.fibres[::-1])
            if sum(sign * ((fibre in flow) - (back in flow)) for sign, flow in zip(signs, flows, strict=True)) > 0
        ]
        cover += _simple_cycles(network, fibres)
    return cover


def _by_colouring(network: Network, solver: Solver) -> list[Cycle] | None:
    """Colour the fibres so that a link's two differ, and each colour leaves a node as often as it enters."""
    if not solver.can_solve:
        return None
    model = new_model()
    colours = range(_COLOURS)
    has = {(fibre, c): model.new_bool_var("") for link in network.links for fibre in link.fibres for c in colours}
    for link in network.links:
        for fibre in link.fibres:
            model.add_exactly_one(has[fibre, c] for c in colours)
        for c in colours:
            model.add_at_most_one(has[fibre, c] for fibre in link.fibres)
    for node, adjacent in network.adjacent.items():
        for c in colours:
            model.add(sum(has[Fibre(x.id, node), c] - has[Fibre(x.id, far), c] for x, far in adjacent) == 0)
    answer = solver.solve(model, linearization_level=0, cp_model_presolve=False, symmetry_level=0)
    if not answer.found:
        return None
    classes = ([fibre for (fibre, c), chosen in has.items() if c == colour and answer[chosen]] for colour in colours)
    return [cycle for fibres in classes for cycle in _simple_cycles(network, fibres)]


def _shortened(network: Network, cover: list[Cycle], solver: Solver) -> list[Cycle]:
    """The exact cover, from these cycles and the network's shortest, whose backups have the fewest hops or noise."""
    if not solver.can_solve:
        return cover
    model, reach = new_model(), Reach(network)

    def backups(cycles: Sequence[Cycle]) -> int:
        lengths = (len(c.links) if reach.ideal else round(_NOISE_STEPS * reach.along(c.links)) for c in cycles)
        return sum(length * (len(cycle.links) - 1) for length, cycle in zip(lengths, cycles, strict=True))

    laid = {c: model.new_bool_var("") for c in (*cover, *both_ways(some_short_cycles(network, _SHORT_CYCLES)))}
    users, start = defaultdict(list), set(cover)
    for cycle, chosen in laid.items():
        model.add_hint(chosen, cycle in start)
        for fibre in cycle.fibres:
            users[fibre].append(chosen)
    for rivals in users.values():
        model.add_exactly_one(rivals)
    model.minimize(sum(backups([cycle]) * chosen for cycle, chosen in laid.items()))
    answer = solver.solve(model, 0.5, cp_model_presolve=False)
    return min([c for c in laid if answer[laid[c]]], cover, key=backups) if answer.found else cover


def _simple_cycles(network: Network, fibres: Sequence[Fibre]) -> Iterator[Cycle]:
    """Split fibres that leave each node as often as they enter it."""
    leaving = defaultdict(list)
    for link, node in fibres:
        leaving[node].append(link)
    for start in list(leaving):
        node = start
        walk: dict[str, str] = {}
        while leaving[node]:
            walk[node] = leaving[node].pop()
            node = network.link[walk[node]].other(node)
            if node in walk:
                passed = list(walk)
                yield closed(network, node, tuple(walk.pop(at) for at in passed[passed.index(node) :]))
