"""The optical network: nodes, links, the spans that they ride on, and the demands between nodes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from backhoe_wdm.errors import BadInput, some, unknown
from backhoe_wdm.model.optics import Optics

DEFAULT_KM = 80.0
"""What a link of unknown length counts for, in routing and in delays."""

Route = tuple[str, ...]
"""Link ids in travel order."""


class Fibre(NamedTuple):
    """One direction of a link."""

    link: str
    source: str


@dataclass(frozen=True, slots=True)
class Node:
    """A site that switches light: a ROADM or an optical cross-connect."""

    id: str
    lon: float | None = None
    lat: float | None = None
    # A drawing position, y upwards, for nodes whose place on Earth is not known.
    x: float | None = None
    y: float | None = None
    # Other names that a target may use, such as the number that a foreign format gave the node.
    aliases: tuple[str, ...] = ()
    regenerators: int | None = None  # the most that the site can hold; None is no limit


@dataclass(frozen=True, slots=True)
class Link:
    """A pair of fibres between nodes `a` and `b`, one in each direction."""

    id: str
    a: str
    b: str
    km: float | None = None
    channels: int | None = None  # on each fibre; None is unlimited
    spans: tuple[str, ...] = ()  # the ducts or shared-risk groups (SRLGs) that it rides on; by default its own
    gsnr_db: float | None = None  # the line's GSNR at 0.1 nm, where the file gives it
    course: tuple[tuple[float, float], ...] = ()  # the drawn route from a to b, as (lon, lat); empty if not known
    # From a GNPy topology: for each direction, the JSON text of its elements, from ROADM to ROADM inclusive.
    equipment: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.spans:
            object.__setattr__(self, "spans", (self.id,))

    @property
    def length(self) -> float:
        """In km: `km`, or `DEFAULT_KM` where that is not known."""
        return DEFAULT_KM if self.km is None else self.km

    @property
    def fibres(self) -> tuple[Fibre, Fibre]:
        """The fibre from a to b, then the one from b to a."""
        return Fibre(self.id, self.a), Fibre(self.id, self.b)

    def other(self, node: str) -> str:
        """The far end, seen from the end `node`."""
        return self.b if node == self.a else self.a


@dataclass(frozen=True, slots=True)
class Demand:
    """A request for `channels` connections between two nodes, all on one route."""

    source: str
    target: str
    channels: int = 1
    one_way: bool = False
    id: str = ""  # given before a scheme sees the demand
    route: Route | None = None  # a working route that the user has chosen
    # What a file asked for, where it gave traffic rather than channels. Schemes look only at `channels`.
    traffic: float | None = None
    in_gbps: bool = False  # otherwise the file names no unit


@dataclass(frozen=True)
class Network:
    """Nodes, the links between them, and any demands that came with them.

    It checks nothing itself. `backhoe.formats` makes sure that ids are unique, ends exist and no link is a self-loop.
    """

    name: str
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    demands: tuple[Demand, ...] = ()
    # False for a topohub network. Its matrix has no unit, so it runs only when it is asked for.
    demands_by_default: bool = field(default=True, compare=False)
    optics: Optics = Optics()  # how light is judged on it
    span_km: Mapping[str, float] = field(default_factory=dict, hash=False)  # of the spans whose length was given

    @cached_property
    def node(self) -> Mapping[str, Node]:
        """The nodes by id."""
        return {node.id: node for node in self.nodes}

    @cached_property
    def link(self) -> Mapping[str, Link]:
        """The links by id."""
        return {link.id: link for link in self.links}

    @cached_property
    def adjacent(self) -> Mapping[str, tuple[tuple[Link, str], ...]]:
        """For each node, its links and the node at the far end of each."""
        found: dict[str, list[tuple[Link, str]]] = {node.id: [] for node in self.nodes}
        for link in self.links:
            found[link.a].append((link, link.b))
            found[link.b].append((link, link.a))
        return {node: tuple(pairs) for node, pairs in found.items()}

    @cached_property
    def between(self) -> Mapping[tuple[str, str], tuple[str, ...]]:
        """For each pair of neighbours, in either order, the ids of the links that join them."""
        found: dict[tuple[str, str], list[str]] = {}
        for link in self.links:
            for pair in ((link.a, link.b), (link.b, link.a)):
                found.setdefault(pair, []).append(link.id)
        return {pair: tuple(links) for pair, links in found.items()}

    @cached_property
    def spans(self) -> Mapping[str, tuple[str, ...]]:
        """For each span, the links that ride on it."""
        found: dict[str, dict[str, None]] = {}
        for link in self.links:
            for span in link.spans:
                found.setdefault(span, {})[link.id] = None
        return {span: tuple(links) for span, links in found.items()}

    @cached_property
    def shared_spans(self) -> Mapping[str, tuple[str, ...]]:
        """Those of `spans` that carry two links or more."""
        return {span: links for span, links in self.spans.items() if len(links) > 1}

    @property
    def limits_regenerators(self) -> bool:
        """Whether the network as a whole, or some site, has room for only so many."""
        return self.optics.regenerators is not None or any(node.regenerators is not None for node in self.nodes)

    @cached_property
    def without_length(self) -> tuple[str, ...]:
        """The links whose length nobody gave. No verdict may rest on the `DEFAULT_KM` that they count for."""
        return tuple(link.id for link in self.links if link.km is None)

    @cached_property
    def names(self) -> Mapping[str, str]:
        """Node ids by every name that they answer to. An id beats an alias."""
        aliases = {alias: node.id for node in reversed(self.nodes) for alias in node.aliases}
        return aliases | {node.id: node.id for node in self.nodes}

    def find_node(self, name: str) -> str:
        """The id of the node that has this id or alias. Raises `BadInput` if there is none."""
        if name not in self.names:
            raise unknown("node", name, self.names)
        return self.names[name]

    def require_lengths(self, purpose: str) -> None:
        """Raise `BadInput`, naming `purpose` and the links, unless every link has a length."""
        if self.without_length:
            links = some([f'"{link}"' for link in self.without_length])
            raise BadInput(
                f"{self.name}: {purpose} needs a length for {links}. Give each link km, or use --link-km KM."
            )

    def sharing_a_span(self, link: str) -> frozenset[str]:
        """The links that one span cut can take down together with `link`, itself included."""
        return frozenset(other for span in self.link[link].spans for other in self.spans[span])

    def nodes_along(self, source: str, route: Route) -> tuple[str, ...]:
        """The nodes that a route visits from `source`, both ends included."""
        nodes = [source]
        for link in route:
            nodes.append(self.link[link].other(nodes[-1]))
        return tuple(nodes)

    def fibres_along(self, source: str, route: Route) -> Iterator[Fibre]:
        """The fibres that light takes along a route from `source`."""
        for link in route:
            yield Fibre(link, source)
            source = self.link[link].other(source)
