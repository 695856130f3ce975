"""A plan's regenerators and named channels, as an entry of its document.

The shared regenerators are not listed. They are what is left of `regenerator_sites` once the fixed ones are counted.
"""

from backhoe_controller.plan.document.entries import FibreEntry, HopEntry, LegEntry, LightingEntry, OwnerEntry
from backhoe_controller.plan.lighting import Leg, Lighting, Role, Use
from backhoe_wdm.model.network import Fibre


def lighting_entry(lighting: Lighting) -> LightingEntry | None:
    """Return the value of a plan document's `lighting`, or None if there is nothing to say."""
    hops: dict[tuple[Role, str], list[HopEntry]] = {}
    for use in sorted({*lighting.regenerated, *lighting.channels}):
        hop = HopEntry(*use.fibre, use.nth, lighting.channels.get(use), use in lighting.regenerated)
        hops.setdefault((use.role, use.owner), []).append(hop)
    channels, noise, pools = lighting.detour_channels, lighting.noise_before, lighting.pool_channels
    legs, fibres = sorted({*channels, *noise, *lighting.unlit}), sorted({*pools, *lighting.ahead})
    entry = LightingEntry(
        tuple(OwnerEntry(role=role, owner=owner, fibres=tuple(each)) for (role, owner), each in hops.items()),
        tuple(LegEntry(*leg, channels.get(leg), noise.get(leg), leg in lighting.unlit) for leg in legs),
        tuple(FibreEntry(*fibre, pools.get(fibre), lighting.ahead.get(fibre)) for fibre in fibres),
    )
    return entry if hops or legs or fibres else None


def lighting_of(entry: LightingEntry) -> Lighting:
    """The inverse of `lighting_entry`. The result has no shared regenerators until `Lighting.with_sites` adds them."""
    fixed = {Use(e.role, e.owner, Fibre(hop.link, hop.head), hop.nth): hop for e in entry.fixed for hop in e.fibres}
    legs = {Leg(e.connection, e.head, e.stretch): e for e in entry.detours}
    return Lighting(
        regenerated=frozenset(use for use, hop in fixed.items() if hop.regenerated),
        channels={use: hop.channel for use, hop in fixed.items() if hop.channel is not None},
        pool_channels={Fibre(e.link, e.head): e.pool for e in entry.fibres if e.pool is not None},
        detour_channels={leg: e.channel for leg, e in legs.items() if e.channel is not None},
        noise_before={leg: e.noise_before for leg, e in legs.items() if e.noise_before is not None},
        ahead={Fibre(e.link, e.head): e.ahead for e in entry.fibres if e.ahead is not None},
        unlit=frozenset(leg for leg, e in legs.items() if e.unlit),
    )
