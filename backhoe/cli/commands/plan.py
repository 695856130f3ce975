"""`backhoe plan`: make a plan, and show or save it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from backhoe import formats
from backhoe.cli.options import JsonOption, grouped
from backhoe.cli.running import make_plan
from backhoe.cli.terminal import print_json, print_table, say, warn
from backhoe.formats.plans.files import plan_writer, save_plan_document
from backhoe.lab.design import Design
from backhoe.studies.provenance import basis, versions
from backhoe_controller.capacity.margins import unlit_warning, working_gsnr_db
from backhoe_controller.plan.document import plan_to_document
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.protection import Protection, Segment
from backhoe_controller.plan.rejections import rejections
from backhoe_wdm.errors import some
from backhoe_wdm.physics.reach import Reach, light_summary

ROWS = 100
REJECTIONS_SHOWN = 5
_OUT_HELP = "Save the plan, as JSON or YAML. A name that ends in .requests.json gets its routes as GNPy requests."


def summary(plan: Plan) -> Iterator[str]:
    """Yield the lines that sum a plan up: its totals, how good it is proven to be, and what it leaves out."""
    working, spare, sites = plan.working.total(), plan.spare.total(), plan.lighting.sites
    share = f" ({spare / working:.0%})" if working else ""
    yield (
        f"{plan.scheme or 'a hand-written plan'} on {plan.network.name}: {len(plan.connections):,} connections, "
        f"{working:,} working and {spare:,} spare channels{share}{_proof(plan)}"
    )
    if sites or plan.network.optics.constrained:
        places = some([f"{node} {count:,}" for node, count in sites.most_common()])
        yield f"regenerators: {sites.total():,}" + (f" ({places})" if sites else "")
    if plan.unprotected:
        yield f"unprotected: {some(plan.unprotected)}"
    if plan.rejected:
        yield f"rejected demands: {some(plan.rejected)}"
        yield from (f"  {demand}: {why}" for demand, why in rejections(plan, REJECTIONS_SHOWN).items())
    yield from plan.notes


def _proof(plan: Plan) -> str:
    if plan.optimal or plan.bound is None:
        return "; proven optimal" if plan.optimal else ""
    on = {"spare": "", "total": " on working plus spare"}.get(plan.bound_on, f" on {plan.bound_on}")
    return f"; lower bound {plan.bound:,.10g}{on}" + ("" if plan.gap is None else f", gap {plan.gap:.1%}")


def _report(design: Design, plan: Plan) -> dict[str, Any]:
    """The plan's document, with the figures that are worked out from it and never read back."""
    document, reach, sites = plan_to_document(plan), Reach(plan.network), plan.lighting.sites
    working_db = {} if reach.ideal else working_gsnr_db(plan)
    for entries, figures in ((document["links"], reach.line_db), (document["connections"], working_db)):
        for entry in entries:
            entry["gsnr_db"] = round(figures[entry["id"]], 3) if entry["id"] in figures else None
    return document | {
        "gap": None if plan.gap is None else round(plan.gap, 6),
        "regenerators": sites.total(),
        "regenerator_sites": dict(sorted(sites.items())),
        "demands_used": design.demands_used(plan.network),
        "light": light_summary(plan.network),
        "versions": versions(),
    }


def _tables(plan: Plan, document: dict[str, Any]) -> dict[tuple[str, ...], list[tuple[object, ...]]]:
    cycles = {cycle.id: cycle for cycle in plan.cycles}

    def route(start: str, links: Any) -> str:
        if isinstance(links, Segment):
            links = cycles[links.cycle].stretch(links.start, links.hops)
        return " > ".join(plan.network.nodes_along(start, tuple(links)))

    def row(p: Protection) -> tuple[object, ...]:
        riders = "all" if p.connections is None else some(p.connections, 3)
        return route(*p.stretch), riders, p.mode.mechanism, "; ".join(route(p.stretch.head, r) for r in p.routes[:2])

    return {
        ("link", "working", "spare", "backups"): [
            (link["id"], link["working"], link["spare"], "; ".join(route(link["a"], b) for b in link["backups"][:2]))
            for link in document["links"]
        ],
        ("copies", "cycle"): [(cycle["copies"], route(cycle["start"], cycle["links"])) for cycle in document["cycles"]],
        ("connection", "route", "backup"): [
            (c["id"], route(c["source"], c["route"]), route(c["source"], c["backup"]))
            for c in document["connections"]
            if c["backup"]
        ],
        ("stretch", "connections", "by", "ways round"): [row(protection) for protection in plan.protections],
    }


@grouped
def command(
    design: Design,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help=_OUT_HELP)] = None,
    as_json: JsonOption = False,
) -> None:
    """Plan routes, backups and spare channels."""
    requests = out is not None and out.name.lower().endswith(".requests.json")
    if out and not requests:
        plan_writer(out)  # a wrong name must not cost a long run
    plan = make_plan(design)
    if warning := unlit_warning(plan):
        warn(warning)
    document = _report(design, plan)
    if out and requests:
        formats.save_gnpy_requests(plan, out)
    elif out:
        save_plan_document(document, out)
    if as_json:
        print_json(document)
        return
    for header, rows in () if out else _tables(plan, document).items():
        if rows:
            print_table(header, rows[:ROWS])
            say(f"and {len(rows) - ROWS:,} more; --json has them all" if len(rows) > ROWS else "")
    for line in (*summary(plan), *basis(design, plan.network)):
        say(line)
    if out:
        say(f"saved to {out}")
