"""The regenerators and named channels in a plan file."""

from dataclasses import replace

from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.record import quoted
from backhoe_controller.plan.check import check_lighting
from backhoe_controller.plan.document.entries import FibreEntry, HopEntry, LightingEntry, PlanDocument
from backhoe_controller.plan.document.lighting import lighting_of
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.numbering import uses
from backhoe_wdm.errors import BadInput


def with_lighting(plan: Plan, document: PlanDocument, remarks: Remarks) -> Plan:
    """Return the plan with the file's `lighting` and `regenerator_sites`. Raises `BadInput` if they do not fit it.

    What an edit to a route or a cycle has overtaken is dropped, with a warning.
    """
    entry, sites = document.lighting or LightingEntry(), document.regenerator_sites
    if not document.lighting and not sites:
        return plan
    hops: list[FibreEntry | HopEntry] = [*entry.fibres, *(hop for owner in entry.fixed for hop in owner.fibres)]
    for hop in hops:
        if (hop.link, hop.head) not in plan.network.link[hop.link].fibres:
            raise hop.at("head").bad(f"node {quoted(hop.head)} is not an end of link {quoted(hop.link)}")
    lighting, present = lighting_of(entry), set(uses(plan))
    for owner in sorted({use.owner for use in {*lighting.regenerated, *lighting.channels} - present}):
        text = f"{quoted(owner)} no longer takes a fibre that its lighting names, so that entry is dropped"
        remarks.warn("lighting", document.at("lighting"), text)
    channels = {use: channel for use, channel in lighting.channels.items() if use in present}
    lighting = replace(lighting, regenerated=lighting.regenerated & present, channels=channels)
    counts = {} if sites is None else {**dict.fromkeys(lighting.sites, 0), **sites}
    for node, fixed in sorted(lighting.sites.items()):
        if counts.get(node, fixed) < fixed:
            text = f"node {quoted(node)} has {counts[node]} regenerators for {fixed} fixed uses; the rest get none"
            remarks.warn("regenerators", document.at("regenerator_sites"), text)
    plan = replace(plan, lighting=lighting.with_sites(counts))
    try:
        check_lighting(plan)
    except BadInput as error:
        raise document.at("regenerator_sites" if "regenerator" in str(error) else "lighting").bad(str(error)) from None
    return plan
