"""SPPP and SFPP exactly as Feng et al. print them (Algorithms 1 and 2), with none of Backhoe's repairs.

Sharing is by Theorem 2 alone. Every laid cycle is weighed, oldest first, since the paper gives no order. A new cycle
always runs back along the working links. A lightpath for which the algorithm finds no cycle is refused.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from backhoe_controller.planners.cycles.sharing import Offer, RingRide, alone
from backhoe_controller.planners.cycles.two_link import TwoLinkProvisioner
from backhoe_controller.routing.cycles import closed
from backhoe_wdm.model.network import Fibre


def shortest_path_pair(state: TwoLinkProvisioner, connection: str, path: list[Fibre]) -> bool:
    """Protect one lightpath by Algorithm 1. Return False if some link cannot have two disjoint segments."""
    for fibre in path:
        pair = next(_pairs(state, fibre), None)
        if pair is None:
            return False
        seat(state, connection, fibre, pair)
    return True


def _pairs(state: TwoLinkProvisioner, fibre: Fibre) -> Iterator[Sequence[Offer]]:
    """The valid pairs in the algorithm's order: two laid cycles (line 3), one (line 7), and none (line 14)."""
    link, laid = state.sharing.bit[fibre.link], _laid(state, fibre)
    for pair in itertools.combinations(laid, 2):
        if not pair[0].links & pair[1].links and not any(_invalid_with(link, pair)):
            yield pair
    for offer in laid:
        if (new := _built(state, fibre, offer.links)) and not any(_invalid_with(link, (offer, new))):
            yield offer, new
    both = [terms.offer for terms in state.two_new(fibre)]
    if len(both) == 2 and not both[0].links & both[1].links:
        yield both


def short_full_path(state: TwoLinkProvisioner, connection: str, path: list[Fibre]) -> bool:
    """Protect one lightpath by Algorithm 2. Return False if a short cycle or the long one does not exist."""
    sharing, route = state.sharing, tuple(fibre.link for fibre in path)
    avoid = on_route = sharing.mask(route)
    shorts: dict[Fibre, Offer] = {}
    for fibre in path:
        others = on_route & ~sharing.bit[fibre.link]
        reusable = (offer for offer in _laid(state, fibre) if _check_disjoint(state, offer, others, shorts.values()))
        short = next(reusable, None) or _built(state, fibre, on_route)
        if short is None:
            return False
        if not short.ring.cycle.id:
            sharing.lay(short.ring)
        shorts[fibre] = short
        avoid |= short.links

    source, *_, target = state.network.nodes_along(path[0].source, route)
    while way := state.ways.way(source, target, avoid):
        long = sharing.draft(closed(state.network, source, way + route[::-1]))
        if not state.ways.has_room(long.fibres) or not long.offers.keys() >= shorts.keys():
            return False
        # Lines 14 to 22: the links whose sharing the long cycle would spoil are taken out, and it is built again.
        troublesome = 0
        for fibre, short in shorts.items():
            for ride in _invalid_with(sharing.bit[fibre.link], (short, long.offers[fibre])):
                troublesome |= ride.link
        if not troublesome:
            for fibre, short in shorts.items():
                seat(state, connection, fibre, (short, long.offers[fibre]))
            return True
        if not troublesome & ~avoid:
            return False
        avoid |= troublesome
    return False


def _check_disjoint(state: TwoLinkProvisioner, offer: Offer, others: int, chosen: Iterable[Offer]) -> bool:
    """Whether the cycle holds none of the route's `others` links, and its segments for them keep off this one."""
    ring = offer.ring
    rivals = [ride.offer for ride in ring.rides.values() if ride.link & others]
    rivals += [short for short in chosen if short.ring is ring]
    return not state.sharing.mask(ring.cycle.links) & others and not any(rival.arc & offer.arc for rival in rivals)


def _laid(state: TwoLinkProvisioner, fibre: Fibre) -> list[Offer]:
    """The paper's C(e), less the segments that cross a link that is down."""
    down = state.shunned(fibre)
    return [offer for offer in state.sharing.free[fibre] if not offer.links & down]


def _built(state: TwoLinkProvisioner, fibre: Fibre, avoid: int) -> Offer | None:
    """The paper's cycle_build(e, 1), with the links in `avoid` marked invalid."""
    tail = state.network.link[fibre.link].other(fibre.source)
    way = state.ways.way(fibre.source, tail, avoid | state.shunned(fibre))
    ring = state.close(fibre, way) if way else None
    return ring.offers[fibre] if ring else None


def _invalid_with(link: int, pair: Sequence[Offer]) -> Iterator[RingRide]:
    """The riders with which a lightpath of this link, on these two segments, would share against Theorem 2.

    That happens only when each one's other segment crosses the other's link, and the two that are left overlap.
    """
    for offer, other in itertools.permutations(pair):
        for ride in offer.ring.rides.values():
            if other.links & ride.link and ride.offer.arc & offer.arc and (ride.twin or ride).offer.links & link:
                yield ride


def seat(state: TwoLinkProvisioner, connection: str, fibre: Fibre, pair: Sequence[Offer]) -> None:
    """Cover a lightpath with these offers, whether or not Backhoe's own rules would allow it.

    The paper does not say who yields when two first choices overlap, so with signalling Backhoe's rule settles that.
    """
    state.sharing.take(connection, fibre, [state.sharing.terms(offer) or alone(offer) for offer in pair])
