"""Takes a scenario's steps in a lab."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, replace

from backhoe.lab.lab import Lab
from backhoe.lab.observe.objections import objections
from backhoe.lab.scenarios.expectations import PASSED, TABLES_AS_AT_START, about_losses, unmet
from backhoe.lab.scenarios.reading import Scenario, ScenarioStep, placed
from backhoe.lab.steps.commands import find_role
from backhoe.plant.outcome import Outcome
from backhoe_controller.plan.model import Plan
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.targets import find_target
from backhoe_wdm.physics.reach import require_judged


@dataclass(frozen=True)
class StepResult:
    """What came of one step. `failures` has a line for each expectation that was not met."""

    step: ScenarioStep
    outcome: Outcome  # of a flap, that of its last cut, or of the first that failed
    failures: tuple[str, ...]


def vet(scenario: Scenario, network: Network) -> None:
    """Raise `BadInput` if a step names what the network lacks, or if a check cannot judge the network's light.

    Call it before any step is taken, so that a slip in the last does not leave a running lab half cut.
    """
    for step in scenario.steps:
        with placed(step.place):
            if step.command.action in ("stop", "start"):
                find_role(network, step.command.target)
            for target in step.command.targets:
                find_target(network, target)
    if any(_is_checked(scenario, step) for step in scenario.steps):
        with placed(scenario.place):
            require_judged(network, "--check")


async def play(scenario: Scenario, lab: Lab, plan: Plan) -> AsyncIterator[StepResult]:
    """Take the steps in a lab that runs this plan, and yield each result. Every step is taken, even if one fails."""
    start = await lab.tables()
    for step in scenario.steps:
        for _ in range(step.flaps or 1):
            outcome = await lab.backend.command(step.command)
            outcomes = [outcome]
            if step.flaps:
                outcomes.append(await lab.backend.command(replace(step.command, action="repair")))
            same = any(e.key == TABLES_AS_AT_START for e in step.expectations) and await lab.tables() == start
            reasons = list(objections(plan, outcomes)) if _is_checked(scenario, step) else []
            failures = unmet(step.expectations, outcome, {TABLES_AS_AT_START: same, PASSED: not reasons})
            if scenario.check:
                failures += (f"{step.place}: {reason}" for reason in reasons)
            elif not outcome.connections and about_losses(step.expectations):
                failures.append(f"{step.place}: no connection is carried, so there was nothing to check")
            if failures:
                break
        yield StepResult(step, outcome, tuple(failures))


def _is_checked(scenario: Scenario, step: ScenarioStep) -> bool:
    return scenario.check or any(expectation.key == PASSED for expectation in step.expectations)
