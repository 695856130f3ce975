"""From cycles to a plan: gives each lightpath its segments, and says what is left unprotected and why."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from operator import itemgetter
from typing import Concatenate, ParamSpec

from backhoe_controller.capacity.in_use import RouteRule, cuts_of
from backhoe_controller.capacity.light.placing import steps_to_light
from backhoe_controller.plan.model import Connection, Cover, Cycle, Plan, Segment, working_load
from backhoe_controller.plan.protection import Stretch
from backhoe_controller.planners.cycles.allowance import QuietestWays
from backhoe_controller.routing.cycles import arcs
from backhoe_controller.routing.lightable import lightable_part
from backhoe_wdm.errors import some
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Demand, Fibre, Network

_Options = ParamSpec("_Options")

BRIDGE = "no cycle crosses a bridge"
_NO_ROOM = "too few channels are free for the cycles"
STEPS_TO_FINISH_A_HOP = 50
"""About what `cover_once` and `declare` take for each lightpath hop."""

_NAMED_IN_A_NOTE = 12


def steps_to_finish(network: Network, hops: int) -> int:
    """Return what a scheme reserves out of its time limit, to cover and light so many lightpath hops."""
    return STEPS_TO_FINISH_A_HOP * hops + steps_to_light(network, hops)


def on_lightable_links(
    plan: Callable[Concatenate[Network, Sequence[Demand], _Options], Plan],
) -> Callable[Concatenate[Network, Sequence[Demand], _Options], Plan]:
    """Wrap a scheme so that it never sees a link that is too noisy to light, and so lays no cycle over one."""

    @wraps(plan)
    def wrapped(
        network: Network, demands: Sequence[Demand], /, *args: _Options.args, **options: _Options.kwargs
    ) -> Plan:
        usable = lightable_part(network)
        dark = network.link.keys() - usable.link.keys()
        made = plan(usable, [demand for demand in demands if dark.isdisjoint(demand.route or ())], *args, **options)
        if not dark:
            return made
        carried = {connection.demand for connection in made.connections}
        return replace(made, network=network, rejected=tuple(d.id for d in demands if d.id not in carried))

    return wrapped


def free_channels(network: Network, used: Mapping[Fibre, int]) -> dict[Fibre, float]:
    """Return the channels left on each fibre once those `used` are taken: infinity where there is no limit."""
    return {
        fibre: math.inf if link.channels is None else link.channels - used.get(fibre, 0)
        for link in network.links
        for fibre in link.fibres
    }


def is_two_way(network: Network, load: Mapping[Fibre, int]) -> bool:
    """Return whether every link has the same load on its two fibres."""
    return all(load.get(one, 0) == load.get(other, 0) for one, other in (link.fibres for link in network.links))


def shares_a_span(network: Network, link: str, cycle: Cycle, start: int, hops: int) -> bool:
    """Return whether one span cut can take the link together with this arc of the cycle."""
    if len(network.link[link].spans) == 1 and len(network.spans[network.link[link].spans[0]]) == 1:
        return False
    return not network.sharing_a_span(link).isdisjoint(cycle.stretch(start, hops))


def cover_once(
    network: Network,
    connections: Sequence[Connection],
    copies: Mapping[Cycle, int],
    *,
    straddling: bool = True,
    max_hops: int | None = None,
) -> Plan:
    """Return a plan that lays so many copies of each one-way cycle, and protects each lightpath hop with one segment.

    A hop gets the best segment left: one off its own spans, then the shortest. Where fibres add noise, the noisiest
    lightpaths choose first and take the quietest. Hops for which none is left get no cover.

    Without `straddling` a cycle protects only its own links. No segment is longer than `max_hops`. Two-way traffic
    keeps its cycles in opposite pairs; otherwise a copy that nothing needs is left out.
    """
    ways = QuietestWays(network)
    cycles: list[Cycle] = []
    offered: defaultdict[Fibre, list[tuple[tuple[bool, float, int], Segment]]] = defaultdict(list)
    for shape, count in copies.items():
        laid = [replace(shape, id=f"c{len(cycles) + n + 1}") for n in range(count)]
        cycles += laid
        own = set(shape.links)
        for fibre, (start, hops) in arcs(network, shape):
            if (straddling or fibre.link in own) and hops <= (max_hops or hops):
                noise = 0 if ways.reach.ideal else ways.reach.along(shape.stretch(start, hops))
                order = shares_a_span(network, fibre.link, shape, start, hops), noise, hops
                offered[fibre] += [(order, Segment(cycle.id, start, hops)) for cycle in laid]
    queues = {fibre: iter(sorted(offers, key=itemgetter(0))) for fibre, offers in offered.items()}
    wanted = [(connection, fibre) for connection in connections for fibre in connection.fibres(network)]
    if not ways.reach.ideal:
        wanted.sort(key=lambda hop: ways.allowance(hop[0].route, Stretch(hop[1].source, (hop[1].link,))))
    covers = [
        Cover(connection.id, fibre.link, fibre.source, (offer[1],))
        for connection, fibre in wanted
        if fibre in queues and (offer := next(queues[fibre], None))
    ]
    if not is_two_way(network, working_load(network, connections)):
        needed = {cover.segments[0].cycle for cover in covers}
        cycles = [cycle for cycle in cycles if cycle.id in needed]
    return Plan(network, tuple(connections), cycles=tuple(cycles), covers=tuple(covers))


def uncovered(plan: Plan) -> Counter[Fibre]:
    """Return how many lightpaths of each fibre have no segment to take when it goes dark."""
    return plan.working - Counter(protection.stretch.first for protection in plan.all_protections)


def declare(plan: Plan, known: Mapping[str, str] | None = None, otherwise: str = _NO_ROOM) -> Plan:
    """Return the plan with `unprotected` filled in, and notes that give the reasons and the demands at risk.

    `known` has the links that the scheme knows it has left out, each with the reason. `otherwise` is the reason why
    any other link has a lightpath with no cover.
    """
    network = plan.network
    reasons = dict(known or {}) | dict.fromkeys(Cuts(network).bridges, BRIDGE)
    for fibre in uncovered(plan):
        reasons.setdefault(fibre.link, otherwise)
    for link in lost_with_their_span(plan):
        reasons.setdefault(link, "the cut of a shared span takes the backup too")
    unprotected = tuple(link for link in network.link if link in reasons)
    notes = [
        f"Unprotected, as {reason}: {some_of(link for link in unprotected if reasons[link] == reason)}."
        for reason in dict.fromkeys(reasons[link] for link in unprotected)
    ]
    riders = dict.fromkeys(c.demand or c.id for c in plan.connections if not reasons.keys().isdisjoint(c.route))
    if riders:
        notes.append(f"Demands that ride on an unprotected link: {', '.join(riders)}.")
    return replace(plan, unprotected=unprotected, notes=(*plan.notes, *notes))


def some_of(ids: Iterable[str]) -> str:
    """Return the first few ids as text for a note, with a count of the rest."""
    return some(list(ids), _NAMED_IN_A_NOTE)


def lost_with_their_span(plan: Plan) -> Iterator[str]:
    """Yield the links with a lightpath whose every segment is cut or overwritten when a shared span is cut."""
    rule = RouteRule(plan)
    for links in plan.network.shared_spans.values():
        uses = rule.after(cuts_of(plan.network, links))
        yield from (use.protection.stretch.links[0] for use in uses if not use.arrives)
