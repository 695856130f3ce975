"""`backhoe compare`: the schemes side by side, and which of them to build."""

import contextlib
import os
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from backhoe.cli.options import (
    ChannelRateOption,
    DemandsOption,
    JsonOption,
    NetworkArgument,
    OpticsChoice,
    SchedulerOption,
    SeedOption,
    WorkersOption,
    grouped,
)
from backhoe.cli.terminal import print_json, say, warn
from backhoe.lab.design import Design, parse_settings
from backhoe.report import summary
from backhoe.report.comparison_files import FORMATS, save_comparison
from backhoe.report.outputs import format_of
from backhoe.studies.availability.hazard import Hazard
from backhoe.studies.compare import compare_schemes
from backhoe.studies.compare.comparison import Comparison
from backhoe.studies.compare.dispatch import ComparisonProgress
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.timing import Timing

CROSSINGS_SHOWN = 16
NOTE_EVERY_SECONDS = 60

_USUAL = Hazard()


def _downtime(help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel="Downtime from cable cuts")


def _choosing(name: str, help: str) -> Any:
    return typer.Option(name, help=f"{help} Repeat it.", metavar="KEY=VALUE", rich_help_panel="Choosing a scheme")


@grouped
def command(
    network: NetworkArgument,
    timing: Timing,
    light: OpticsChoice,
    schemes: Annotated[
        list[str] | None,
        typer.Option("--scheme", metavar="S", help="A name or a .py file, or S:KEY=VALUE,... Repeat it. Default: all."),
    ] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="An option, for every scheme that has it.")
    ] = None,
    demands: DemandsOption = None,
    seed: SeedOption = 0,
    channel_rate: ChannelRateOption = None,
    sample: Annotated[int | None, typer.Option(metavar="N", help="Try only this many double cuts.")] = None,
    budget_ms: Annotated[
        float | None, typer.Option(metavar="MS", help="The time allowed for a recovery. Default: 50, or as required.")
    ] = None,
    vary: Annotated[
        str | None, typer.Option(metavar="TIME=FROM:TO", help="Sweep again over a range of one time: switch_ms=0:20.")
    ] = None,
    require: Annotated[
        list[str] | None, _choosing("--require", "availability or recovery_ms, of each connection.")
    ] = None,
    prices: Annotated[
        list[str] | None, _choosing("--price", "channel_km (1), port (100) or regenerator (1000).")
    ] = None,
    cuts_per_1000km: Annotated[float, _downtime("Cable cuts a year.", "--cuts-per-1000km")] = _USUAL.cuts_per_1000km,
    repair_hours: Annotated[float, _downtime("To repair one cut.")] = _USUAL.repair_hours,
    states: Annotated[int | None, _downtime("Try this many states with three or more cuts.", metavar="N")] = None,
    out: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Write .html, .csv, .json, .svg, .png or .pdf. Repeat it.")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep progress in this file, and carry on from it if it exists.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Put the schemes through every single and double cut, side by side."""
    for path in out or ():
        format_of(path, FORMATS, "--out")
        if resume and os.path.realpath(resume) == os.path.realpath(path):  # even if it is yet to be made
            raise BadInput(f"cannot write {path}: --resume keeps its progress in that file. Name another.")
    with _progress() as progress:
        comparison = compare_schemes(
            Design(network, None, parse_settings(settings or ()), demands, seed, channel_rate, **light),
            schemes or (),
            sample=sample,
            states=states,
            timing=timing,
            vary=vary,
            hazard=Hazard(cuts_per_1000km, repair_hours),
            budget_ms=budget_ms,
            require=_pairs("--require", require or ()),
            prices=_pairs("--price", prices or ()),
            workers=workers,
            scheduler=scheduler,
            resume=resume,
            outputs=out or (),
            warn=warn,
            progress=progress,
        )
    try:
        if as_json:
            print_json(comparison.to_json())
        else:
            _print(comparison)
    finally:  # a reader that has gone, as `head` does, must not cost the files of a long run
        for path in out or ():
            save_comparison(comparison, path)
    if out and not as_json:
        for path in out:
            say(f"wrote {path}")


def _pairs(option: str, texts: Sequence[str]) -> dict[str, str]:
    if wrong := [text for text in texts if "=" not in text]:
        raise BadInput(f'{option} takes KEY=VALUE, not "{wrong[0]}".')
    return parse_settings(texts)


@contextlib.contextmanager
def _progress() -> Iterator[ComparisonProgress]:
    """A bar on a terminal, and elsewhere a note now and then. Both give the study's own estimate of the time left,
    which knows that one scheme's cases can cost a hundred times another's."""

    def words(done: int, total: int, seconds_left: float | None) -> str:
        left = "" if seconds_left is None else f", about {timedelta(seconds=round(seconds_left))} left"
        return f"{done:,} of {total:,} cases{left}"

    if not sys.stderr.isatty():
        due = time.monotonic() + NOTE_EVERY_SECONDS

        def note(done: int, total: int, seconds_left: float | None) -> None:
            nonlocal due
            if time.monotonic() >= due:
                warn(words(done, total, seconds_left))
                due = time.monotonic() + NOTE_EVERY_SECONDS

        yield note
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    columns = ("Comparing", BarColumn(), "{task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("planning", total=None)
        yield lambda done, total, left: bar.update(
            task, completed=done, total=total, description=words(done, total, left)
        )


def _print(comparison: Comparison) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 120

    def paragraph(lines: Sequence[str], style: str | None = None, bold: int = 0) -> None:
        for at, line in enumerate(["", *lines] if lines else ()):
            say(line, "bold" if at <= bold else style)

    for line in (summary.title(comparison), *comparison.basis):
        say(line)
    paragraph(summary.main_table(comparison).lines(width), bold=2)
    paragraph(list(summary.legend(comparison)), "dim")
    if downtime := summary.downtime_table(comparison):
        paragraph(downtime.lines(width), bold=2)
        paragraph(list(summary.downtime_legend(comparison)), "dim")
    paragraph(list(summary.remarks(comparison)))
    if worst := summary.worst_cut_lines(comparison):
        paragraph(["The cuts that hurt most (connection-minutes a year):", *worst])
    for grid in summary.varied_tables(comparison):
        paragraph(grid.lines(width), bold=2)
    crossings = [summary.crossing_text(comparison, crossing) for crossing in comparison.crossings]
    if len(crossings) > CROSSINGS_SHOWN:
        crossings[CROSSINGS_SHOWN:] = [f"And {len(crossings) - CROSSINGS_SHOWN:,} more crossings; --json lists them."]
    paragraph(crossings or (["No lines cross in this range."] if comparison.variation else []))
    paragraph(list(summary.answer(comparison)), bold=1)
