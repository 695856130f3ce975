"""Plan files: saved by `plan --out`, or written or edited by hand. See docs/plan-files.md.

A plan is checked only for being well formed. Whether it protects anything is for the tracer to say.
"""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from backhoe.formats.columns import Columns
from backhoe.formats.detect import is_plan, is_tree
from backhoe.formats.networks import network_in_plan
from backhoe.formats.plans.connections import read_connections, read_remembered
from backhoe.formats.plans.cycles import read_cycles, with_covers
from backhoe.formats.plans.entries import find_link, read_choice, read_node, read_routes
from backhoe.formats.plans.lighting import with_lighting
from backhoe.formats.plans.protections import read_protections
from backhoe.formats.plans.spare import with_pool
from backhoe.formats.readers.native import read_optics, warn_of_strays
from backhoe.formats.remarks import Remarks
from backhoe.formats.routes import links_through
from backhoe.formats.syntax.record import Place, Record, is_blank, quoted
from backhoe.formats.syntax.serialize import BY_SUFFIX
from backhoe.formats.syntax.text import decode, read_bytes
from backhoe.formats.syntax.tree import parse_tree
from backhoe_controller.plan.document import PLAN_FORMAT, plan_to_document
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.protection import Plane
from backhoe_controller.routing.covering import Covering
from backhoe_controller.schemes.catalog.finding import find_scheme, scheme_names
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import write_atomically
from backhoe_wdm.model.network import Network, Route

_PLAN_KEYS = (
    *("format", "network", "demands", "connections", "links", "cycles", "covers", "$schema"),
    *("signalling", "splice", "prune", "reactive", "detours", "scheme", "options", "seed"),
    *("protections", "setup", "whole_fibre", "lighting", "regenerator_sites", "remembered"),
    *("working", "spare", "optimal", "bound", "bound_on", "achieved", "seconds"),
    *("notes", "unprotected", "rejected", "rejections", "fixed_routes"),
)
_LINK_KEYS = ("id", "a", "b", "working", "spare", "split", "backups", "gsnr_db")
# Never read, and so never offered as what a stray key may mean.
_REPORTS = ("versions", "gap", "regenerators", "demands_used", "light")


@dataclass(frozen=True)
class PlanReading:
    """A plan, and what was doubtful in its file."""

    plan: Plan
    warnings: tuple[str, ...] = ()


def save_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write the plan, as its name's ending asks: .json, .yaml or .yml. Raises `BadInput` if it cannot."""
    save_plan_document(plan_to_document(plan), path)


def save_plan_document(document: dict[str, Any], path: str | os.PathLike[str]) -> None:
    """As `save_plan`, for a plan that is already plain data."""
    write_atomically(path, plan_writer(path)(document))


def plan_writer(path: str | os.PathLike[str]) -> Callable[[dict[str, Any]], str]:
    """What turns a plan into the text for a file of this name. Raises `BadInput` for the name of another format."""
    name = Path(path).name.lower()
    suffix = Path(name).suffix or ".json"
    if suffix not in BY_SUFFIX or name.endswith((".gnpy.json", ".geo.json", ".requests.json")):
        raise BadInput(f"cannot write {os.fspath(path)}: a plan is JSON or YAML, so name it NAME.json or NAME.yaml")
    return BY_SUFFIX[suffix]


def is_plan_file(path: object) -> bool:
    """Return whether this is a plan file. A damaged one is not: reading it as a network names the damage."""
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(path):
        return False
    try:
        data = read_bytes(file := os.fspath(path))
        text = "" if data.startswith((b"PK\x03", b"\xd0\xcf")) else decode(data, file, Remarks())  # not of a workbook
        hinted = any(word in text for word in ("network", "cycles", "connections", "backups"))
        return hinted and is_tree(text, file) and is_plan(parse_tree(text, file))
    except BadInput:
        return False


def load_plan(path: str | os.PathLike[str], network: Network | None = None) -> Plan:
    """Return the plan in a file. A `network` given here takes the place of the file's own.

    Raises `BadInput`, with the file and the line, if it cannot be read or is malformed.
    """
    return read_plan(path, network).plan


def read_plan(
    path: str | os.PathLike[str],
    network: Network | None = None,
    *,
    equip: Callable[[Network], Network] = lambda network: network,
    channel_rate: float | None = None,
    columns: Columns | None = None,
    join_km: float | None = None,
) -> PlanReading:
    """As `load_plan`, with what was doubtful in the file.

    A plan may name demands, which are then sized and routed. `equip` first gives the network its optics for that.
    """
    file, remarks, columns = os.fspath(path), Remarks(), columns or Columns()
    text = decode(read_bytes(file), file, remarks)
    document = parse_tree(text, file) if is_tree(text, file) else None
    if not isinstance(document, Record) or not is_plan(document):
        raise Place(file).bad('this is not a plan file: it has no "network", "connections", "cycles" or "backups"')
    document.check_format(PLAN_FORMAT)
    for key in _REPORTS:
        document.pop(key, None)
    warn_of_strays(document, _PLAN_KEYS, remarks)
    if network is None:
        reading = network_in_plan(document, columns, join_km)
        network = reading.network
        remarks.adopt(reading.warnings)
    network = equip(_as_made(network, document))
    links = _link_entries(document, network, remarks)
    backups = {id: _backups(entry, id, network) for id, entry in links.items() if "backups" in entry}
    carried = read_connections(document, network, _seed(document), channel_rate, columns, remarks)
    cycles, new = read_cycles(document.records("cycles"), network, remarks)
    detours = document.flag("detours", not cycles and not document.entries("covers"))
    plan = replace(
        carried,
        backups={id: routes for id, routes in backups.items() if detours and routes},
        splice=document.flag("splice"),
        prune=document.flag("prune", True),
        cycles=cycles,
        signalling=document.flag("signalling"),
        reactive=document.flag("reactive"),
        unprotected=tuple(map(str, document.entries("unprotected"))),
        optimal=document.flag("optimal"),
        bound=document.number("bound", signed=True),
        notes=tuple(map(str, document.entries("notes"))),
        setup=read_choice(document, "setup", Plane, "inband"),
        whole_fibre=document.flag("whole_fibre"),
        remembered=read_remembered(document, network, carried.connections),
        bound_on=document.optional_name("bound_on") or "spare",
        achieved=document.number("achieved", signed=True),
    )
    plan = replace(plan, protections=read_protections(document.records("protections"), plan, remarks))
    covering = Covering(plan, new, {} if detours else backups)
    plan = with_covers(document, covering, links, remarks)
    plan = with_pool(plan, links, Place(file), bool(new) and "covers" in document, remarks)
    plan = with_lighting(plan, document, remarks)
    plan = _with_scheme(_with_true_claims(plan, document, covering.edited), document, remarks)
    return PlanReading(plan, remarks.warnings)


def _as_made(network: Network, document: Record) -> Network:
    """A saved plan keeps its optics, on another network too. One with its totals and no source was made as ideal."""
    if not isinstance(own := document.get("network"), Record) or network.optics.chosen:
        return network
    made = read_optics(own)
    if "source" not in own.part("optics") and ("working" in document or "spare" in document):
        made = replace(made, chosen=True)
    return replace(network, optics=made) if "optics" in own or made.chosen else network


def _link_entries(document: Record, network: Network, remarks: Remarks) -> dict[str, Record]:
    entries: dict[str, Record] = {}
    for entry in document.records("links"):
        warn_of_strays(entry, _LINK_KEYS, remarks)
        ends = [read_node(entry, key, network) for key in "ab" if key in entry or "id" not in entry]
        id = entry.name("id") if "id" in entry else links_through(network, ends, entry.place)[0]
        link = find_link(network, id, entry.at("id"))
        if not {link.a, link.b}.issuperset(ends):
            raise entry.place.bad(f"in the network, link {quoted(id)} joins {quoted(link.a)} and {quoted(link.b)}")
        if entries.setdefault(id, entry) is not entry:
            raise entry.place.bad(f"link {quoted(id)} is listed twice")
    return entries


def _backups(entry: Record, id: str, network: Network) -> tuple[Route, ...]:
    """From the link's a to its b, though the entry may name its ends the other way round."""
    link = network.link[id]
    start = read_node(entry, "a", network) if "a" in entry else link.a
    routes = read_routes(entry, "backups", network, start, link.other(start))
    if any(id in route for route in routes):
        raise entry.at("backups").bad(f"a backup of link {quoted(id)} takes that link itself")
    return tuple(route if start == link.a else route[::-1] for route in routes)


def _with_scheme(plan: Plan, document: Record, remarks: Remarks) -> Plan:
    """The scheme is not run again. The controller needs it only to change the plan later."""
    name, options = document.optional_name("scheme"), document.get("options") or {}
    if not isinstance(options, dict):
        raise document.at("options").bad(f'"options" must be a mapping, not {quoted(options)}')
    # A scheme in a user's own file is only a label here: a plan file never has a file run.
    known = bool(name) and not str(name).endswith(".py")
    if name and known:
        try:
            scheme = find_scheme(name)
            options = scheme.options({key: value for key, value in options.items() if not is_blank(value)})
        except BadInput as error:
            raise document.at("options" if name in scheme_names() else "scheme").bad(str(error)) from None
    if plan.reactive and not (known and scheme.is_online):
        raise document.at("reactive").bad('a reactive plan needs a "scheme" that can plan again, such as restoration')
    for key in ("prune", "signalling"):
        if known and options.get(key, getattr(plan, key)) != getattr(plan, key):
            text = f'"{key}" differs from the option that made the plan; the plan\'s own "{key}" is what runs'
            remarks.warn("option", document.at(key), text)
    return replace(plan, scheme=name or "", options=options if name else {}, seed=_seed(document))


def _seed(document: Record) -> int:
    text = (document.optional_name("seed") or "0").removesuffix(".0")
    if not re.fullmatch(r"-?[0-9]+", text):
        raise document.at("seed").bad(f"seed {quoted(text)} is not a whole number")
    return int(text)


def _with_true_claims(plan: Plan, document: Record, edited: bool) -> Plan:
    """What a scheme said of its plan does not hold once the plan has been changed."""
    declared = set(plan.unprotected)
    protected = {*plan.backups, *(cover.link for cover in plan.covers)}
    written = plan.all_protections if plan.protections else ()
    own = {(id, fibre.link) for p in written for id in p.connections or () for fibre in p.triggers(plan.network)}
    at_risk = (c for c in plan.connections if not c.backups and c.id not in declared)
    exposed = {link for c in at_risk for link in c.route if (c.id, link) not in own} - protected
    bare = () if plan.reactive else tuple(link for link in plan.network.link if link in exposed)
    totals = document.count("working"), document.count("spare")
    if not edited and totals == (plan.working.total(), plan.spare.total()) and declared.issuperset(bare):
        return plan
    still = tuple(c.id for c in plan.connections if c.id in declared and not c.backups)
    return replace(
        plan, optimal=False, bound=None, notes=() if "working" in document else plan.notes, unprotected=bare + still
    )
