"""Gives every channel that a plan reserves its number on its fibre, and every regenerator its number at its node.

A node's regenerators are numbered as if they were the channels of one more fibre, `regenerator_bank(node)`.
"""

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from itertools import filterfalse, islice

from backhoe_controller.plan.fixed import FixedNumbers, Run
from backhoe_controller.plan.held import Held
from backhoe_controller.plan.lighting import Lighting, Use
from backhoe_controller.plan.model import Plan, standby_uses
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import REGENERATOR


@dataclass(frozen=True)
class Numbering:
    """The number of each channel that has one use, and the numbers in each fibre's pool.

    Attributes:
        repooled: The fibres whose pool differs from that in the numbering which this one was made from.
    """

    fixed: Mapping[Use, int] = field(default_factory=FixedNumbers)
    pools: Mapping[Fibre, tuple[int, ...]] = field(default_factory=dict)
    repooled: Set[Fibre] = field(default=frozenset(), compare=False, repr=False)


def regenerator_bank(node: str) -> Fibre:
    """Return the key under which a node's regenerators are numbered."""
    return Fibre(REGENERATOR, node)


def regenerator_for(use: Use) -> Use:
    """Return the key under which the fixed regenerator that feeds this channel is numbered."""
    return Use(use.role, f"{use.owner} onto {use.fibre.link}", regenerator_bank(use.fibre.source), use.nth)


def runs(plan: Plan) -> Iterator[Run]:
    """Yield the plan's channels that have one use, a route at a time: working, then standby, then on a cycle."""
    for connection in plan.connections:
        owner = ("working", connection.id, 0)
        for start, route in connection.lightpaths():
            yield Run(owner, route, plan.network.nodes_along(start, route))
    for _, routes in standby_uses(plan.network, plan.standbys):
        for uses in routes:
            yield from map(Run.of, uses)
    for cycle in plan.cycles:
        yield Run(("cycle", cycle.id, 0), cycle.links, cycle.nodes)


def uses(plan: Plan) -> Iterator[Use]:
    """Yield the channels of `runs` one by one."""
    for run in runs(plan):
        yield from run.uses()


def number(plan: Plan, earlier: Numbering | None = None, held: Held | None = None) -> Numbering:
    """Return a number for each of the plan's channels and regenerators.

    A channel that the plan names has that number. One that `earlier` numbered keeps its number, and those `held` by
    detours stay in the pools. The rest take the lowest that are free.
    """
    return _numbered(plan, earlier or Numbering(), held or Held(), FixedNumbers(), list(runs(plan)))


def renumber(
    plan: Plan, earlier: Numbering, held: Held, gone: Iterable[Run] = (), come: Iterable[Run] = ()
) -> Numbering:
    """As `number`, for a plan that has the runs of `earlier` less those `gone`, and those that have `come`.

    Whatever does not change is the same object as in `earlier`.
    """
    fixed = FixedNumbers.of(earlier.fixed).draft()
    for run in gone:
        fixed.remove(run)
    return _numbered(plan, earlier, held, fixed, list(come))


def _numbered(plan: Plan, earlier: Numbering, held: Held, fixed: FixedNumbers, come: list[Run]) -> Numbering:
    lighting, sizes = plan.lighting, plan.pool
    if lighting.regenerated:
        come += [Run.of(regenerator_for(use)) for run in come for use in run.uses() if use in lighting.regenerated]
    if lighting.regenerator_pool:
        sizes = {**sizes, **{regenerator_bank(node): size for node, size in lighting.regenerator_pool.items()}}
    if come and (lighting.channels or earlier.fixed):
        _name_and_keep(fixed, come, lighting, earlier.fixed)

    # Pools give channels up before the fixed ones are numbered, and grow after.
    pools, was = {**earlier.pools}, earlier.pools.get
    resized = [fibre for fibre, size in sizes.items() if len(was(fibre, ())) != size]
    reviewed = {*fixed.edited, *held.outside(pools), *filterfalse(sizes.__contains__, pools)}
    reviewed.update(filter(lighting.pool_channels.__contains__, sizes) if lighting.pool_channels else ())
    reviewed.update([fibre for fibre in resized if len(was(fibre, ())) > sizes[fibre]])
    for fibre in reviewed:
        taken, named = fixed.taken.get(fibre, 0), lighting.pool_channels.get(fibre, ())
        wished = dict.fromkeys((*named, *sorted(held.on(fibre)), *was(fibre, ())))
        pools[fibre] = tuple(sorted([n for n in wished if not taken >> n & 1][: sizes.get(fibre, 0)]))

    def free(fibre: Fibre) -> Iterator[int]:
        return filterfalse({*held.on(fibre), *pools.get(fibre, ())}.__contains__, fixed.untaken(fibre))

    fixed.fill(come, free)
    repooled = set()
    for fibre in reviewed.union(resized):
        pool, size = pools.get(fibre, ()), sizes.get(fibre, 0)
        if len(pool) < size:
            pool = tuple(sorted((*pool, *islice(free(fibre), size - len(pool)))))
        if pool == (old := was(fibre, ())):
            pool = old
        else:
            repooled.add(fibre)
        if pool:
            pools[fibre] = pool
        else:
            del pools[fibre]
    return Numbering(fixed, pools, repooled)


def _name_and_keep(fixed: FixedNumbers, come: list[Run], lighting: Lighting, earlier: Mapping[Use, int]) -> None:
    """Give channels the numbers that the plan names, and then those that they had if these are still free."""
    for run in come if lighting.channels else ():
        for use in filter(lighting.channels.__contains__, run.uses()):
            fixed.add(use, lighting.channels[use])
    for run in come if earlier else ():
        for use in run.uses():
            kept = earlier.get(use)
            if kept is None or kept in lighting.pool_channels.get(use.fibre, ()):
                continue
            if not (fixed.taken.get(use.fibre, 0) >> kept & 1 or use in lighting.channels):
                fixed.add(use, kept)
