"""Reproductions as text, as JSON, and as a page with their curves."""

import json
import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import backhoe
from backhoe.report.outputs import ALERT, DARK, IMAGES, INK, format_of, house_style, image
from backhoe.report.page import element, page, picture, table
from backhoe.report.records import as_csv, records
from backhoe.studies.provenance import RESULT_FORMAT, versions
from backhoe.studies.reproduce.results import Cell, Effort, Reproduction, Table
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMATS = ("html", "csv", "json", *IMAGES)
KEY = "Each figure is: measured with variant=paper ±its 95% interval (as printed) [with Backhoe's variant]."

_SERIES = ((DARK, "o"), ("#d98a1f", "s"), ("#6b7280", "^"), (ALERT, "D"), (INK, "v"))
_ACROSS = 3


def document(papers: Sequence[Reproduction], effort: Effort) -> dict[str, Any]:
    """Return what `backhoe reproduce --json` prints."""
    return {
        "format": RESULT_FORMAT,
        "backhoe": backhoe.__version__,
        "versions": versions(),
        "seed": effort.seed,
        "full": effort.full,
        "papers": [paper.to_json() for paper in papers],
        "rows": [figure for paper in papers for figure in paper.figures()],
    }


def heading(one: Table) -> str:
    """Return a table's title, with the network that it was measured on."""
    return f"{one.title}. Network: {one.network} ({one.basis})"


def text_rows(one: Table) -> list[list[str]]:
    """Return a table's rows as text, with each cell written as `KEY` says."""
    return [[name, *map(_text, row)] for name, row in one.rows.items()]


def _text(cell: Cell) -> str:
    measured, printed, ours, ci95, _ = (f"{v:,}".removesuffix(".0") if isinstance(v, int | float) else v for v in cell)
    parts = (("±{}", ci95), ("({})", printed), ("[{}]", ours))
    return " ".join([measured or "-", *(form.format(part) for form, part in parts if part is not None)])


def save_reproductions(papers: Sequence[Reproduction], effort: Effort, path: str | os.PathLike[str]) -> None:
    """Write the file in the one of `FORMATS` that its name asks for.

    Raises `BadInput` for any other name, and for a picture of papers that have no curves.
    """
    match format := format_of(path, FORMATS, "--out"):
        case "html":
            size = "the papers' full sizes" if effort.full else "reduced sizes; --full runs the papers' own"
            opening = element("p", f"{KEY} Backhoe {backhoe.__version__}, seed {effort.seed}, {size}.")
            sections = (part for paper in papers for part in _sections(paper))
            write_atomically(path, page("The papers, reproduced", [opening, *sections]))
        case "csv":
            write_atomically(path, as_csv(records(document(papers, effort))))
        case "json":
            write_atomically(path, json.dumps(document(papers, effort)) + "\n")
        case _:
            curves = [one for paper in papers for one in paper.tables if one.curve]
            if not curves:
                raise BadInput(f"--out {path}: this paper has tables but no curves. Use .html, .csv or .json.")
            write_atomically(path, _chart(curves, format))


def _sections(paper: Reproduction) -> Iterator[str]:
    yield element("h2", paper.citation)
    yield table(("verdict", "claim, evidence and reason"), [(f.verdict, str(f)) for f in paper.findings], words=2)
    if curves := [one for one in paper.tables if one.curve]:
        yield picture(_chart(curves, "svg"), "The tables below, as curves")
    for one in paper.tables:
        yield element("h3", heading(one)) + table(one.header, text_rows(one)) + element("p", one.note, "small")


def _chart(curves: Sequence[Table], format: str) -> bytes:
    from matplotlib.figure import Figure

    down = -(-len(curves) // _ACROSS)
    with house_style():
        across = min(_ACROSS, len(curves))
        figure = Figure(figsize=(4.4 * across, 3.4 * down), layout="constrained")
        for at, one in enumerate(curves, 1):
            _draw(figure.add_subplot(down, across, at), one)
        return image(figure, format)


def _draw(axes: "Axes", one: Table) -> None:
    """A colour for each column. The paper's variant is solid, with its intervals; the other two are broken lines."""
    xs, entries = [float(name) for name in one.rows], []
    columns = zip(one.header[1:], zip(*one.rows.values(), strict=True), _SERIES, strict=False)
    for name, column, (colour, marker) in columns:
        measured, printed, ours, ci95, _ = zip(*column, strict=True)
        entries += axes.plot(xs, measured, color=colour, marker=marker, markersize=4, label=name)
        if None not in ci95:
            axes.errorbar(xs, measured, ci95, fmt="none", color=colour, linewidth=0.8, capsize=2, alpha=0.6)
        if None not in printed:
            hollow: dict[str, Any] = {"marker": marker, "markerfacecolor": "white", "markersize": 5}
            entries += axes.plot(xs, printed, ":", color=colour, label=f"{name}, printed", **hollow)
        if None not in ours:
            entries += axes.plot(xs, ours, "--", color=colour, linewidth=1.1, label=f"{name}, Backhoe's")
    axes.set_title(f"{one.title}\n{one.network} ({one.basis})", size=9, weight="normal")
    axes.set(xlabel=one.header[0], ylabel=one.curve, xticks=xs)
    low, high = axes.get_ylim()
    if low < 0.5 or high > 1.5:  # a ratio near one would be a flat line on an axis from zero
        axes.set_ylim(0, max(high, 1))
    across = len(one.header) - 1 if len(entries) == 9 or len(entries) == len(one.header) - 1 else 2
    axes.legend(handles=entries, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=across, fontsize=7.5)
