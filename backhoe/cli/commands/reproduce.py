"""`backhoe reproduce`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from backhoe.cli.options import JsonOption, SeedOption, WorkersOption
from backhoe.cli.terminal import print_json, progress_bar, say, warn
from backhoe.report.outputs import format_of
from backhoe.report.reproduction import FORMATS, KEY, document, heading, save_reproductions, text_rows
from backhoe.studies.reproduce import PAPERS, reproduce
from backhoe.studies.reproduce.results import Effort, Reproduction

WIDTH = 100
STYLES = {"agrees": "green", "differs": "yellow", "confirmed": "cyan", "inconclusive": "magenta"}


def command(
    paper: Annotated[str | None, typer.Argument(metavar="[PAPER]", help=f"{', '.join(PAPERS)}. Default: all.")] = None,
    full: Annotated[bool, typer.Option("--full", help="Run the papers' own sizes. This takes hours.")] = False,
    seed: SeedOption = 0,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Write .html, .csv or .json, or the curves as .svg, .png or .pdf. Repeat it."
        ),
    ] = None,
    workers: WorkersOption = None,
    as_json: JsonOption = False,
) -> None:
    """Measure the papers' tables and curves, and set them beside the printed values."""
    for path in out or ():
        format_of(path, FORMATS, "--out")
    effort, done = Effort(full, seed, workers), []
    if paper is None:
        warn(f"all five papers take {'hours' if full else 'a few minutes'}.")
    for name in PAPERS if paper is None else [paper]:
        with progress_bar("Reproducing"):
            done.append(reproduce(name, effort))
        if not as_json:
            _print(done[-1])
    if as_json:
        print_json(document(done, effort))
    for path in out or ():
        save_reproductions(done, effort, path)
        if not as_json:
            say(f"wrote {path}")


def _print(paper: Reproduction) -> None:
    say(f"{paper.paper}: {paper.citation}", "bold")
    say(KEY)
    for table in paper.tables:
        say()
        say(heading(table), "bold")
        rows = [list(table.header), *text_rows(table)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for name, *row in rows:
            say("  ".join(["", name.ljust(widths[0]), *map(str.rjust, row, widths[1:])]))
        for line in textwrap.wrap(table.note, WIDTH - 2):
            say(f"  {line}", "dim")
    say()
    for finding in paper.findings:
        first = f"{finding.verdict:<12} "
        wrapper = textwrap.TextWrapper(WIDTH, first, " " * len(first), break_on_hyphens=False)
        for line in wrapper.wrap(str(finding)):
            say(line, STYLES.get(finding.verdict))
    say()
