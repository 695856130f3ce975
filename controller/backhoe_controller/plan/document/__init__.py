"""A plan as plain data: `plan --json`, the saved plan file, and what a restarted controller reads back.

Each fact stands once, so that an edit to a saved plan takes effect. docs/plan-files.md describes the keys.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

from backhoe_controller.plan.document.cycles import covered_routes, cycle_entries, cycles_of
from backhoe_controller.plan.document.entries import (
    ConnectionEntry,
    CoverEntry,
    LightingEntry,
    LinkEntry,
    PlanDocument,
    RejectionEntry,
)
from backhoe_controller.plan.document.lighting import lighting_entry, lighting_of
from backhoe_controller.plan.document.protections import protection_entries, protections_of
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.rejections import rejections
from backhoe_wdm.model.network import Fibre, Link, Network
from backhoe_wdm.model.network_document import (
    demand_from_entry,
    demand_to_entry,
    network_from_document,
    network_to_document,
)

if TYPE_CHECKING:
    from pydantic import TypeAdapter

# The fields that are the same in a plan and in its document.
_ALIKE = (
    *("scheme", "options", "seed", "optimal", "bound", "bound_on", "achieved", "notes", "unprotected", "rejected"),
    *("signalling", "splice", "prune", "setup", "whole_fibre", "reactive", "revertive", "fixed_routes", "remembered"),
)


@cache
def _model() -> "TypeAdapter[PlanDocument]":
    from pydantic import TypeAdapter

    return TypeAdapter(PlanDocument)


def plan_to_document(plan: Plan) -> dict[str, Any]:
    """Return the plan as data that JSON can hold."""
    network, working, spare = plan.network, plan.working, plan.spare
    backups = plan.backups or covered_routes(plan)
    asked = {demand.id: demand_to_entry(replace(demand, traffic=None)) for demand in plan.rejected_demands}

    def link_entry(link: Link) -> LinkEntry:
        out, back = link.fibres
        split = plan.pool.get(out, 0), plan.pool.get(back, 0)
        entry = LinkEntry(id=link.id, a=link.a, b=link.b, backups=backups.get(link.id, ()))
        entry.working, entry.spare = working[out] + working[back], spare[out] + spare[back]
        entry.split = () if split[0] == split[1] else split
        return entry

    document = PlanDocument(
        **{name: getattr(plan, name) for name in _ALIKE if name != "options"},
        working=working.total(),
        spare=spare.total(),
        detours=True if plan.backups and plan.cycles else None,
        links=tuple(map(link_entry, network.links)),
        cycles=tuple(cycle_entries(plan.cycles)),
        connections=tuple(map(ConnectionEntry.of, plan.connections)),
        rejections=tuple(RejectionEntry(id, why, asked.get(id)) for id, why in rejections(plan).items()),
        covers=tuple(map(CoverEntry.of, plan.covers)),
        protections=tuple(protection_entries(network, plan.protections)),
        regenerator_sites=dict(sorted(plan.lighting.sites.items())) or None,
        lighting=lighting_entry(plan.lighting),
    )
    data: dict[str, Any] = _model().dump_python(document, mode="json", warnings=False)
    still_open = {} if network.optics.chosen else {"source": network.optics.source, "chosen": False}
    optics = network.optics.to_document() | still_open
    return data | {"options": dict(plan.options), "network": network_to_document(network) | {"optics": optics}}


def plan_from_document(data: Mapping[str, Any]) -> Plan:
    """The inverse of `plan_to_document`. It checks only types: users' files go through `backhoe.formats.load_plan`."""
    document, network = _model().validate_python(data), network_from_document(data["network"])
    if document.connections is None or document.covers is None:
        raise ValueError("a saved plan lists its connections and its covers")
    plan = replace(
        bare_plan(document, network),
        covers=tuple(entry.cover() for entry in document.covers),
        rejected_demands=tuple(demand_from_entry(entry.asked) for entry in document.rejections if entry.asked),
        protections=tuple(p for entry in document.protections for p in protections_of(network, entry)),
        lighting=lighting_of(document.lighting or LightingEntry()).with_sites(document.regenerator_sites or {}),
    )
    fixed = plan.spare
    pool: dict[Fibre, int] = {}
    for entry in document.links:
        link = network.link[entry.id]
        pool |= divide_pool(link, (entry.spare or 0) - sum(fixed[fibre] for fibre in link.fibres), entry.split)
    return replace(plan, pool=pool)


def bare_plan(document: PlanDocument, network: Network) -> Plan:
    """Return the document's settings, connections, cycles and links' detours. Its ids and routes must be whole."""
    connections = tuple(entry.connection() for entry in document.connections or ())
    cycles = cycles_of(network, document.cycles)
    backups = {e.id: e.backups for e in document.links if e.backups} if document.has_detours else {}
    return Plan(network, connections, backups, cycles=cycles, **{name: getattr(document, name) for name in _ALIKE})


def divide_pool(link: Link, channels: int, split: Sequence[int]) -> dict[Fibre, int]:
    """Share a link's pool between its fibres, evenly or in the ratio `split`. An odd one goes to the fibre from a."""
    back = channels * split[1] // sum(split) if split else channels // 2
    return {fibre: count for fibre, count in zip(link.fibres, (channels - back, back), strict=True) if count}
