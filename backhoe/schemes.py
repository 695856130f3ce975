"""All that a scheme of your own needs to import. docs/own-scheme.md describes these names."""

from controller.cycles.covering import cover_once
from controller.online import Provisioner, Situation
from controller.plan import Connection, Cover, Cycle, Plan, Segment, connections_of, working_load
from controller.routing import most_disjoint_pair, route_shortest, shortest_route
from controller.spare import link_pool
from wdm.errors import BadInput
from wdm.network import Demand, Fibre, Link, Network, Route

__all__ = [
    "BadInput",
    "Connection",
    "Cover",
    "Cycle",
    "Demand",
    "Fibre",
    "Link",
    "Network",
    "Plan",
    "Provisioner",
    "Route",
    "Segment",
    "Situation",
    "connections_of",
    "cover_once",
    "link_pool",
    "most_disjoint_pair",
    "route_shortest",
    "shortest_route",
    "working_load",
]
