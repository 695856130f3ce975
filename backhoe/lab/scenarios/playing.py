"""Takes a scenario's steps in a lab."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, replace

from backhoe.lab.lab import Lab
from backhoe.lab.observe.objections import objections
from backhoe.lab.scenarios.expectations import PASSED, TABLES_AS_AT_START, about_losses, unmet
from backhoe.lab.scenarios.reading import Scenario, ScenarioStep
from backhoe.lab.steps.commands import Command, command_of, cues_of, play_of
from backhoe.lab.steps.script import Step, check_length, placed
from backhoe.plant.outcome import Outcome
from backhoe_controller.plan.model import Plan
from backhoe_wdm.model.network import Network
from backhoe_wdm.physics.reach import require_judged


@dataclass(frozen=True)
class StepResult:
    """What came of one step. `failures` has a line for each expectation that was not met."""

    step: Step
    outcome: Outcome  # of a flap that settles, that of its last cut, or of the first that failed
    failures: tuple[str, ...]
    checked: bool  # whether anything was asked of the outcome
    overtaken: bool  # the next step did not wait for this one, and has the same outcome


def vet(scenario: Scenario, network: Network) -> None:
    """Raise `BadInput` if a step names what the network lacks, or if a check cannot judge the network's light.

    Call it before any step is taken, so that a slip in the last does not leave a running lab half cut.
    """
    for group in scenario.plays():
        steps = [entry.step for entry in group]
        if _are_timed(steps):
            check_length(steps)
        for step in steps:
            with placed(step.place):
                cues_of(network, command_of(step))
    if _are_checked(scenario, scenario.steps):
        with placed(scenario.place):
            require_judged(network, "--check")


async def play(scenario: Scenario, lab: Lab, plan: Plan) -> AsyncIterator[StepResult]:
    """Take the steps in a lab that runs this plan, and yield each result. Every step is taken, even if one fails."""
    start = await lab.tables()
    for group in scenario.plays():
        commands, times = _commands([entry.step for entry in group])
        compares_tables = any(e.key == TABLES_AS_AT_START for entry in group for e in entry.expectations)
        for _ in range(times):
            outcomes = [await lab.backend.command(command) for command in commands]
            same = compares_tables and await lab.tables() == start
            reasons = list(objections(plan, outcomes)) if _are_checked(scenario, group) else []
            results = [_judge(scenario, entry, outcomes[0], same, reasons, entry is group[-1]) for entry in group]
            if any(result.failures for result in results):
                break
        for result in results:
            yield result


def _commands(steps: Sequence[Step]) -> tuple[list[Command], int]:
    """The commands that take a group of steps, and how many times to give them."""
    if _are_timed(steps):
        return [play_of(steps)], 1
    (step,), command = steps, command_of(steps[0])
    return [command, replace(command, action="repair")] if step.action == "flap" else [command], step.times


def _judge(
    scenario: Scenario, entry: ScenarioStep, outcome: Outcome, same_tables: bool, reasons: Sequence[str], last: bool
) -> StepResult:
    place = entry.step.place
    failures = unmet(entry.expectations, outcome, {TABLES_AS_AT_START: same_tables, PASSED: not reasons})
    if scenario.check:
        failures += (f"{place}: {reason}" for reason in reasons if last)
    elif not outcome.connections and about_losses(entry.expectations):
        failures.append(f"{place}: no connection is carried, so there was nothing to check")
    checked = bool(entry.expectations) or (scenario.check and last)
    return StepResult(entry.step, outcome, tuple(failures), checked, overtaken=not last)


def _are_timed(steps: Sequence[Step]) -> bool:
    return any(step.after_ms is not None or step.period_ms is not None for step in steps)


def _are_checked(scenario: Scenario, entries: Sequence[ScenarioStep]) -> bool:
    return scenario.check or any(e.key == PASSED for entry in entries for e in entry.expectations)
