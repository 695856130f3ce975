"""What a plan adds for real light: its regenerators, and the channels that it names."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from backhoe_wdm.model.network import Fibre, Route

Role = Literal["working", "standby", "cycle"]


class Use(NamedTuple):
    """One channel that a plan sets aside on one fibre, for one connection or cycle."""

    role: Role
    owner: str  # the id of the connection or the cycle
    fibre: Fibre
    nth: int = 0  # tells apart the standby routes of one connection that take the same fibre


class Leg(NamedTuple):
    """One lightpath on one detour: its connection, and the stretch that the detour goes round."""

    connection: str
    head: str
    stretch: Route


@dataclass(frozen=True)
class Lighting:
    """A plan's regenerators and named channels. Each regenerator serves one lightpath, in one direction.

    Attributes:
        regenerated: The channels whose light passes a regenerator of its own just before it enters their fibre.
        regenerator_pool: For each node, the regenerators that detours share.
        channels: The number that a channel must have. One that is not named takes the lowest that is free.
        pool_channels: The numbers of the channels in each fibre's pool. `Plan.pool` still says how many there are.
        detour_channels: The channel that a lightpath asks for on every hop of its detour.
        noise_before: The noise that a lightpath is taken to have at the head of its detour. It is given only where an
            earlier detour can bring more than the working route does.
        ahead: The noise that a detour must have room for before it enters a fibre. It is given only where that is more
            than the fibre's own, because the next site can hold no regenerator.
        unlit: The lightpaths that are left out of their detour, because no regenerator or wavelength can be had for
            them. They would otherwise take those of others.
    """

    regenerated: frozenset[Use] = frozenset()
    regenerator_pool: Mapping[str, int] = field(default_factory=dict)
    channels: Mapping[Use, int] = field(default_factory=dict)
    pool_channels: Mapping[Fibre, tuple[int, ...]] = field(default_factory=dict)
    detour_channels: Mapping[Leg, int] = field(default_factory=dict)
    noise_before: Mapping[Leg, float] = field(default_factory=dict)
    ahead: Mapping[Fibre, float] = field(default_factory=dict)
    unlit: frozenset[Leg] = frozenset()

    @property
    def sites(self) -> Counter[str]:
        """The regenerators at each node that has any, fixed and shared together."""
        return Counter(use.fibre.source for use in self.regenerated) + Counter(self.regenerator_pool)

    def changed_detours(self, earlier: "Lighting") -> set[str]:
        """Return the ids of the connections whose detours are not lit as they were in `earlier`."""
        if self is earlier:
            return set()
        channels = self.detour_channels.items() ^ earlier.detour_channels.items()
        noise = self.noise_before.items() ^ earlier.noise_before.items()
        return {leg.connection for leg in (*(leg for leg, _ in (*channels, *noise)), *(self.unlit ^ earlier.unlit))}

    def with_sites(self, sites: Mapping[str, int]) -> "Lighting":
        """Return this lighting with so many regenerators at each of these nodes. Other nodes keep theirs.

        Those that are added join the node's pool. Those that are taken out come from its pool, and then from its fixed
        ones, the last in sorted order first.
        """
        left, kept = dict(sites), []
        for use in sorted(self.regenerated):
            node = use.fibre.source
            if left.get(node, 1):
                kept.append(use)
                if node in left:
                    left[node] -= 1
        pool = {node: count for node, count in {**self.regenerator_pool, **left}.items() if count}
        return replace(self, regenerated=frozenset(kept), regenerator_pool=pool)
