"""Plan files: saved by `plan --out`, or written or edited by hand. See docs/plan-files.md.

A plan is checked only for being well formed. Whether it protects anything is for the tracer to say.
"""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from backhoe.formats.columns import Columns
from backhoe.formats.detect import is_plan, is_tree
from backhoe.formats.networks import network_in_plan
from backhoe.formats.plans.connections import checked_demands, complete_connections, with_demands, with_remembered
from backhoe.formats.plans.covers import with_covers
from backhoe.formats.plans.cycles import complete_cycles
from backhoe.formats.plans.entries import EntryReader
from backhoe.formats.plans.lighting import with_lighting
from backhoe.formats.plans.protections import with_protections
from backhoe.formats.plans.spare import with_pool
from backhoe.formats.readers.native import read_optics
from backhoe.formats.remarks import Remarks
from backhoe.formats.routes import links_through, read_route
from backhoe.formats.syntax.record import Place, Record, is_blank, quoted
from backhoe.formats.syntax.serialize import BY_SUFFIX
from backhoe.formats.syntax.text import decode, read_bytes
from backhoe.formats.syntax.tree import parse_tree
from backhoe_controller.capacity.claims import unproven
from backhoe_controller.plan.document import bare_plan, plan_to_document
from backhoe_controller.plan.document.entries import LinkEntry, PlanDocument
from backhoe_controller.plan.model import Plan
from backhoe_controller.schemes.catalog.finding import Scheme, find_scheme, scheme_names
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import write_atomically
from backhoe_wdm.model.network import Network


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
    record = parse_tree(text, file) if is_tree(text, file) else None
    if not isinstance(record, Record) or not is_plan(record):
        raise Place(file).bad('this is not a plan file: it has no "network", "connections", "cycles" or "backups"')
    record.check_format(PlanDocument.format)
    record.pop("$schema", None)
    if "connections" in record and "demands" in record:
        raise record.at("demands").bad('a plan takes either "connections" or "demands", not both')
    if network is None:
        reading = network_in_plan(record, columns, join_km)
        network = reading.network
        remarks.adopt(reading.warnings)
    network = equip(_as_made(network, record))
    document = EntryReader(network, remarks).entry(PlanDocument, record)
    document.seed = _seed(record)
    _complete_links(document.links, network)
    complete_connections(document.connections or (), network)
    complete_cycles(document.cycles, network)
    plan = bare_plan(document, network)
    if document.connections is None:
        plan = with_demands(plan, record, channel_rate, columns, remarks)
    else:
        asked = [entry.part("asked") for entry in record.records("rejections") if "asked" in entry]
        plan = replace(plan.made_for(checked_demands(asked, network, remarks)), fixed_routes=plan.fixed_routes)
    plan = with_protections(with_remembered(plan, document), document.protections)
    new = frozenset(cycle.id for cycle in plan.cycles) - {m.id for entry in document.cycles for m in entry.members}
    plan, edited = with_covers(plan, document, new, remarks)
    plan = with_pool(plan, document, Place(file), bool(new) and document.covers is not None, remarks)
    plan = with_lighting(plan, document, remarks)
    plan = _with_scheme(_with_true_claims(plan, document, edited), document, remarks)
    return PlanReading(plan, remarks.warnings)


def _as_made(network: Network, document: Record) -> Network:
    """A saved plan keeps its optics, on another network too. One with its totals and no source was made as ideal."""
    if not isinstance(own := document.get("network"), Record) or network.optics.chosen:
        return network
    made = read_optics(own)
    if "source" not in own.part("optics") and ("working" in document or "spare" in document):
        made = replace(made, chosen=True)
    return replace(network, optics=made) if "optics" in own or made.chosen else network


def _complete_links(entries: tuple[LinkEntry, ...], network: Network) -> None:
    """Give each entry its id, and its backups as link ids from the link's a, though it may name its b first."""
    seen = set()
    for entry in entries:
        if not entry.id and not (entry.a and entry.b):
            raise entry.at().bad(f'"{"b" if entry.a else "a"}" is missing')
        entry.id = id = entry.id or links_through(network, (entry.a, entry.b), entry.at())[0]
        link, place = network.link[id], entry.at("backups")
        if not {entry.a, entry.b} <= {link.a, link.b, ""}:
            raise entry.at().bad(f"in the network, link {quoted(id)} joins {quoted(link.a)} and {quoted(link.b)}")
        if id in seen:
            raise entry.at().bad(f"link {quoted(id)} is listed twice")
        seen.add(id)
        if entry.split and (len(entry.split) != 2 or not any(entry.split)):
            raise entry.at("split").bad("split must be two whole numbers, such as [3, 1]")
        start = entry.a or link.a
        routes = [read_route(network, route, start, link.other(start), place) for route in entry.backups or ()]
        if any(id in route for route in routes):
            raise place.bad(f"a backup of link {quoted(id)} takes that link itself")
        entry.backups = entry.backups and tuple(route if start == link.a else route[::-1] for route in routes)


def _with_scheme(plan: Plan, document: PlanDocument, remarks: Remarks) -> Plan:
    """The scheme is not run again. The controller needs it only to change the plan later."""
    name, options = plan.scheme, plan.options or {}
    if not isinstance(options, dict):
        raise document.at("options").bad(f'"options" must be a mapping, not {quoted(options)}')
    # A scheme in a user's own file is only a label here: a plan file never has a file run.
    scheme = None
    if name and not name.endswith(".py"):
        try:
            scheme = find_scheme(name)
            options = scheme.options({key: value for key, value in options.items() if not is_blank(value)})
        except BadInput as error:
            raise document.at("options" if name in scheme_names() else "scheme").bad(str(error)) from None
    if plan.reactive and not (scheme and scheme.reacts_on(plan.network)):
        raise document.at("reactive").bad('a reactive plan needs a "scheme" that can plan again, such as restoration')
    for key in _set_by_options(plan, scheme, options) if scheme else ():
        if options.get(key, getattr(plan, key)) != getattr(plan, key):
            text = f'"{key}" differs from the option that made the plan; the plan\'s own "{key}" is what runs'
            remarks.warn("option", document.at(key), text)
    return replace(plan, options=options if name else {})


def _set_by_options(plan: Plan, scheme: Scheme, options: dict[str, Any]) -> Iterator[str]:
    """The plan's keys that the scheme takes from its option of the same name, if it has one."""
    if not plan.whole_fibre and options.get("variant") != "paper":  # neither of these prunes
        yield "prune"
    yield "signalling"
    if not scheme.nodes_revert(options):
        yield "revertive"


def _seed(document: Record) -> int:
    text = (document.optional_name("seed") or "0").removesuffix(".0")
    if not re.fullmatch(r"-?[0-9]+", text):
        raise document.at("seed").bad(f"seed {quoted(text)} is not a whole number")
    return int(text)


def _with_true_claims(plan: Plan, document: PlanDocument, edited: bool) -> Plan:
    """What a scheme said of its plan does not hold once the plan has been changed."""
    declared, protections = set(plan.unprotected), plan.all_protections
    served = {(id, link) for p in protections for link in p.trigger_links for id in p.connections or ()}
    exposed = {link for c in plan.connections if c.id not in declared for link in c.route if (c.id, link) not in served}
    bare = () if plan.reactive else tuple(link for link in plan.network.link if link in exposed)
    same_totals = (document.working, document.spare) == (plan.working.total(), plan.spare.total())
    if not edited and same_totals and declared.issuperset(bare):
        return plan
    backed_up = plan.first_backups()
    still = tuple(c.id for c in plan.connections if c.id in declared and c.id not in backed_up)
    notes = plan.notes if document.working is None else ()
    return replace(unproven(plan), notes=notes, unprotected=bare + still)
