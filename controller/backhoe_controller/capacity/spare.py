"""How many spare channels detours need on each fibre."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from backhoe_controller.capacity.failures import Failure, Failures
from backhoe_controller.capacity.in_use import Dark, cuts_of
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
        return dict(sorted(_Detours(plan, loads).worst_of(failures, stranded=True).items()))
    local = _Detours(plan, ((p, load) for p, load in loads if p.mode.trigger == "first"))
    others = _Detours(plan, ((p, load) for p, load in loads if p.mode.trigger != "first"))
    pool = local.worst_pair() + others.worst_of(cuts_of(network, links) for links in network.spans.values())
    return dict(sorted(pool.items()))


class _Detours:
    """Some of a plan's detours, each with the number of lightpaths that it carries."""

    def __init__(self, plan: Plan, loads: Iterable[tuple[Protection, int]]) -> None:
        loaded = [(protection, load) for protection, load in loads if load]
        self._loads, self._failures = [load for _, load in loaded], Failures(plan, [p for p, _ in loaded])

    def _channels(self, failure: Failure, *, stranded: bool = False) -> dict[Fibre, int]:
        """The channels in use in a failure. With `stranded`, also those held by detours that cannot arrive."""
        needed: dict[Fibre, int] = {}
        for place, use in failure.detours.items():
            for fibre in use.fibres if use.arrives or stranded else ():
                needed[fibre] = needed.get(fibre, 0) + self._loads[place]
        return needed

    def worst_of(self, cuts: Iterable[Dark], *, stranded: bool = False) -> Counter[Fibre]:
        """The most that any one of these cuts sends over each fibre."""
        return self._failures.worst(partial(self._channels, stranded=stranded), map(self._failures.of, cuts))

    def worst_pair(self) -> Counter[Fibre]:
        """The most that any one link, any two, any one span, or any node that is protected sends over each fibre."""
        failures = self._failures
        pool = failures.worst(self._channels, chain(failures.spans(), failures.pairs()), untangled=True)
        # Traffic for a dead node is detoured all the same, and may take the channels that transit traffic needs.
        return pool | failures.worst(partial(self._channels, stranded=True), failures.nodes())
