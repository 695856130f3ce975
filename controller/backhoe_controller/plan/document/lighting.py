"""A plan's regenerators and named channels, as plain data.

The shared regenerators are not listed. They are what is left of `regenerator_sites` once the fixed ones are counted.
"""

from collections.abc import Mapping
from typing import Any

from backhoe_controller.plan.lighting import Leg, Lighting, Use
from backhoe_wdm.model.network import Fibre


def lighting_entry(lighting: Lighting) -> dict[str, Any]:
    """Return the value of a plan document's `lighting`. It is empty if there is nothing to say."""
    owners: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for use in sorted({*lighting.regenerated, *lighting.channels}):
        regenerated = use in lighting.regenerated or None
        hop = _hop(use.fibre, nth=use.nth or None, channel=lighting.channels.get(use), regenerated=regenerated)
        owners.setdefault((use.role, use.owner), []).append(hop)
    pools = {fibre: list(channels) for fibre, channels in lighting.pool_channels.items()}
    parts = {
        "fixed": [{"role": role, "owner": owner, "fibres": hops} for (role, owner), hops in owners.items()],
        "detours": [
            {"connection": leg.connection, "head": leg.head, "stretch": list(leg.stretch)}
            | _given(channel=lighting.detour_channels.get(leg), noise_before=lighting.noise_before.get(leg))
            | _given(unlit=leg in lighting.unlit or None)
            for leg in sorted({*lighting.detour_channels, *lighting.noise_before, *lighting.unlit})
        ],
        "fibres": [_hop(f, pool=pools.get(f), ahead=lighting.ahead.get(f)) for f in sorted({*pools, *lighting.ahead})],
    }
    return {key: entries for key, entries in parts.items() if entries}


def lighting_from_entry(entry: Mapping[str, Any]) -> Lighting:
    """The inverse of `lighting_entry`. The result has no shared regenerators until `Lighting.with_sites` adds them."""
    fixed = {
        Use(owner["role"], owner["owner"], Fibre(hop["link"], hop["head"]), hop.get("nth", 0)): hop
        for owner in entry.get("fixed", ())
        for hop in owner["fibres"]
    }
    legs = {Leg(leg["connection"], leg["head"], tuple(leg["stretch"])): leg for leg in entry.get("detours", ())}
    fibres = {Fibre(hop["link"], hop["head"]): hop for hop in entry.get("fibres", ())}
    return Lighting(
        regenerated=frozenset(use for use, hop in fixed.items() if hop.get("regenerated")),
        channels={use: hop["channel"] for use, hop in fixed.items() if "channel" in hop},
        pool_channels={fibre: tuple(hop["pool"]) for fibre, hop in fibres.items() if "pool" in hop},
        detour_channels={leg: values["channel"] for leg, values in legs.items() if "channel" in values},
        noise_before={leg: values["noise_before"] for leg, values in legs.items() if "noise_before" in values},
        ahead={fibre: hop["ahead"] for fibre, hop in fibres.items() if "ahead" in hop},
        unlit=frozenset(leg for leg, values in legs.items() if values.get("unlit")),
    )


def _hop(fibre: Fibre, **values: Any) -> dict[str, Any]:
    return {"link": fibre.link, "head": fibre.source} | _given(**values)


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
