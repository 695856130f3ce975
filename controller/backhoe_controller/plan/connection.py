"""A connection: one channel of a demand, on its working route."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from backhoe_wdm.model.network import Demand, Fibre, Network, Route


@dataclass(frozen=True, slots=True)
class Connection:
    """One channel between two clients: a lightpath each way, or only from the source if it is `one_way`.

    Attributes:
        route: The working route from the source. It is empty if the connection has left it for good and lives on its
            `backups`.
        demand: The id of its demand. The connections of one demand are detoured together.
        backups: Routes from end to end, best first. They share the plan's `pool`, unless they are `dedicated`.
        dedicated: Whether each backup has channels of its own and is always lit (1+1).
    """

    id: str
    source: str
    target: str
    route: Route
    one_way: bool = False
    demand: str = ""
    backups: tuple[Route, ...] = ()
    dedicated: bool = False

    def lightpaths(self, route: Route | None = None) -> Iterator[tuple[str, Route]]:
        """Yield where each lightpath starts, and its links, on the working route or on `route`."""
        route = self.route if route is None else route
        yield self.source, route
        if not self.one_way:
            yield self.target, route[::-1]

    def fibres(self, network: Network, route: Route | None = None) -> Iterator[Fibre]:
        """Yield the fibres of all its lightpaths, on the working route or on `route`."""
        for start, links in self.lightpaths(route):
            yield from network.fibres_along(start, links)


def connections_of(
    demand: Demand, route: Route, backups: tuple[Route, ...] = (), *, dedicated: bool = False
) -> tuple[Connection, ...]:
    """Return one connection for each channel of the demand, all with this working route and these backups."""
    ids = [demand.id] if demand.channels == 1 else [f"{demand.id}.{n + 1}" for n in range(demand.channels)]
    return tuple(
        Connection(id, demand.source, demand.target, route, demand.one_way, demand.id, backups, dedicated) for id in ids
    )


def working_load(network: Network, connections: Iterable[Connection]) -> Counter[Fibre]:
    """Return how many channels the connections' working routes take on each fibre."""
    return Counter(fibre for connection in connections for fibre in connection.fibres(network))
