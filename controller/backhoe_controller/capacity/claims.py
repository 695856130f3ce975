"""What a plan claims of its own quality: `bound`, `achieved` and `optimal`."""

from dataclasses import replace

from backhoe_controller.plan.model import Plan


def unproven(plan: Plan) -> Plan:
    """Return the plan with no claim. A bound holds only for plans that carry and protect all that it was made for."""
    return replace(plan, optimal=False, bound=None, bound_on="spare", achieved=None)


def with_achieved(plan: Plan) -> Plan:
    """Return the plan with `achieved` counted afresh, if it has a bound on its channels."""
    achieved = None if plan.bound is None else plan.channels_bounded
    return plan if achieved is None else replace(plan, achieved=achieved)
