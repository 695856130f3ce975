"""The regenerators and named channels in a plan file."""

from dataclasses import replace
from typing import Any, Literal

from backhoe.formats.plans.entries import find_link, read_choice, read_node
from backhoe.formats.readers.native import warn_of_strays
from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.record import Record, checked_number, find, quoted
from backhoe_controller.plan.check import check_lighting
from backhoe_controller.plan.document.lighting import lighting_from_entry
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.numbering import uses
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Network


def with_lighting(plan: Plan, document: Record, remarks: Remarks) -> Plan:
    """Return the plan with the file's `lighting` and `regenerator_sites`. Raises `BadInput` if they do not fit it.

    What an edit to a route or a cycle has overtaken is dropped, with a warning.
    """
    entry, sites = document.part("lighting"), document.part("regenerator_sites")
    if not entry and not sites:
        return plan
    lighting, present = lighting_from_entry(_plain(entry, plan.network, remarks)), set(uses(plan))
    for owner in sorted({use.owner for use in {*lighting.regenerated, *lighting.channels} - present}):
        text = f"{quoted(owner)} no longer takes a fibre that its lighting names, so that entry is dropped"
        remarks.warn("lighting", entry.place, text)
    channels = {use: channel for use, channel in lighting.channels.items() if use in present}
    lighting = replace(lighting, regenerated=lighting.regenerated & present, channels=channels)
    counts = {find(plan.network.names, name, sites.at(name)): sites.count(name) or 0 for name in sites}
    if "regenerator_sites" in document:
        counts = dict.fromkeys(lighting.sites, 0) | counts
    for node, fixed in sorted(lighting.sites.items()):
        if counts.get(node, fixed) < fixed:
            text = f"node {quoted(node)} has {counts[node]} regenerators for {fixed} fixed uses; the rest get none"
            remarks.warn("regenerators", sites.place, text)
    plan = replace(plan, lighting=lighting.with_sites(counts))
    try:
        check_lighting(plan)
    except BadInput as error:
        raise (sites if "regenerator" in str(error) else entry).place.bad(str(error)) from None
    return plan


def _plain(lighting: Record, network: Network, remarks: Remarks) -> dict[str, Any]:
    """The text of `lighting`, checked, as the plain data that a saved plan has."""

    def owner(entry: Record) -> dict[str, Any]:
        warn_of_strays(entry, ("role", "owner", "fibres"), remarks)
        role = read_choice(entry, "role", Literal["working", "standby", "cycle"], "working")
        hops = [hop(each, "nth", "channel", "regenerated") for each in entry.records("fibres")]
        return {"role": role, "owner": entry.name("owner"), "fibres": hops}

    def leg(entry: Record) -> dict[str, Any]:
        warn_of_strays(entry, ("connection", "head", "stretch", "channel", "noise_before", "unlit"), remarks)
        head, stretch = read_node(entry, "head", network), entry.names("stretch")
        return {"connection": entry.name("connection"), "head": head, "stretch": stretch} | _values(entry)

    def hop(entry: Record, *keys: str) -> dict[str, Any]:
        warn_of_strays(entry, ("link", "head", *keys), remarks)
        link, head = find_link(network, entry.name("link"), entry.at("link")), read_node(entry, "head", network)
        if head not in (link.a, link.b):
            raise entry.at("head").bad(f"node {quoted(head)} is not an end of link {quoted(link.id)}")
        return {"link": link.id, "head": head} | _values(entry)

    warn_of_strays(lighting, ("fixed", "detours", "fibres"), remarks)
    return {
        "fixed": [owner(entry) for entry in lighting.records("fixed")],
        "detours": [leg(entry) for entry in lighting.records("detours")],
        "fibres": [hop(entry, "pool", "ahead") for entry in lighting.records("fibres")],
    }


def _values(entry: Record) -> dict[str, Any]:
    values: dict[str, Any] = {key: entry.count(key) for key in ("nth", "channel")}
    values |= {key: entry.number(key) for key in ("noise_before", "ahead")}
    values |= {key: entry.flag(key) for key in ("regenerated", "unlit")}
    if "pool" in entry:
        pool = [checked_number(channel, "a channel", entry.at("pool")) for channel in entry.entries("pool")]
        values["pool"] = [int(channel) if channel.is_integer() else channel for channel in pool]
    return {key: value for key, value in values.items() if value is not None}
