"""All that a scheme of your own needs to import. docs/own-scheme.md describes these names."""

from backhoe_controller.capacity.in_use import RouteRule, cuts_of
from backhoe_controller.capacity.spare import link_pool, pool_for
from backhoe_controller.plan.model import Connection, Cover, Cycle, Plan, Segment, connections_of, working_load
from backhoe_controller.plan.online import Provisioner, Situation
from backhoe_controller.plan.protection import Mode, Protection, Stretch
from backhoe_controller.planners.cycles.covering import cover_once
from backhoe_controller.routing.routes import most_disjoint_pair, route_shortest, shortest_route
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand, Fibre, Link, Network, Route
from backhoe_wdm.physics.reach import Reach

__all__ = [
    "BadInput",
    "Connection",
    "Cover",
    "Cycle",
    "Demand",
    "Fibre",
    "Link",
    "Mode",
    "Network",
    "Plan",
    "Protection",
    "Provisioner",
    "Reach",
    "Route",
    "RouteRule",
    "Segment",
    "Situation",
    "Stretch",
    "connections_of",
    "cover_once",
    "cuts_of",
    "link_pool",
    "most_disjoint_pair",
    "pool_for",
    "route_shortest",
    "shortest_route",
    "working_load",
]
