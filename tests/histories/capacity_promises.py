"""The two promises about capacity: nothing holds more than it has, and what is called protected is."""

from backhoe_controller.capacity.light.room import Room
from backhoe_wdm.model.ports import REGENERATOR


def overbooked(network, tables):
    """Promise 4: what these cross-connect tables use that a fibre or a site does not have, or None.

    Channels and regenerators are numbered from 0, and one number serves one lightpath.
    """
    for node, table in tables.items():
        for port in {*table, *table.values()}:
            if port.name == REGENERATOR:
                if not _exists(port.channel, network.node[node].regenerators, network.optics.regenerators):
                    return "a regenerator that the site does not have"
            elif port.on_link and not _exists(port.channel, network.link[port.name].channels):
                return "a channel that the fibre does not have"
    return None


def overplanned(plan):
    """Promise 4, of a plan: what it counts on that the network does not have, or None."""
    if not Room.of(plan.network).holds(plan.lighting.sites):
        return "more regenerators than there is room for"
    taken = plan.working + plan.spare
    if not all(_exists(count - 1, plan.network.link[fibre.link].channels) for fibre, count in taken.items()):
        return "more channels than a fibre has"
    return None


def _exists(number, *limits):
    return number >= 0 and all(limit is None or number < limit for limit in limits)


def called_protected(plan, link):
    """Promise 5: the connections that the plan says the cut of this link does not lose.

    Those that do not cross the link are among them, since no recovery may take their light.
    """
    covered = {id for p in plan.all_protections if link in p.stretch.links for id in p.connections}
    covered |= {c.id for c in plan.connections if not c.route and any(link not in route for route in c.backups)}
    safe = set() if link in plan.unprotected else covered.difference(plan.unprotected)
    return safe | {c.id for c in plan.connections if link not in route_in_use(c)}


def route_in_use(connection):
    """The route that carries a connection while nothing is cut."""
    return connection.route or connection.backups[0]
