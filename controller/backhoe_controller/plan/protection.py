"""A protection: these connections, over this stretch of their working route, have these ways round it."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from backhoe_wdm.model.network import Fibre, Network, Route

Mechanism = Literal["detour", "bridge", "standby"]
Trigger = Literal["first", "any"]
Plane = Literal["inband", "signalling"]


@dataclass(frozen=True, slots=True)
class Mode:
    """How a protection's ways round are used. The default is a link detour that needs no signalling.

    Attributes:
        mechanism: A `detour` is set up hop by hop after the cut, on pooled channels. A `bridge` feeds a segment of a
            cycle that is already connected. A `standby` (1+1) has channels of its own and is always lit.
        trigger: Whether a cut of the stretch's `first` link calls for it, or a cut of `any` of its links. A node cannot
            tell a dead neighbour from a cut link, so node protection is two links triggered by the first.
        plane: What carries a detour's set-up: the light itself (`inband`), or the `signalling` plane.
        notices: Whether nodes heed failure notices when they choose a way round. Without them a node knows only the
            state of its own links, so a bridge feeds all of its segments and leaves the choice to the tail end.
        splice: Whether a cut on a detour is itself detoured, by that link's backup. Otherwise the head end takes the
            next route, if it hears of the cut.
        prune: Whether a spliced detour holds no channels on the loops that splicing makes.
        both_ways: Whether a dark fibre in the opposite direction calls for it too. That keeps the two directions of a
            connection on one route.
        whole_fibre: Whether each node moves all the channels of a detour with one fibre switch (loopback).
    """

    mechanism: Mechanism = "detour"
    trigger: Trigger = "first"
    plane: Plane = "inband"
    notices: bool = False
    splice: bool = False
    prune: bool = True
    both_ways: bool = False
    whole_fibre: bool = False


class Stretch(NamedTuple):
    """Consecutive links of a working route, in the direction of the light that leaves node `head` on the first."""

    head: str
    links: Route

    @property
    def first(self) -> Fibre:
        """The fibre by which the light leaves the head."""
        return Fibre(self.links[0], self.head)

    def fibres(self, network: Network) -> tuple[Fibre, ...]:
        """Return the fibres that the light takes, in order."""
        return tuple(network.fibres_along(self.head, self.links))

    def tail(self, network: Network) -> str:
        """Return the node at which the stretch ends."""
        return network.nodes_along(self.head, self.links)[-1]

    def off_limits(self, network: Network) -> set[str]:
        """Return the links that a way round it keeps off: its own, and those of the nodes inside it."""
        inside = network.nodes_along(self.head, self.links)[1:-1]
        return {*self.links, *(link.id for node in inside for link, _ in network.adjacent[node])}


@dataclass(frozen=True, slots=True)
class Segment:
    """The part of a cycle that carries a lightpath round a cut: `hops` links on from the cycle's `nodes[start]`.

    With notices, the head end also passes the segment over if it knows that a link of `yields_to` is cut. That leaves
    the segment to the lightpath of that link.
    """

    cycle: str
    start: int
    hops: int
    yields_to: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class Protection:
    """The ways round one stretch, for the light that travels it in one direction.

    A stretch of one link is link protection, two links are a node's, and the whole route is path protection.

    Attributes:
        connections: The ids of the connections that it carries. A bridge or a standby carries one. None stands for
            all that travel the stretch and that no other protection takes at its first link. Such a detour of one link
            is that link's backup, which spliced detours follow too.
        stretch: What it goes round. It is empty only for the `backups` of a connection that has no working route.
        routes: The ways from the stretch's head to its tail, best first: `Segment`s for a bridge, or else routes.
        mode: How they are used.
        name: What labels and messages call it. `Plan.all_protections` fills it in.
    """

    connections: tuple[str, ...] | None
    stretch: Stretch
    routes: tuple[Route | Segment, ...]
    mode: Mode = Mode()
    name: str = ""

    @property
    def is_bypass(self) -> bool:
        """Whether it is a link's backup: a detour of that one link, open to all its traffic."""
        return self.connections is None and len(self.stretch.links) == 1

    @property
    def protects_a_node(self) -> bool:
        """Whether it goes round the node beyond the link whose cut calls for it."""
        return self.mode.trigger == "first" and len(self.stretch.links) > 1

    @property
    def paths(self) -> tuple[Route, ...]:
        """The routes of a detour or a standby."""
        return tuple(route for route in self.routes if not isinstance(route, Segment))

    @property
    def segments(self) -> tuple[Segment, ...]:
        """The segments of a bridge."""
        return tuple(route for route in self.routes if isinstance(route, Segment))

    @property
    def trigger_links(self) -> Route:
        """The links whose cut calls for this protection."""
        return self.stretch.links[:1] if self.mode.trigger == "first" else self.stretch.links

    def triggers(self, network: Network) -> tuple[Fibre, ...]:
        """Return the fibres whose loss calls for this protection."""
        if self.mode.both_ways:
            return tuple(fibre for link in self.trigger_links for fibre in network.link[link].fibres)
        return tuple(network.fibres_along(self.stretch.head, self.trigger_links))

    def reverse(self, network: Network) -> "Protection":
        """Return the same detour or standby for the opposite direction. Raises ValueError for a bridge."""
        if self.segments:
            raise ValueError("a cycle runs one way, so a bridge has no reverse")
        stretch = Stretch(self.stretch.tail(network), self.stretch.links[::-1])
        return replace(self, stretch=stretch, routes=tuple(route[::-1] for route in self.paths), name="")


def detour_id(kind: Literal["link", "demand"], id: str, head: str) -> str:
    """Return the name of the detour that takes a link's or a demand's light from node `head`."""
    return f"{kind} {id} from {head}"
