"""Takes a scenario's steps in a lab."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, replace

from backhoe.lab.lab import Lab
from backhoe.lab.observe.objections import objections
from backhoe.lab.scenarios.expectations import TABLES_AS_AT_START, about_losses, unmet
from backhoe.lab.scenarios.reading import Scenario, ScenarioStep, placed
from backhoe.lab.steps.commands import find_role
from backhoe.plant.outcome import Outcome
from backhoe.wdm.model.network import Network
from backhoe.wdm.model.targets import find_target


@dataclass(frozen=True)
class StepResult:
    """What came of one step. `failures` has a line for each expectation that was not met."""

    step: ScenarioStep
    outcome: Outcome  # of a flap, that of its last cut, or of the first that failed
    failures: tuple[str, ...]


def check_names(scenario: Scenario, network: Network) -> None:
    """Raise `BadInput` if a step names what the network lacks.

    Call it before any step is taken, so that a slip in the last does not leave a running lab half cut.
    """
    for step in scenario.steps:
        with placed(step.place):
            if step.command.action in ("stop", "start"):
                find_role(network, step.command.target)
            for target in step.command.targets:
                find_target(network, target)


async def play(scenario: Scenario, lab: Lab) -> AsyncIterator[StepResult]:
    """Take the steps in a running lab, and yield each result. Every step is taken, even after one has failed."""
    start = await lab.tables()
    rejected = (await lab.plan()).rejected if scenario.strict else ()
    for step in scenario.steps:
        for _ in range(step.flaps or 1):
            outcome = await lab.backend.command(step.command)
            if step.flaps:
                await lab.backend.command(replace(step.command, action="repair"))
            same = any(e.key == TABLES_AS_AT_START for e in step.expectations) and await lab.tables() == start
            failures = unmet(step.expectations, outcome, same)
            if scenario.strict:
                failures += (f"{step.place}: {said}" for said in objections([outcome], strict=True, rejected=rejected))
            elif not outcome.connections and about_losses(step.expectations):
                failures.append(f"{step.place}: no connection is carried, so there was nothing to check")
            if failures:
                break
        yield StepResult(step, outcome, tuple(failures))
