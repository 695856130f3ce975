"""The one check: why a plan, or a step, fails `--check`."""

from collections.abc import Iterator, Sequence

from backhoe.plant.outcome import Outcome
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.rejections import rejections
from backhoe_wdm.errors import BadInput, some
from backhoe_wdm.physics.reach import require_judged

_REJECTIONS_NAMED = 3


def plan_objections(plan: Plan) -> Iterator[str]:
    """Yield each reason for which the plan fails the check, whatever is cut."""
    if not plan.connections:
        cause = "every demand was rejected" if plan.rejected else "there are no demands"
        yield f"no connection is carried ({cause}), so there was nothing to check"
    if plan.rejected:
        named = [f"{demand} ({why})" for demand, why in rejections(plan, _REJECTIONS_NAMED).items()]
        whys = some([*named, *plan.rejected[_REJECTIONS_NAMED:]], _REJECTIONS_NAMED)
        yield f"the plan rejects {len(plan.rejected):,} of the demands: {whys}"
    try:
        require_judged(plan.network, "--check")
    except BadInput as error:  # a check that was asked for has been refused by now
        yield str(error).removesuffix(".")


def objections(plan: Plan, outcomes: Sequence[Outcome]) -> Iterator[str]:
    """Yield each reason for which these steps, taken under this plan, fail the check."""
    for outcome in (outcome for outcome in outcomes if outcome.harmful):
        action = "the steps at" if outcome.action == "play" else outcome.action
        after = f"after {action} {some(outcome.targets, 12)}".rstrip() if outcome.down else "with nothing cut"
        if outcome.misconnected:
            yield f"{outcome.misconnected:,} misconnected {after}"
        else:
            yield f"{some(outcome.avoidable_connections, 12)} lost {after}, though a fibre route still joins the ends"
    yield from plan_objections(plan)
