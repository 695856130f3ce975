"""A plan: what a scheme decides. It holds routes and counts; channel numbers come when it is compiled."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

from backhoe_controller.plan.connection import Connection, connections_of, working_load
from backhoe_controller.plan.lighting import Lighting, Use
from backhoe_controller.plan.protection import Mode, Plane, Protection, Segment
from backhoe_controller.plan.riders import with_riders, without_unlit
from backhoe_controller.plan.shorthand import Cover, bridges, end_to_end, link_detours
from backhoe_wdm.model.network import Demand, Fibre, Network, Route

__all__ = ["Connection", "Cover", "Cycle", "Plan", "Segment", "connections_of", "standby_uses", "working_load"]


@dataclass(frozen=True, slots=True)
class Cycle:
    """One spare channel, cross-connected beforehand, one way round a closed trail: `links[i]` leaves `nodes[i]`."""

    id: str
    nodes: tuple[str, ...]
    links: Route

    @property
    def fibres(self) -> Iterator[Fibre]:
        """The fibres that it takes, in order."""
        return map(Fibre, self.links, self.nodes)

    def stretch(self, start: int, hops: int) -> Route:
        """Return the `hops` links that follow `nodes[start]`."""
        return (self.links * 2)[start : start + hops]


@dataclass(frozen=True)
class Plan:
    """Connections, how they are protected, and the spare that this takes.

    A scheme can write each protection in full, in `protections`. The usual ones have short forms: `backups` for links,
    `Connection.backups` from end to end, and `covers` on cycles. Those fields keep what was written, to be saved or
    replaced. Only this class turns them into protections. Whatever runs or judges a plan reads `all_protections`, or
    one of the parts of it that follow.

    Attributes:
        backups: For each link's id, the routes from its a to its b that detour all its traffic, best first.
        pool: For each fibre, the spare channels that detours share.
        splice: `Mode.splice` for `backups`. So too `prune` and `whole_fibre`; `setup` is their `Mode.plane`.
        cycles: The cycles that bridges use.
        signalling: `Mode.notices` for all the short forms.
        reactive: Whether the controller plans again after a cut.
        unprotected: The ids of the links or connections that the scheme could not protect.
        rejected: The ids of the demands that it could not carry.
        rejected_demands: What those asked for, where that is known. The catalog fills it in.
        fixed_routes: The ids of the demands whose working route the user chose. The catalog fills it in too.
        optimal: True only if the scheme has proved it.
        bound: A proven lower bound on what the scheme minimises, which `bound_on` names.
        bound_on: "spare", "total" (working and spare), or a few words for anything else.
        achieved: This plan's value of what is minimised. It need not be given for "spare" and "total".
        notes: Sentences for the user.
        scheme: What made the plan, with `options` and `seed`. The catalog fills these in.
        lighting: Regenerators and named channels. Ideal optics need none.
        remembered: For a demand's id, routes from its source that a reactive scheme may go back to. They hold no
            channels. They are kept here so that a controller that restarts still knows them.
        revertive: Whether nodes take traffic back to its working route once that is mended.
    """

    network: Network
    connections: tuple[Connection, ...]
    backups: Mapping[str, tuple[Route, ...]] = field(default_factory=dict)
    pool: Mapping[Fibre, int] = field(default_factory=dict)
    splice: bool = False
    prune: bool = True
    cycles: tuple[Cycle, ...] = ()
    covers: tuple[Cover, ...] = ()
    signalling: bool = False
    reactive: bool = False
    unprotected: tuple[str, ...] = ()
    rejected: tuple[str, ...] = ()
    optimal: bool = False
    bound: float | None = None
    notes: tuple[str, ...] = ()
    scheme: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    protections: tuple[Protection, ...] = ()
    setup: Plane = "inband"
    whole_fibre: bool = False
    lighting: Lighting = field(default_factory=Lighting)
    remembered: Mapping[str, tuple[Route, ...]] = field(default_factory=dict)
    bound_on: str = "spare"
    achieved: float | None = None
    rejected_demands: tuple[Demand, ...] = field(default=(), compare=False)
    fixed_routes: tuple[str, ...] = field(default=(), compare=False)
    revertive: bool = True

    def made_for(self, demands: Sequence[Demand]) -> "Plan":
        """Return the plan with what its connections do not tell of these demands: the rejected, and fixed routes."""
        rejected = set(self.rejected)
        asked = tuple(demand for demand in demands if demand.id in rejected)
        fixed = tuple(demand.id for demand in demands if demand.route and demand.id not in rejected)
        return replace(self, rejected_demands=asked, fixed_routes=fixed)

    def with_demands_of(self, other: "Plan") -> "Plan":
        """Return the plan with the other's rejected demands and fixed routes."""
        asked, fixed = other.rejected_demands, other.fixed_routes
        return replace(self, rejected=other.rejected, rejected_demands=asked, fixed_routes=fixed)

    def having_admitted(self, demand: str) -> "Plan":
        """Return the plan with this demand no longer listed as rejected."""
        if demand not in self.rejected:
            return self
        return replace(self, rejected=tuple(id for id in self.rejected if id != demand))

    def without(self, gone: Set[str]) -> "Plan":
        """Return the plan without the connections of these ids, or what protects only them. Its spare stays."""
        protections = (
            replace(p, connections=p.connections and tuple(id for id in p.connections if id not in gone))
            for p in self.protections
        )
        return replace(
            self,
            connections=tuple(c for c in self.connections if c.id not in gone),
            covers=tuple(cover for cover in self.covers if cover.connection not in gone),
            protections=tuple(p for p in protections if p.connections != ()),
            unprotected=tuple(id for id in self.unprotected if id not in gone or id in self.network.link),
        )

    @cached_property
    def all_protections(self) -> tuple[Protection, ...]:
        """Every protection that carries a connection, however it was written, with its name and its connections."""
        return (*self.own_protections(self.connections), *self.common_protections)

    def own_protections(self, connections: Iterable[Connection]) -> tuple[Protection, ...]:
        """Return the protections that belong to these connections, and come and go with them."""
        return tuple(without_unlit(end_to_end(connections, self.signalling), self.lighting.unlit))

    def first_backups(self) -> dict[str, Route]:
        """Return, for the id of each connection that has one, its first way from its source round its whole route."""
        own = reversed(self.own_protections(self.connections))  # the source's comes before the target's
        return {id: protection.paths[0] for protection in own for id in protection.connections or ()}

    @cached_property
    def common_protections(self) -> tuple[Protection, ...]:
        """The protections that belong to no one connection."""
        stated = [*(p for p in self.protections if not p.is_bypass), *self.bypasses.values()]
        local = without_unlit(with_riders(self.network, self.connections, stated), self.lighting.unlit)
        return (*local, *bridges(self.covers, self.signalling))

    @cached_property
    def bypasses(self) -> Mapping[Fibre, Protection]:
        """For each fibre that has one, its link's backup. A spliced detour that finds the fibre dark follows it."""
        stated = (*link_detours(self.network, self.backups, self.link_mode), *self.protections)
        return {protection.stretch.first: protection for protection in stated if protection.is_bypass}

    @property
    def standbys(self) -> tuple[Protection, ...]:
        """The protections that are always lit. Cheaper than picking them from `all_protections`."""
        dedicated = self.own_protections(c for c in self.connections if c.dedicated)
        return (*dedicated, *(p for p in self.protections if p.mode.mechanism == "standby"))

    @property
    def link_mode(self) -> Mode:
        """The mode of the detours that `backups` stands for."""
        return Mode("detour", "first", self.setup, self.signalling, self.splice, self.prune, False, self.whole_fibre)

    @property
    def announces(self) -> bool:
        """Whether nodes broadcast failure notices."""
        return self.signalling or any(protection.mode.notices for protection in self.protections)

    @property
    def protects_nodes(self) -> bool:
        """Whether a protection goes round the node beyond the link whose cut calls for it."""
        return any(protection.protects_a_node for protection in self.protections)

    @property
    def working(self) -> Counter[Fibre]:
        """The working channels on each fibre."""
        return working_load(self.network, self.connections)

    @property
    def spare(self) -> Counter[Fibre]:
        """The spare channels on each fibre: its pool, its cycles and its standby routes."""
        spare = Counter(self.pool)
        # Plain pairs are counted, as they are much quicker to make than fibres.
        hops = Counter(chain.from_iterable(zip(cycle.links, cycle.nodes, strict=True) for cycle in self.cycles))
        spare.update({Fibre(*hop): count for hop, count in hops.items()})
        for protection in self.standbys:
            for route in protection.paths:
                spare.update(self.network.fibres_along(protection.stretch.head, route))
        return spare

    @property
    def channels_bounded(self) -> int | None:
        """The channels that `bound_on` names, counted afresh, or None if it names something else."""
        if self.bound_on not in ("spare", "total"):
            return None
        return self.spare.total() + (self.working.total() if self.bound_on == "total" else 0)

    @property
    def gap(self) -> float | None:
        """The share of what is minimised that a better plan could still save, or None if there is no bound."""
        if self.optimal or self.bound is None:
            return 0.0 if self.optimal else None
        achieved = self.channels_bounded if self.achieved is None else self.achieved
        if achieved is None:
            return None
        return max(0.0, 1 - self.bound / achieved) if achieved else 0.0


def standby_uses(network: Network, protections: Iterable[Protection]) -> Iterator[tuple[Protection, list[list[Use]]]]:
    """Yield each standby among the protections, with the channels along each of its routes."""
    seen: set[Use] = set()
    for protection in protections:
        if protection.mode.mechanism == "standby" and protection.connections:
            owner, routes = protection.connections[0], list[list[Use]]()
            for route in protection.paths:
                routes.append([])
                for fibre in network.fibres_along(protection.stretch.head, route):
                    use = Use("standby", owner, fibre)
                    while use in seen:
                        use = use._replace(nth=use.nth + 1)
                    seen.add(use)
                    routes[-1].append(use)
            yield protection, routes
