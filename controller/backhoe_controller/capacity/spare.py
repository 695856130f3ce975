"""How many spare channels detours need on each fibre."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from backhoe_controller.capacity.in_use import Dark, RouteRule, cuts_of
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.protection import Protection
from backhoe_wdm.model.network import Fibre, Network, Route


def link_pool(
    network: Network,
    working: Mapping[Fibre, int],
    backups: Mapping[str, Sequence[Route]],
    *,
    splice: bool,
    prune: bool = True,
) -> dict[Fibre, int]:
    """Return the spare channels that each fibre needs for link backups to survive any two link cuts, or any one span.

    `working` is each fibre's load, and `backups`, `splice` and `prune` are as in a `Plan`. With `splice`, a detour that
    meets the second cut follows that link's backup (Choi et al., II-B.3). It can then cross one fibre twice, so the
    result may exceed twice the working load.
    """
    routes = {link: tuple(each) for link, each in backups.items()}
    plan = Plan(network, (), routes, splice=splice, prune=prune, signalling=True)
    detours = _Detours(plan, ((backup, working.get(fibre, 0)) for fibre, backup in plan.bypasses.items()))
    return dict(sorted(detours.worst_pair().items()))


def pool_for(plan: Plan, failures: Iterable[Dark] | None = None) -> dict[Fibre, int]:
    """Return the spare channels that each fibre needs for the plan's detours to survive each of the `failures`.

    By default, detours triggered by their first link get enough for any two links or any one span. If one of them goes
    round a node, they get enough for any one node too. The others, such as end-to-end backups, get enough for any one
    span on top of that. The short forms are sized as if the head ends heard of every cut.
    """
    network, plan = plan.network, replace(plan, signalling=True) if failures is None else plan
    loads = [(p, len(p.connections or ())) for p in plan.all_protections if p.mode.mechanism == "detour"]
    if failures is not None:
        return dict(sorted(_Detours(plan, loads).worst(failures, stranded=True).items()))
    local = _Detours(plan, ((p, load) for p, load in loads if p.mode.trigger == "first"))
    pool = local.worst_pair()
    if any(p.mode.trigger == "first" and len(p.stretch.links) > 1 for p, _ in loads):
        nodes = (cuts_of(network, (link.id for link, _ in links)) for links in network.adjacent.values())
        pool |= local.worst(nodes, stranded=True)
    others = _Detours(plan, ((p, load) for p, load in loads if p.mode.trigger != "first"))
    pool += others.worst(cuts_of(network, links) for links in network.spans.values())
    return dict(sorted(pool.items()))


class _Detours:
    """Some of a plan's detours, each with the number of lightpaths that it carries."""

    def __init__(self, plan: Plan, loads: Iterable[tuple[Protection, int]]) -> None:
        self._network, self._rule = plan.network, RouteRule(plan)
        self._loads = [(protection, load) for protection, load in loads if load]
        self._by_trigger: defaultdict[Fibre | None, list[int]] = defaultdict(list)
        for index, (protection, _) in enumerate(self._loads):
            for fibre in protection.triggers(self._network) or (None,):
                self._by_trigger[fibre].append(index)

    def needed(self, dark: Dark, *, stranded: bool = False) -> dict[Fibre, int]:
        """The channels in use after these cuts. With `stranded`, also those held by detours that cannot arrive.

        Traffic for a dead node is detoured all the same, and may take the channels that transit traffic needs.
        """
        needed: dict[Fibre, int] = {}
        for index in {index for fibre in (None, *dark) for index in self._by_trigger.get(fibre, ())}:
            protection, load = self._loads[index]
            use = self._rule.of(protection, dark)
            for fibre in use.fibres if use.arrives or stranded else ():
                needed[fibre] = needed.get(fibre, 0) + load
        return needed

    def worst(self, failures: Iterable[Dark], *, stranded: bool = False) -> Counter[Fibre]:
        """The most that any one of the failures sends over each fibre."""
        pool: Counter[Fibre] = Counter()
        for dark in failures:
            for fibre, channels in self.needed(dark, stranded=stranded).items():
                if channels > pool.get(fibre, 0):
                    pool[fibre] = channels
        return pool

    def worst_pair(self) -> Counter[Fibre]:
        """The most that any one link, any two, or any one span sends over each fibre."""
        entangled: set[frozenset[str]] = set()
        users: defaultdict[Fibre, list[tuple[int, str]]] = defaultdict(list)
        for link in self._network.link:
            for fibre, channels in self.needed(cuts_of(self._network, [link])).items():
                users[fibre].append((channels, link))
                entangled.add(frozenset((link, fibre.link)))
        pool = self.worst(self._tangles(entangled))
        # Two links that are off each other's way round simply add up, so only the largest pair on a fibre matters.
        for fibre, loads in users.items():
            loads.sort(reverse=True)
            pool[fibre] = max(pool[fibre], loads[0][0])
            for (first, link), (second, other) in combinations(loads, 2):
                if first + second > pool[fibre] and frozenset((link, other)) not in entangled:
                    pool[fibre] = first + second
        return pool

    def _tangles(self, entangled: Iterable[frozenset[str]]) -> Iterator[Dark]:
        """The failures that do not add up: these pairs in each order and at once, and the spans of more links."""
        network = self._network
        for link, other in entangled:
            yield cuts_of(network, [link], [other])
            yield cuts_of(network, [other], [link])
            yield cuts_of(network, [link, other])
        yield from (cuts_of(network, links) for links in network.spans.values() if len(links) > 2)
