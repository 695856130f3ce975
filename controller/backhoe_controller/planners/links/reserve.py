"""Fits the spare of link backups to the links, and says what is left unprotected."""

from collections import Counter, defaultdict
from dataclasses import replace

from backhoe_controller.plan.model import Plan
from backhoe_controller.planners.links.nodes import pairs_lost
from backhoe_wdm.model.network import Fibre, Link

PAIRS_NAMED = 12


def declare(plan: Plan) -> Plan:
    """Return the plan with its pools cut down to the channels that links have, and its unprotected links listed.

    A link is unprotected if it has no backup, if its first backup shares one of its spans, or if that has no room.
    """
    network, working, pool = plan.network, plan.working, dict(plan.pool)
    short = set()
    for fibre, spare in pool.items():
        limit = network.link[fibre.link].channels
        if limit is not None and working[fibre] + spare > limit:
            pool[fibre] = limit - working[fibre]
            short.add(fibre.link)

    sent = defaultdict[str, Counter[Fibre]](Counter)  # by each link's cut; it matters only where a pool is short
    for protection in plan.all_protections if short else ():
        head, links = protection.stretch
        fibres = network.fibres_along(head, protection.paths[0])
        sent[links[0]].update(dict.fromkeys(fibres, len(protection.connections or ())))

    def protected(link: Link) -> bool:
        backup = plan.bypasses.get(link.fibres[0])
        if not backup or not network.sharing_a_span(link.id).isdisjoint(backup.paths[0]):
            return False
        return all(pool.get(fibre, 0) >= load for fibre, load in sent[link.id].items())

    notes = [f"Too few channels for the worst pair of cuts on: {', '.join(sorted(short))}."] if short else []
    if not plan.announces and (pairs := pairs_lost(plan)):
        listed = "; ".join(map(" and ".join, pairs[:PAIRS_NAMED])) + "; and more" * (len(pairs) > PAIRS_NAMED)
        notes.append(f"Pairs of cuts that lose traffic ({len(pairs)}): {listed}.")
    unprotected = tuple(link.id for link in network.links if not protected(link))
    return replace(plan, pool=pool, unprotected=(*unprotected, *plan.unprotected), notes=(*plan.notes, *notes))
