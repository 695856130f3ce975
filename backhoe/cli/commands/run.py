"""`backhoe run`: starts a lab, makes the cuts, shows the recovery and stops."""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from backhoe.cli.commands.plan import summary
from backhoe.cli.observing import check_outputs, check_targets, enforce, observing, print_verdict, teller
from backhoe.cli.options import (
    BrokerOption,
    CheckOption,
    JsonOption,
    LogOption,
    NoSignallingOption,
    grouped,
)
from backhoe.cli.running import address_of, broker_or_embedded, make_plan, run_async
from backhoe.cli.terminal import print_json, say
from backhoe.lab.design import Design
from backhoe.lab.lab import Lab
from backhoe.lab.observe.events import Event
from backhoe.lab.observe.objections import objections
from backhoe.lab.steps.script import cuts_in_turn
from backhoe.plant.outcome import Outcome, joined_outages, longest_outage, total
from backhoe.report.outputs import IMAGES, format_of
from backhoe.studies.provenance import basis, provenance, replay_line
from backhoe_controller.plan.model import Plan
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import write_atomically
from backhoe_wdm.model.targets import FORMS
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.physics.reach import require_judged

EXPLAINED = 12


@grouped
def command(
    design: Design,
    timing: Timing,
    cuts: Annotated[list[str] | None, typer.Option("--cut", metavar="TARGET", help=f"{FORMS}. Repeat it.")] = None,
    together: Annotated[bool, typer.Option("--together", help="Make the cuts at the same instant.")] = False,
    gap_ms: Annotated[
        float | None,
        typer.Option(metavar="MS", help="From each cut to the next, and to --repair. Default: it settles."),
    ] = None,
    repair: Annotated[bool, typer.Option("--repair", help="Then mend them all.")] = False,
    no_signalling: NoSignallingOption = False,
    virtual: Annotated[bool, typer.Option("--virtual", help="Run in virtual time, with no broker.")] = False,
    broker: BrokerOption = None,
    name: Annotated[str | None, typer.Option("--lab", metavar="NAME", help="The lab's name on the broker.")] = None,
    log: LogOption = None,
    diagram: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the run as a sequence diagram: .svg, .png or .pdf.")
    ] = None,
    check: CheckOption = False,
    as_json: JsonOption = False,
) -> None:
    """Start a lab, cut fibres, and watch it recover."""
    if virtual and broker:
        raise BadInput("--virtual uses no broker: give it or --broker, not both.")
    diagram_format = format_of(diagram, IMAGES, "--diagram") if diagram else ""
    events: list[Event] = []
    targets = cuts or []
    groups = [targets] if together and targets else [[target] for target in targets]
    timed = [] if gap_ms is None else cuts_in_turn(groups, gap_ms, repair=repair)
    with contextlib.ExitStack() as stack:
        where = None if virtual else stack.enter_context(broker_or_embedded(broker))
        plan = make_plan(design)
        check_outputs(log, diagram)
        if check:
            require_judged(plan.network, "--check")
        check_targets(plan.network, targets)

        tell = teller()

        def show(event: Event) -> None:
            if diagram:
                events.append(event)
            if not as_json:
                tell(event)

        on_event = stack.enter_context(observing(log, show if diagram or not as_json else None))

        async def scenario() -> tuple[list[Outcome], list[Outcome], Outcome]:
            address = await address_of(where) if where else None
            settings: dict[str, Any] = {"timing": timing, "signalling": not no_signalling, "on_event": on_event}
            async with Lab(plan, virtual=virtual, broker=address, name=name, **settings) as lab:
                if not as_json:
                    place = "in virtual time" if virtual else f"on {lab.broker}"
                    say(f"{len(plan.network.nodes)} agents, a controller and the plant are ready {place}")
                    for line in (*summary(plan), *basis(design, plan.network)):
                        say(line)
                    say()
                if timed:
                    played = await lab.play(timed)
                    return [played], [], played
                made = [await lab.cut(*group) for group in groups]
                mended = [await lab.repair(*group) for group in groups] if repair else []
                if made:
                    return made, mended, _with_outages_of([*made, *mended], total(made))
                return [], [], Outcome.from_json((await lab.state()).outcome or {}).at_rest()

        made, mended, outcome = run_async(scenario(), virtual=virtual)

    losses = []
    if outcome.lost and not (timed and repair):  # there would be no cut left to explain it by
        from backhoe.studies.explain import Explainer

        explainer = Explainer(plan, timing, signalling=not no_signalling)
        losses = explainer.explain(groups, outcome.lost_connections, gap_ms=gap_ms)
    replay = replay_line(
        design, groups, timing, signalling=not no_signalling, gap_ms=gap_ms, repair=bool(timed) and repair
    )
    judged_steps = [*made, *mended] or [outcome]
    if timed and repair and (check or as_json):  # the repair brings back what the cuts lost, so judge them alone too
        judged_steps.append(run_async(_cuts_alone(plan, timing, not no_signalling, timed[:-1]), virtual=True))
    reasons = list(objections(plan, judged_steps))

    if as_json:
        steps = [step.to_json() for step in (*made, *mended)]
        explained = {"steps": steps, "losses": [loss.to_json() for loss in losses], "replay": replay}
        judged = {"passed": not reasons, "objections": [f"{why}." for why in reasons]}
        print_json(outcome.to_json() | explained | judged | provenance(design, plan, timing, not no_signalling))
    else:
        say()
        print_verdict(outcome)
        for loss in losses[:EXPLAINED]:
            say(f"  {loss}")
        if len(losses) > EXPLAINED:
            say(f"  and {len(losses) - EXPLAINED:,} more; --json explains them all")
        if losses:
            say(f"replay: {replay}")
        if mended:
            say(f"after the repair: {mended[-1].lost} lost")
    if diagram:
        from backhoe.report.sequence import sequence_diagram

        title = f"{plan.scheme or 'a hand-written plan'} on {plan.network.name}"
        write_atomically(diagram, sequence_diagram(events, title, diagram_format))
        if not as_json:
            say(f"wrote {diagram}")
    if check:
        enforce(reasons)


async def _cuts_alone(plan: Plan, timing: Timing, signalling: bool, cuts: list[dict[str, Any]]) -> Outcome:
    async with Lab(plan, timing=timing, signalling=signalling, virtual=True) as lab:
        return await lab.play(cuts)


def _with_outages_of(steps: list[Outcome], outcome: Outcome) -> Outcome:
    outages = joined_outages(steps)
    return replace(outcome, outages=outages, outage_ms=longest_outage(outages))
