"""The demands that a plan was made for, so that other schemes can be given the same."""

from collections.abc import Iterator
from contextlib import suppress

from backhoe.controller.plan.model import Plan
from backhoe.formats import load_demands
from backhoe.wdm.errors import BadInput, some
from backhoe.wdm.model.network import Demand


def demands_of(plan: Plan) -> tuple[tuple[Demand, ...], str | None]:
    """Return the plan's demands, carried and rejected, and a caution if some of them are not known.

    A plan does not say which routes the user chose. So the built-in patterns are tried first: one that gives the same
    connections is exact. Otherwise the demands name no routes.
    """
    carried: dict[str, Demand] = {}
    for c in plan.connections:
        id = c.demand or c.id
        known = carried.get(id)
        if known and (known.source, known.target, known.one_way) != (c.source, c.target, c.one_way):
            id, known = c.id, None  # a hand-written plan may group any connections
        carried[id] = Demand(c.source, c.target, known.channels + 1 if known else 1, c.one_way, id)
    rejected = set(plan.rejected)
    for demands in _patterns(plan, len(carried) + len(rejected)):
        admitted = (Demand(d.source, d.target, d.channels, d.one_way, d.id) for d in demands if d.id not in rejected)
        if {demand.id: demand for demand in admitted} == carried and set(plan.rejected_demands) <= set(demands):
            return demands, None
    unknown = sorted(rejected.difference(demand.id for demand in plan.rejected_demands))
    caution = f"the plan does not say what its rejected demands asked for, so they are left out: {some(unknown)}."
    return (*carried.values(), *plan.rejected_demands), caution if unknown else None


def _patterns(plan: Plan, count: int) -> Iterator[tuple[Demand, ...]]:
    network, nodes = plan.network, len(plan.network.nodes)
    one_way = any(connection.one_way for connection in plan.connections)
    ways, suffix = (2, ":one-way") if one_way else (1, "")
    sizes = {
        "network": len(network.demands),
        f"links{suffix}": len(network.links) * ways,
        f"mesh{suffix}": nodes * (nodes - 1) // 2 * ways,
        f"random:{count}{suffix}": count,
    }
    for pattern, size in sizes.items():
        if size == count:
            with suppress(BadInput):
                yield load_demands(network, pattern, plan.seed)
