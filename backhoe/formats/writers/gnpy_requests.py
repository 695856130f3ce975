"""A plan's working and backup routes as GNPy service requests, so that GNPy can judge each lightpath."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from backhoe.formats.syntax.serialize import as_json
from backhoe.formats.writers.document import Entry
from backhoe.formats.writers.gnpy import GnpyTopology
from backhoe_controller.plan.model import Connection, Plan
from backhoe_controller.plan.protection import Protection, Segment
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import write_atomically
from backhoe_wdm.model.network import Fibre, Network, Route

# For each of Backhoe's modes, the Voyager transceiver's mode in GNPy's own library, and its channel spacing in Hz.
_VOYAGER = {"100G": ("mode 1", 50e9), "200G": ("mode 4", 75e9), "300G": ("mode 3", 62.5e9), "400G": ("mode 2", 75e9)}

Path = tuple[Fibre, ...]


class _Hop(NamedTuple):
    fibre: Fibre
    regenerated: bool  # just before the fibre


def save_gnpy_requests(plan: Plan, path: str | os.PathLike[str]) -> int:
    """Write a request for each route that a connection takes with no cut, or with one protection in use.

    The requests name elements of the topology that `save_network(plan.network, "x.gnpy.json")` writes. GNPy knows
    neither regenerators nor routes that visit a node twice, so such a route becomes several requests, end to end.
    Returns the number of requests. Raises `BadInput` if the plan has no route, or the file cannot be written.
    """
    topology, lightpaths = GnpyTopology(plan.network), _Lightpaths(plan)
    requests = [
        _request(plan, topology, f"{connection.id} {name}", part, both_ways)
        for connection in plan.connections
        for name, part, both_ways in lightpaths.named_parts(connection)
    ]
    if not requests:
        raise BadInput(f"cannot write {os.fspath(path)}: the plan has no connections")
    write_atomically(path, as_json({"path-request": requests}))
    return len(requests)


class _Lightpaths:
    """The routes that a plan's connections can take from end to end."""

    def __init__(self, plan: Plan) -> None:
        self.network = plan.network
        self.cycles = {cycle.id: cycle for cycle in plan.cycles}
        self.regenerated = {(use.role, use.owner, use.fibre) for use in plan.lighting.regenerated}
        self.protecting: defaultdict[str, list[Protection]] = defaultdict(list)
        for protection in plan.all_protections:
            for id in protection.connections or ():
                self.protecting[id].append(protection)

    def named_parts(self, connection: Connection) -> Iterator[tuple[str, Path, bool]]:
        """Each transparent part of each lightpath, and whether it stands for the opposite direction too."""
        lightpaths = dict.fromkeys((role, _parts(self.network, hops)) for role, hops in self.routes(connection))
        mirrored = set()
        numbers: Counter[str] = Counter()
        for role, parts in lightpaths:
            if (role, parts) in mirrored:
                continue
            mirror = role, tuple(_reverse(self.network, part) for part in reversed(parts))
            mirrored.add(mirror)
            numbers[role] += 1
            name = role if (role, numbers[role]) == ("working", 1) else f"{role} {numbers[role]}"
            for at, part in enumerate(parts, 1):
                yield name if len(parts) == 1 else f"{name} part {at}", part, mirror in lightpaths

    def routes(self, connection: Connection) -> Iterator[tuple[str, list[_Hop]]]:
        for start, route in connection.lightpaths():
            working = self.hops("working", connection.id, start, route)
            position = {hop.fibre: at for at, hop in enumerate(working)}
            if working:
                yield "working", working
            for protection in self.protecting[connection.id]:
                head, links = protection.stretch
                at = position.get(Fibre(links[0], head)) if links else 0 if head == start else None
                if at is None:
                    continue  # it is for the opposite direction
                for way in protection.routes:
                    if isinstance(way, Segment):
                        links_round = self.cycles[way.cycle].stretch(way.start, way.hops)
                        around = self.hops("cycle", way.cycle, head, links_round)
                    else:
                        around = self.hops("standby", connection.id, head, way)
                    yield "backup", [*working[:at], *around, *working[at + len(links) :]]

    def hops(self, role: str, owner: str, start: str, route: Route) -> list[_Hop]:
        fibres = self.network.fibres_along(start, route)
        return [_Hop(fibre, (role, owner, fibre) in self.regenerated) for fibre in fibres]


def _parts(network: Network, hops: Sequence[_Hop]) -> tuple[Path, ...]:
    """Break a lightpath at each regenerator, and wherever it would visit a node again."""
    parts: list[list[Fibre]] = []
    visited: set[str] = set()
    for fibre, regenerated in hops:
        far = network.link[fibre.link].other(fibre.source)
        if not parts or regenerated or far in visited:
            parts.append([])
            visited = {fibre.source}
        parts[-1].append(fibre)
        visited.add(far)
    return tuple(map(tuple, parts))


def _reverse(network: Network, part: Path) -> Path:
    return tuple(Fibre(link, network.link[link].other(source)) for link, source in reversed(part))


def _request(plan: Plan, topology: GnpyTopology, id: str, part: Path, both_ways: bool) -> Entry:
    nodes = plan.network.nodes_along(part[0].source, tuple(fibre.link for fibre in part))
    source, destination = topology.transceiver[nodes[0]], topology.transceiver[nodes[-1]]
    uids = [uid for fibre in part for uid in (topology.roadm[fibre.source], topology.marker[fibre])]
    hops = [uid for uid in (*uids, topology.roadm[nodes[-1]]) if uid not in (source, destination)]
    mode, spacing = _VOYAGER[plan.network.optics.mode]
    bandwidth = {"technology": "flexi-grid", "trx_type": "Voyager", "trx_mode": mode, "spacing": spacing}
    bandwidth["path_bandwidth"] = plan.network.optics.gbps * 1e9
    steps = [
        {
            "index": index,
            "explicit-route-usage": "route-include-ero",
            "num-unnum-hop": {"node-id": uid, "link-tp-id": "not used", "hop-type": "STRICT"},
        }
        for index, uid in enumerate(hops)
    ]
    return {
        "request-id": id,
        "source": source,
        "destination": destination,
        "src-tp-id": source,
        "dst-tp-id": destination,
        "bidirectional": both_ways,
        "path-constraints": {"te-bandwidth": bandwidth},
        "explicit-route-objects": {"route-object-include-exclude": steps},
    }
