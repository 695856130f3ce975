"""Express links: long links that ride on the spans of short ones, so that a backup needs fewer ports.

After Li, Doverspike and Kalmanek, "Fiber Span Failure Protection in Mesh Optical Networks", section 6. Working routes
stay where they are, and only backups use the new links.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from backhoe_controller.plan.model import Plan
from backhoe_controller.routing.routes import shortest_route
from backhoe_controller.schemes import shared_path
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand, Link, Network

KM_PER_MILE = 1.609344
PIPE_MILES = 300.0


@dataclass(frozen=True, slots=True)
class Tier:
    """The spare capacity of one design. A pipe is one channel of one link, both ways."""

    name: str
    links: tuple[Link, ...]  # those added to the network
    pipes: int
    miles: float
    cost: float
    saving: float  # the share of the first design's cost


@dataclass(frozen=True, slots=True)
class ExpressStudy:
    """The three designs: without express links, with them, and with super-express links too."""

    tiers: tuple[Tier, ...]
    hubs: tuple[str, ...]  # busiest first
    rejected: tuple[str, ...]  # demands with no span-disjoint pair, left out of every design
    network: Network  # with the links of the cheapest design

    def to_json(self) -> dict[str, Any]:
        """Return the designs, the hubs and the rejected demands as plain data."""
        designs = [
            {
                "name": tier.name,
                "links": [{"id": x.id, "a": x.a, "b": x.b, "km": x.km, "spans": list(x.spans)} for x in tier.links],
                "pipes": tier.pipes,
                "miles": round(tier.miles, 1),
                "cost": round(tier.cost, 1),
                "saving": round(tier.saving, 4),
            }
            for tier in self.tiers
        ]
        return {"designs": designs, "hubs": list(self.hubs), "rejected": list(self.rejected)}


def pipe_cost(pipes: int, miles: float, pipe_miles: float = PIPE_MILES) -> float:
    """Return a cost in miles. As in the paper, the equipment at a pipe's ends costs as much as `pipe_miles` of line."""
    return miles + pipe_miles * pipes


def busiest(demands: Sequence[Demand], count: int) -> tuple[str, ...]:
    """Return the `count` nodes at which the most channels end, busiest first."""
    ends: Counter[str] = Counter()
    for demand in demands:
        ends.update({demand.source: demand.channels, demand.target: demand.channels})
    return tuple(node for node, _ in ends.most_common(count))


def propose(network: Network, hubs: Sequence[str], hop_km: float, taken: Collection[Link] = ()) -> Iterator[Link]:
    """Yield a link along the cheapest route between two hubs, wherever that has several hops and passes no other hub.

    A hop costs its length plus `hop_km`. Hubs that a link in `taken` joins already are left out.
    """
    ids = {link.id for link in (*network.links, *taken)}
    joined = {frozenset((link.a, link.b)) for link in taken}
    for a, b in combinations(hubs, 2):
        route = shortest_route(network, a, b, lambda link, _: link.length + hop_km) or ()
        passed = network.nodes_along(a, route)[1:-1]
        if not passed or not set(passed).isdisjoint(hubs) or {a, b} in joined:
            continue
        name = f"express-{a}-{b}"
        while name in ids:
            name += "+"
        ids.add(name)
        under = [network.link[link] for link in route]
        spans = tuple(dict.fromkeys(span for link in under for span in link.spans))
        channels = min((link.channels for link in under if link.channels is not None), default=None)
        yield Link(name, a, b, round(math.fsum(link.length for link in under), 3), channels, spans)


def express_study(
    network: Network,
    demands: Sequence[Demand],
    *,
    hubs: int = 15,
    super_hubs: int | None = None,
    pipe_miles: float = PIPE_MILES,
    seed: int = 0,
) -> ExpressStudy:
    """Plan shared-path protection with no express links, with them, and with super-express links too.

    This sizes a network, so it ignores the links' channel limits. Raises `BadInput` for a number out of range.
    """
    if hubs < 2:
        raise BadInput(f"--hubs must be 2 or more, not {hubs}.")
    super_hubs = hubs * 2 // 3 if super_hubs is None else super_hubs
    if not 0 <= super_hubs <= hubs:
        raise BadInput(f"--super-hubs must be from 0 to --hubs ({hubs}), not {super_hubs}.")
    if not (math.isfinite(pipe_miles) and pipe_miles >= 0):
        raise BadInput(f"--pipe-miles must be a number, zero or more, not {pipe_miles}.")
    hop_km = pipe_miles * KM_PER_MILE

    def design(added: Sequence[Link], wanted: Sequence[Demand]) -> Plan:
        links = tuple(replace(link, channels=None) for link in (*network.links, *added))
        return shared_path.plan(replace(network, links=links), wanted, hop_km=hop_km, seed=seed)

    plain = design((), demands)
    routes = {connection.demand: connection.route for connection in plain.connections}
    carried = [replace(demand, route=routes[demand.id]) for demand in demands if demand.id in routes]
    ranked = busiest(carried, hubs)
    tiers = [_tier("none", plain, (), pipe_miles)]
    for name, count in (("express", hubs), ("super-express", super_hubs)):
        kept = tiers[-1].links
        added = (*kept, *propose(network, ranked[:count], hop_km, kept))
        if added == kept:
            tiers.append(replace(tiers[-1], name=name))
        else:
            tiers.append(_tier(name, design(added, carried), added, pipe_miles, tiers[0].cost))
    cheapest = min(tiers, key=lambda tier: tier.cost)
    return ExpressStudy(tuple(tiers), ranked, plain.rejected, replace(network, links=network.links + cheapest.links))


def _tier(name: str, plan: Plan, added: Sequence[Link], pipe_miles: float, first_cost: float = 0) -> Tier:
    spare = plan.spare
    pipes = {link.id: max(spare[fibre] for fibre in link.fibres) for link in plan.network.links}
    miles = math.fsum(pipes[link.id] * link.length for link in plan.network.links) / KM_PER_MILE
    cost = pipe_cost(sum(pipes.values()), miles, pipe_miles)
    used = tuple(link for link in added if pipes[link.id])
    return Tier(name, used, sum(pipes.values()), miles, cost, 1 - cost / first_cost if first_cost else 0.0)
