"""An online scheme that uses every name of `backhoe.schemes`, as the release documented them."""

from dataclasses import replace

from backhoe.schemes import (
    BadInput,
    Connection,
    Cover,
    Cycle,
    Demand,
    Fibre,
    Link,
    Network,
    Plan,
    Provisioner,
    Route,
    Segment,
    Situation,
    connections_of,
    cover_once,
    link_pool,
    most_disjoint_pair,
    route_shortest,
    shortest_route,
    working_load,
)

RING = ("Basel", "Zürich", "St. Gallen", "Chur", "Luzern", "Bern")


def km(link: Link, node: str) -> float:
    return link.length


def plan(network: Network, demands: tuple[Demand, ...], *, by: str = "detours", seed: int = 0) -> Plan:
    connections, rejected = route_shortest(network, demands)
    if by == "detours":
        backups = {link.id: (shortest_route(network, link.a, link.b, km, avoid={link.id}),) for link in network.links}
        pool = link_pool(network, working_load(network, connections), backups, splice=True, prune=True)
        return Plan(network, connections, backups, pool, True, True, rejected=rejected)
    if by in ("pairs", "shared"):
        connections = ()
        for demand in demands:
            route, backup = most_disjoint_pair(network, demand.source, demand.target, km, ())
            connections += connections_of(demand, route, (backup,), dedicated=by == "pairs")
        if by == "pairs":
            return Plan(network, connections)
        pool = {Fibre(link.id, end): 4 for link in network.links for end in (link.a, link.b)}
        return Plan(network, connections, pool=pool, signalling=True)
    links: Route = tuple(link.id for link in network.links[:6])
    forth, back = Cycle("forth", RING, links), Cycle("back", (RING[0], *RING[:0:-1]), links[::-1])
    if by == "cycles":
        return cover_once(network, connections, {forth: 4, back: 4})
    if by == "covers":
        *others, last = demands
        connection = Connection(last.id, "Luzern", "Bern", (links[4],), False, last.id, (), False)
        covers = (
            Cover(last.id, links[4], "Luzern", (Segment("back", 2, 5),)),
            Cover(last.id, links[4], "Bern", (Segment("forth", 5, 5),)),
        )
        return Plan(network, (connection,), cycles=(forth, back), covers=covers, rejected=tuple(d.id for d in others))
    if by == "reacting":
        return Plan(network, connections, reactive=True, rejected=rejected)
    raise BadInput(f"there is no protection by {by}")


class Unprotected(Provisioner):
    def __init__(self, network):
        self.network, self.demands = network, {}

    def admit(self, demand, down=frozenset()):
        if route := shortest_route(self.network, demand.source, demand.target, avoid=down):
            self.demands[demand.id] = connections_of(demand, route)
        return bool(route)

    def release(self, demand):
        del self.demands[demand]

    def adopt(self, plan):
        for connection in plan.connections:
            self.demands[connection.demand] = (*self.demands.get(connection.demand, ()), connection)

    def plan(self):
        return replace(Plan(self.network, sum(self.demands.values(), ())), reactive=True)

    def usage(self):
        return sum(self.plan().working.values()), sum(self.plan().spare.values())

    def react(self, situation: Situation):
        return {"down": len(situation.down), "detoured": len(situation.detoured)}


def online(network, *, by: str = "detours"):
    return Unprotected(network)
