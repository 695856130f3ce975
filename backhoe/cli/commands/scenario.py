"""`backhoe scenario`: takes the steps of scenario files, and holds each outcome to what the file expects."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from backhoe.cli.observing import check_targets, observing, teller
from backhoe.cli.options import BrokerOption, CheckOption, JsonOption, LogOption
from backhoe.cli.running import make_plan, run_async
from backhoe.cli.terminal import print_json, say
from backhoe.lab.design import Design
from backhoe.lab.lab import Lab
from backhoe.lab.live.finding import named_broker
from backhoe.lab.observe.events import Event
from backhoe.lab.observe.narration import headline
from backhoe.lab.scenarios.attaching import attach_if_alike
from backhoe.lab.scenarios.playing import StepResult, play, vet
from backhoe.lab.scenarios.reading import Scenario, read_scenario
from backhoe.lab.steps.commands import command_of
from backhoe.lab.steps.script import placed
from backhoe.studies.provenance import basis, optics_facts, versions
from backhoe_controller.plan.model import Plan
from backhoe_wdm.errors import BadInput, some
from backhoe_wdm.model.network import DEFAULT_KM
from backhoe_wdm.physics.reach import light_summary


class _Played(NamedTuple):
    scenario: Scenario
    plan: Plan
    demands: str
    results: list[StepResult]

    @property
    def passed(self) -> bool:
        return not any(result.failures for result in self.results)

    def to_json(self) -> dict[str, Any]:
        steps = [
            {"line": r.step.place.line, "step": str(r.step), "failures": r.failures, "outcome": r.outcome.to_json()}
            for r in self.results
        ]
        head = {"file": self.scenario.place.file, "name": self.scenario.name, "passed": self.passed, "steps": steps}
        return head | {"demands": self.demands, "rejected": len(self.plan.rejected)} | optics_facts(self.plan.network)


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Scenarios, in YAML or JSON.")],
    virtual: Annotated[bool, typer.Option("--virtual", help="Run in virtual time, with no broker.")] = False,
    attach: Annotated[bool, typer.Option("--attach", help="Use the lab that is running. It is reset.")] = False,
    broker: BrokerOption = None,
    name: Annotated[str | None, typer.Option("--lab", metavar="NAME", help="The lab's name on the broker.")] = None,
    trace: Annotated[bool, typer.Option("--trace", help="Print every message and switch.")] = False,
    log: LogOption = None,
    allow_code: Annotated[
        bool, typer.Option("--allow-code", help="Let a scenario name a .py scheme, and run it.")
    ] = False,
    check: CheckOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run scenario files. The exit status is 1 if an expectation is not met."""
    if virtual and (attach or broker):
        raise BadInput("--virtual uses no broker, so --attach and --broker do not go with it.")
    where = None if virtual else named_broker(broker)
    if log and len(files) > 1:
        raise BadInput("a log is of one lab, so --log goes with one scenario.")
    scenarios = [read_scenario(file, allow_code=allow_code) for file in files]
    if check:
        scenarios = [replace(scenario, check=True) for scenario in scenarios]

    async def run(scenario: Scenario, on_event: Callable[[Event], None] | None) -> _Played:
        with placed(scenario.place):
            design = Design(**scenario.design)
            if attach:
                network, asked = design.read(lambda remark: None)[0], {**scenario.design, **scenario.times}
                lab = await attach_if_alike(broker, name, asked, on_event, partial(vet, scenario))
            else:
                plan = make_plan(design)
                vet(scenario, network := plan.network)
                lab = Lab(plan, virtual=virtual, broker=where, name=name, on_event=on_event, **scenario.times)
        async with lab:
            if attach:
                plan = await lab.plan()
            check_targets(
                plan.network, (target for entry in scenario.steps for target in command_of(entry.step).targets)
            )
            played = _Played(scenario, plan, design.demands_used(network), [])
            if not as_json:
                _introduce(played, basis(design, network)[0])
            async for result in play(scenario, lab, plan):
                played.results.append(result)
                if not as_json:
                    _show(result)
            if attach:
                await lab.reset()
        return played

    with observing(log, teller() if trace and not as_json else None) as on_event:
        runs = [run_async(run(scenario, on_event), virtual=virtual) for scenario in scenarios]
    failed = sum(not played.passed for played in runs)
    if as_json:
        print_json({"passed": not failed, "scenarios": [played.to_json() for played in runs], "versions": versions()})
    else:
        say(f"scenarios: {len(runs) - failed} passed, {failed} failed", "bold red" if failed else "bold green")
    if failed:
        raise typer.Exit(1)


def _introduce(played: _Played, demands: str) -> None:
    say(played.scenario.name, "bold")
    say(f"  {demands}")
    say(f"  light: {light_summary(played.plan.network)}")
    if unknown := played.plan.network.without_length:
        say(f"  times: {len(unknown):,} of the links have no length, and count as {DEFAULT_KM:g} km")
    if played.plan.rejected:
        say(f"  rejected demands: {some(played.plan.rejected, 12)}")


def _show(result: StepResult) -> None:
    mark = "FAILED" if result.failures else "ok" if result.checked else ""
    outcome = "" if result.overtaken else f": {headline(result.outcome)}"
    say(f"  {mark:<6}  {result.step}{outcome}", "red" if result.failures else None)
    for failure in result.failures:
        say(f"          {failure}", "red")
