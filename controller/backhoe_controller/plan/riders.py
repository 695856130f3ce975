"""Which connections each protection carries."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace

from backhoe_controller.plan.connection import Connection
from backhoe_controller.plan.lighting import Leg
from backhoe_controller.plan.protection import Protection, detour_id
from backhoe_wdm.model.network import Fibre, Network, Route


def with_riders(
    network: Network, connections: Iterable[Connection], protections: Sequence[Protection]
) -> Iterator[Protection]:
    """Yield the protections that carry any connection, each with its name and its connections.

    A head end can send a lightpath only one way when its next link fails. So a protection that names it has it first,
    then the one with the longest stretch, and the link's backup takes the rest.
    """
    taken: set[tuple[str, Fibre]] = set()
    for protection in protections:
        if protection.connections:
            if protection.mode.trigger == "first" and protection.mode.mechanism != "standby":
                taken.update((id, protection.stretch.first) for id in protection.connections)
            yield replace(protection, name=_name(protection))
    open_to_all = sorted((p for p in protections if p.connections is None), key=lambda p: -len(p.stretch.links))

    ahead: defaultdict[Fibre, dict[str, Route]] = defaultdict(dict)  # for each rider, the rest of its route
    for connection in connections if open_to_all else ():
        for start, route in connection.lightpaths():
            for hop, fibre in enumerate(network.fibres_along(start, route)):
                ahead[fibre][connection.id] = route[hop:]
    for protection in open_to_all:
        links, fibre = protection.stretch.links, protection.stretch.first
        riders = tuple(
            id for id, rest in ahead[fibre].items() if rest[: len(links)] == links and (id, fibre) not in taken
        )
        if riders:
            taken.update((id, fibre) for id in riders if len(links) > 1)
            yield Protection(riders, protection.stretch, protection.routes, protection.mode, _name(protection))


def without_unlit(protections: Iterable[Protection], unlit: Set[Leg]) -> Iterator[Protection]:
    """Yield the protections, with these lightpaths taken out of their detours. A detour that is left empty goes."""
    for p in protections:
        if not unlit or p.mode.mechanism != "detour":
            yield p
        elif lit := tuple(id for id in p.connections or () if (id, *p.stretch) not in unlit):
            yield p if lit == p.connections else replace(p, connections=lit)


def _name(protection: Protection) -> str:
    place = detour_id("link", " + ".join(protection.stretch.links), protection.stretch.head)
    if not protection.connections:
        return place
    # A standby's light bears the label that its client gave it.
    first = protection.connections[0]
    return first if protection.mode.mechanism == "standby" else f"{first} round {place}"
