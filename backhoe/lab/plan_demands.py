"""The demands that a plan was made for, so that other schemes can be given the same."""

from backhoe_controller.plan.model import Plan
from backhoe_wdm.errors import some
from backhoe_wdm.model.network import Demand


def demands_of(plan: Plan) -> tuple[tuple[Demand, ...], str | None]:
    """Return the plan's demands, carried and then rejected, and a caution if some of them are not known."""
    carried: dict[str, Demand] = {}
    fixed = set(plan.fixed_routes)
    for c in plan.connections:
        id = c.demand or c.id
        known = carried.get(id)
        if known and (known.source, known.target, known.one_way) != (c.source, c.target, c.one_way):
            id, known = c.id, None  # a hand-written plan may group any connections
        route = c.route if id in fixed and c.route else None
        carried[id] = Demand(c.source, c.target, known.channels + 1 if known else 1, c.one_way, id, route)
    unknown = sorted(set(plan.rejected).difference(demand.id for demand in plan.rejected_demands))
    caution = f"the plan does not say what its rejected demands asked for, so they are left out: {some(unknown)}."
    return (*carried.values(), *plan.rejected_demands), caution if unknown else None
