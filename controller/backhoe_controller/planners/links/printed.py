"""The backups and the spare of Methods I to III as Choi, Subramaniam and Choi print them, for `variant=paper`."""

from collections import Counter, defaultdict
from dataclasses import replace
from heapq import nlargest
from itertools import permutations

from backhoe_controller.capacity.failures import Failure, Failures
from backhoe_controller.capacity.in_use import cuts_of
from backhoe_controller.plan.model import Plan
from backhoe_controller.planners.links.backups import Backups, Costs, shortest_backup
from backhoe_controller.routing.routes import most_disjoint_pair
from backhoe_wdm.model.network import Network, Route


def pair_or_one(network: Network, costs: Costs) -> Backups:
    """Return two disjoint backups for each link that has two, and otherwise its shortest one (section IV)."""
    backups = {}
    for link in network.links:
        routes = most_disjoint_pair(network, link.a, link.b, costs(link), avoid=(link.id,))
        if len(routes) > 1 and not set(routes[0]).isdisjoint(routes[1]):
            routes = (shortest_backup(network, link, costs(link)) or routes[0],)
        backups[link.id] = routes
    return backups


def with_printed_pool(plan: Plan) -> Plan:
    """Return the plan with the spare that the paper's rules give (II-B), and a note where its own pool had more.

    A link reserves the loads of the two links whose traffic it may have to carry at once. The paper has equal loads, so
    it calls that 0, 100 or 200%. It overlooks that a spliced detour can cross a link twice, so this may be too little.
    """
    working = plan.working
    load = {link.id: max(working[fibre] for fibre in link.fibres) for link in plan.network.links}
    first = {fibre.link: backup.paths[0] for fibre, backup in plan.bypasses.items()}
    spare = _by_pairs(plan, load) if plan.announces else _by_three_rules(first, load)
    pool = dict(sorted((f, n) for link, n in spare.items() if n for f in plan.network.link[link].fibres))
    short = len({fibre.link for fibre in Counter(plan.pool) - Counter(pool)})
    notes = [f"On {short} of the links, the paper's spare is too little for some pair of cuts."] if short else []
    return replace(plan, pool=pool, notes=(*plan.notes, *notes))


def _by_three_rules(first: dict[str, Route], load: dict[str, int]) -> dict[str, int]:
    """Method III: a link carries two of the links that it backs up, or one of them and a link that this backs up."""
    backed_up = defaultdict[str, list[str]](list)
    for link, route in first.items():
        for hop in route:
            backed_up[hop].append(link)
    second = {link: max(map(load.__getitem__, others)) for link, others in backed_up.items()}
    return {
        link: max(sum(nlargest(2, map(load.__getitem__, others))), *(load[e] + second.get(e, 0) for e in others))
        for link, others in backed_up.items()
    }


def _by_pairs(plan: Plan, load: dict[str, int]) -> Counter[str]:
    """Methods I and II, whose rules the paper leaves to the reader: the worst pair, with each detour counted once."""
    network = plan.network
    failures = Failures(plan, [p for fibre, p in plan.bypasses.items() if fibre.source == network.link[fibre.link].a])

    def carried(failure: Failure) -> Counter[str]:
        found = Counter[str]()
        for use in failure.detours.values():
            if use.arrives:
                found.update(dict.fromkeys(use.walk.links, load[use.protection.stretch.links[0]]))
        return found

    in_turn = (cuts_of(network, [one], [then]) for pair in failures.tangled for one, then in permutations(pair))
    return failures.worst(carried, map(failures.of, in_turn), untangled=True)
