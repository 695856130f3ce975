"""Plans a whole set of demands at once."""

import math
import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from backhoe_controller.capacity.clock import Clock
from backhoe_controller.capacity.light.placing import light, steps_to_light
from backhoe_controller.plan.model import Plan
from backhoe_controller.planners.paths.allowance import Allowance
from backhoe_controller.planners.paths.book import Book, Booking
from backhoe_controller.planners.paths.options import PathOptions
from backhoe_controller.planners.paths.provisioner import PathProvisioner
from backhoe_controller.routing.routes import fewest_working
from backhoe_wdm.collector import collector_paused
from backhoe_wdm.model.network import Demand, Network

BESIDE_AN_END = (
    "Backups keep off the largest discs that leave a connection's ends joined. A disc just beside an end may still cut "
    "both routes: sweep with --failures disc to find those."
)
_BULK = 150  # links and demands, beyond which pricing all fibres at once beats pricing them one by one
_STEPS_TO_FINISH_A_HOP = 10  # to enter the best backups in the book, and make the plan
_SEARCHES_TO_HURRY = 10  # for each demand: to admit it in bulk under noise, and to light it


@collector_paused()
def plan_all(network: Network, demands: Sequence[Demand], options: PathOptions) -> Plan:
    """Return a plan for the demands, admitted in turn, with a bound on its spare if it has any.

    Shared backups are then tightened, which may make room for demands that were rejected. Raises `BadInput` if the
    options have a radius and the network has no positions.
    """
    allowance = Allowance(Clock(options.time_limit), len(network.links))
    full = any(link.channels is not None for link in network.links)
    if not (network.optics.continuous and network.limits_regenerators and full):
        return _tightened(network, demands, options, allowance)
    # Routes that only count channels may leave no wavelength for some demands. First-fit tries other routes then.
    provisioner = PathProvisioner(network, options)
    rejected = _admit(provisioner.book, demands, allowance)
    if not rejected:
        plan = _tightened(network, demands, options, allowance)
        if options.backup != "shared" or _has_wavelengths(plan):
            return plan
    return _finished(provisioner, demands, rejected)


def _has_wavelengths(plan: Plan) -> bool:
    """Whether every demand can be carried, and each of its lightpaths keep one wavelength along its backup."""
    lit = light(plan)
    lightpaths = sum(1 if connection.one_way else 2 for connection in plan.connections)
    return not (plan.rejected or any(lit.loss)) and len(lit.plan.lighting.detour_channels) == lightpaths


def _tightened(network: Network, demands: Sequence[Demand], options: PathOptions, allowance: Allowance) -> Plan:
    # The pass that lights a whole plan knows no limit on sharing, so under one the wavelengths are named here.
    named = network.optics.continuous and options.mas is not None
    provisioner = PathProvisioner(network, options, first_fit=named)
    book = provisioner.book
    rejected = _admit(book, demands, allowance)
    if options.backup == "none" or not book.bookings:
        return _finished(provisioner, demands, rejected)
    joint, hops = options.routing == "joint", book.usage()[0]
    allowance.reserve(_STEPS_TO_FINISH_A_HOP * hops + steps_to_light(network, hops))
    if book.ledger.mas == 1 and not joint:
        bound = _least_unshared(book)
    elif options.variant == "paper" or named or not allowance.clock_allows():
        bound = _least_at_ends(book, joint)
    else:
        rejected, bound = _tighten(book, rejected, options, allowance)
    working, spare = book.usage()
    optimal = bound >= spare + working * joint
    plan = _finished(provisioner, demands, rejected)
    return replace(plan, bound=bound, bound_on="total" if joint else "spare", optimal=optimal)


def _admit(book: Book, demands: Sequence[Demand], allowance: Allowance) -> list[Demand]:
    """Every demand is tried, whatever time is left. Gives those that are rejected.

    Under noise, a demand tries other working paths to save a regenerator. On a large network it does so only while
    that leaves time for the rest.
    """
    allowance.spend(2 * len(demands))
    options, network = book.options, book.graph.network
    plain = options.backup == "shared" and not (options.routes or book.spectrum)
    bulk, rejected = plain and min(len(network.links), len(demands)) > _BULK, list[Demand]()
    for done, demand in enumerate(demands):
        if bulk and not (
            network.optics.constrained and allowance.clock_allows(_SEARCHES_TO_HURRY * (len(demands) - done))
        ):
            from backhoe_controller.planners.paths.vectors import admit_in_bulk

            return rejected + admit_in_bulk(book, demands[done:])
        if not book.admit(demand):
            rejected.append(demand)
    return rejected


def _tighten(
    book: Book, rejected: list[Demand], options: PathOptions, allowance: Allowance
) -> tuple[list[Demand], int]:
    """Gives the demands that are still rejected, and the bound."""
    from backhoe_controller.planners.paths.bound import least_channels
    from backhoe_controller.planners.paths.tighten import Tightener

    draw, joint = random.Random(options.seed), options.routing == "joint"
    while True:
        tightener = Tightener(book, draw, allowance)
        tightener.harden()
        tightener.shorten()
        book.replace_backups(tightener.backups())
        waiting = len(rejected)
        if book.graph.has_limits and allowance.searches:
            rejected = _admit(book, rejected, allowance)
        if len(rejected) == waiting:
            break
    vectors, choices = tightener.vectors, tightener.choices
    if (bound := _least_at_ends(book, joint=False)) < book.usage()[1]:
        least, weights = least_channels(vectors, choices.values(), allowance, joint=False)
        bound = max(bound, least)
        if tightener.squeeze(bound, weights):
            tightener.shorten()
    if joint:
        tightener.free_working_paths()
        tightener.harden()
        least, weights = least_channels(vectors, choices.values(), allowance, joint=True)
        bound = max(least, _least_at_ends(book, joint=True))
        tightener.squeeze(0, weights)
        tightener.shorten()
    workings, backups = tightener.workings(), tightener.backups()
    moved = [b for b in book if (b.home, b.backup) != (workings[b.demand.id], backups[b.demand.id])]
    for booking in moved:
        book.remove(booking.demand.id)
    for booking in moved:
        book.add(Booking(booking.demand, workings[booking.demand.id], backups[booking.demand.id]))
    return rejected, bound


def _least_unshared(book: Book) -> int:
    """Where no channel is shared, each backup takes at least the hops of the shortest disjoint path."""
    graph, options = book.graph, book.options
    if not (graph.has_limits or graph.constrained) and options.metric == "hops" and options.hop_km is None:
        return book.usage()[1]  # those are the very paths that it has
    least = 0
    for booking in book:
        avoid = graph.risks(booking.home).mask
        hops = [math.inf if mask & avoid else 1.0 for mask in graph.mask]
        path = graph.shortest(*graph.ends(booking.home), hops.__getitem__, 1.0) or ()
        least += booking.demand.channels * len(path) * (1 if booking.demand.one_way else 2)
    return least


def _least_at_ends(book: Book, joint: bool) -> int:
    """A weak bound that takes no time: the lightpaths that start at a node and fail together each leave it on a spare.

    With `joint` it is on working and spare channels together, and counts only the least working ones.
    """
    graph = book.graph
    if joint:
        return fewest_working(graph.network, (booking.demand for booking in book))
    failing: dict[int, Counter[int]] = {}
    for booking in book:
        for node in graph.ends(booking.home)[: 1 if booking.demand.one_way else 2]:
            failing.setdefault(node, Counter()).update(graph.risks(booking.home).numbers * booking.demand.channels)
    least = sum(max(by_risk.values(), default=0) for by_risk in failing.values())
    return least + least % book.ledger.fibres_each  # the two fibres of a link may have to hold the same


def _finished(provisioner: PathProvisioner, demands: Sequence[Demand], rejected: list[Demand]) -> Plan:
    book = provisioner.book
    book.settle()
    book.changed = {demand.id: None for demand in demands}  # which also puts the connections in the demands' order
    notes = (BESIDE_AN_END,) * (provisioner.options.radius is not None)
    return replace(provisioner.plan(), rejected=tuple(demand.id for demand in rejected), notes=notes)
