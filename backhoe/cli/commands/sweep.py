"""`backhoe sweep`: every failure of one kind, and a verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, get_args

import typer

from backhoe.cli.commands.plan import summary
from backhoe.cli.observing import check_outputs
from backhoe.cli.options import (
    BrokerOption,
    CheckOption,
    JsonOption,
    NoSignallingOption,
    SchedulerOption,
    WorkersOption,
    grouped,
)
from backhoe.cli.running import run_async
from backhoe.cli.terminal import complain, print_json, print_table, progress_bar, say, warn
from backhoe.lab.design import Design
from backhoe.lab.live.finding import named_broker
from backhoe.report.outputs import IMAGES, format_of
from backhoe.studies.cases import ONE_AFTER_ANOTHER, Cases, Failures
from backhoe.studies.provenance import basis, replay_line
from backhoe.studies.sweep import run_sweep
from backhoe.studies.sweep_result import SweepResult
from backhoe.studies.sweep_setup import SweepSetup
from backhoe.studies.tally import Tally
from backhoe_controller.capacity.margins import unlit_warning
from backhoe_controller.plan.model import Plan
from backhoe_wdm.errors import BadInput, some
from backhoe_wdm.model.timing import Timing

if TYPE_CHECKING:
    from backhoe.studies.explain import Loss

EXPLAINED = 20
LOSSES_SHOWN = 2
ROWS = {
    "reconfigured_nodes": "nodes reconfigured",
    "reconfigured_transit_nodes": "of them in transit",
    "hops": "longest backup, hops",
    "signalling": "signalling messages",
    "inband": "in-band messages",
    "recovery_ms": "recovery, ms",
    "outage_ms": "outage, ms",
    "lost": "connections lost",
    "avoidable": "of them avoidable",
}
_KINDS_HELP = f"One of {', '.join(get_args(Failures))}. Default: each link, and each span that links share."
_REGIONAL = ("node", "disc")  # these cut off whatever ends inside them, so few of their cases are survivable
RARE_ROWS = {"degraded": "of them too noisy", "squelched": "of them squelched"}  # shown only if there are any


class FailedCase(NamedTuple):
    """A case that failed, the command that replays it, and why each connection was lost."""

    targets: list[str]
    gap_ms: float | None
    replay: str
    losses: "list[Loss]"

    def to_json(self) -> dict[str, Any]:
        """Return an entry of `explained`."""
        return self._asdict() | {"losses": [loss.to_json() for loss in self.losses]}


@grouped
def command(
    design: Design,
    timing: Timing,
    failures: Annotated[str | None, typer.Option(metavar="KIND", help=_KINDS_HELP)] = None,
    radius: Annotated[float | None, typer.Option(metavar="KM", help="Of the disc, for --failures disc.")] = None,
    map_file: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="Draw where a disc hurts most: .svg, .png or .pdf.")
    ] = None,
    sample: Annotated[int | None, typer.Option(metavar="N", help="Try only this many cases, drawn by --seed.")] = None,
    live: Annotated[bool, typer.Option("--live", help="Run over a broker instead of in virtual time.")] = False,
    broker: BrokerOption = None,
    no_signalling: NoSignallingOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep progress in this file, and carry on from it if it exists.")
    ] = None,
    explain: Annotated[int, typer.Option(metavar="N", min=0, help="Explain the first N failed cases.")] = EXPLAINED,
    check: CheckOption = False,
    as_json: JsonOption = False,
) -> None:
    """Try every failure of one kind, and count those survived."""
    if scheduler and (live or broker):
        raise BadInput("--scheduler is for sweeps in virtual time, so it does not go with --live or --broker.")
    if map_file:
        if failures != "disc":
            raise BadInput("--map goes only with --failures disc.")
        format_of(map_file, IMAGES, "--map")
    signalling, live = not no_signalling, live or bool(broker)
    with progress_bar("Planning"):
        which: dict[str, Any] = {"sample": sample, "seed": design.seed, "radius": radius}
        how: dict[str, Any] = {"timing": timing, "signalling": signalling, "live": live}
        setup = SweepSetup.of(design, failures, **which, **how, check=check, resume=resume, warn=warn)
    check_outputs(map_file, resume)
    plan, failures = setup.plan, setup.cases.failures
    with progress_bar("Sweeping") as advance:

        def progress(tally: Tally, total: int) -> None:
            advance(tally.cases, total)

        if live:
            from backhoe.studies.live_sweep import sweep_live

            result = run_async(sweep_live(setup, named_broker(broker), progress))
        else:
            result = run_sweep(setup, workers, scheduler, progress)

    if map_file and radius:
        from backhoe.report.maps.disasters import save_disaster_map

        with progress_bar("Mapping") as advance:
            running = dict[str, Any](timing=timing, signalling=signalling, workers=workers, scheduler=scheduler)
            save_disaster_map(plan, radius, map_file, worst=result.worst, progress=advance, **running)
    if unlit := unlit_warning(plan):
        warn(unlit)
    failed = list(_explained(result, explain, failures, design, plan, timing, signalling))
    if as_json:
        print_json(result.to_json() | {"explained": [case.to_json() for case in failed]} | setup.provenance(design))
    else:
        for line in (*summary(plan), *basis(design, plan.network)):
            say(line)
        _print_figures(result, setup.cases)
        _print_failed(result, failures, failed)
        if map_file:
            say(f"wrote {map_file}")
    for objection in result.objections:
        (complain if check else warn)(objection)
    if check and not result.passed:
        raise typer.Exit(1)


def _explained(
    result: SweepResult, most: int, failures: str, design: Design, plan: Plan, timing: Timing, signalling: bool
) -> Iterator[FailedCase]:
    if not (cases := list(zip(result.failed[:most], result.failed_gaps_ms, strict=False))):
        return
    from backhoe.studies.explain import Explainer

    explainer = Explainer(plan, timing, signalling=signalling)
    for targets, gap_ms in cases:
        steps = [[target] for target in targets] if failures in ONE_AFTER_ANOTHER else [targets]
        losses = explainer.explain(steps, gap_ms=gap_ms)
        losses.sort(key=lambda loss: loss.cause == "no-route")  # the avoidable first
        replay = replay_line(design, steps, timing, signalling=signalling, gap_ms=gap_ms)
        yield FailedCase(targets, gap_ms, replay, losses)


def _print_figures(result: SweepResult, cases: Cases) -> None:
    failures, spans = cases.failures, cases.shared_spans
    verdict = f"{result.survived:,} survived of {result.survivable:,} survivable"
    if failures in _REGIONAL or not result.survivable:
        verdict = f"{result.failures:,} with an avoidable loss"
    elif result.failures > result.survivable - result.survived:
        verdict += f", {result.failures:,} with an avoidable loss"
    if not result.connections:
        verdict = "no connection to lose"
    of_spans = f" ({spans:,} of a shared span)" if spans else ""
    say(
        f"{result.cases:,} {failures} failures{of_spans} in {result.seconds:.1f} s: {verdict}, "
        f"{result.misconnected:,} with a misconnection",
        "bold green" if result.passed else "bold red",
    )
    if cases.untried:
        say(f"This is a sample: {cases.untried:,} other cases were not tried.")
    say()
    rows = ROWS | {figure: name for figure, name in RARE_ROWS.items() if result.spread(figure).max}
    if not result.recovered:
        del rows["recovery_ms"], rows["outage_ms"]
    spreads = {name: result.spread(figure) for figure, name in rows.items()}
    print_table(("in one case", "mean", "worst"), [(n, round(s.mean, 1), round(s.max, 1)) for n, s in spreads.items()])
    say()
    if result.recovered < result.cases:
        say(f"Cases that restored a connection, and so have a recovery time: {result.recovered:,} of {result.cases:,}")
    if result.phases and result.slowest_ms:
        phases = ", ".join(f"{name} {ms:,.1f}" for name, ms in asdict(result.phases).items())
        say(f"The slowest recovery, in ms: {phases}")
    if (darkest := result.worst_outage) and failures == "overlapping":
        say(f"The longest outage: {_named(darkest.targets, failures, darkest.gap_ms)}")
    if result.margin_db is not None:
        say(f"The least margin of a lit lightpath: {result.margin_db:.1f} dB")
    if worst := result.worst:
        links = f", cutting {some(worst.down, 12)}," if failures == "disc" else ""
        named = _named(worst.targets, failures, worst.gap_ms)
        say(
            f"The worst {'disc' if failures == 'disc' else 'case'}: {named}{links} loses "
            f"{worst.lost:,} of {result.connections:,} connections, {worst.avoidable:,} of them avoidably"
        )


def _print_failed(result: SweepResult, failures: str, failed: list[FailedCase]) -> None:
    if not result.failures:
        return
    say()
    say(f"{result.failures:,} failed:")
    for targets, gap_ms, replay, losses in failed:
        say(f"  {_named(targets, failures, gap_ms)}", "bold")
        for loss in losses[:LOSSES_SHOWN]:
            say(f"    {loss}")
        if len(losses) > LOSSES_SHOWN:
            say(f"    and {len(losses) - LOSSES_SHOWN:,} more")
        say(f"    {replay}", "dim")
    if result.failures > len(failed):
        say(f"  and {result.failures - len(failed):,} more; --json lists them, and --explain N explains more")


def _named(targets: Sequence[str], failures: str, gap_ms: float | None) -> str:
    later = "" if gap_ms is None else f" after {gap_ms:.15g} ms"
    return (" then " if failures in ONE_AFTER_ANOTHER else " with ").join(targets) + later
