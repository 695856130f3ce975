"""GNPy's topology JSON: a ROADM and a transceiver for each node, and a line of elements for each fibre."""

import itertools
import json
import math
from typing import Any

from backhoe.formats.columns import KM_PER
from backhoe.formats.syntax.serialize import as_json
from backhoe.formats.writers.document import Entry, Written, losses
from backhoe_wdm.model.network import Fibre, Link, Network
from backhoe_wdm.physics.gnpy import plain_line


def write_gnpy(network: Network) -> Written:
    """Links that came from GNPy keep their elements. Any other is standard fibre, which GNPy's design amplifies."""
    network.require_lengths("a GNPy topology")
    topology = GnpyTopology(network)
    document = {"network_name": network.name, "elements": topology.elements, "connections": topology.connections}
    lost = {
        "demand": len(network.demands),
        "shared span": len(network.shared_spans),
        "channel limit": sum(link.channels is not None for link in network.links),
        "regenerator limit": sum(node.regenerators is not None for node in network.nodes),
        "given GSNR": sum(link.gsnr_db is not None for link in network.links),
        "drawn route": sum(bool(link.course) for link in network.links),
    }
    return Written(as_json(document), losses(lost))


class GnpyTopology:
    """A network as GNPy's elements and connections.

    Attributes:
        transceiver: For each node, the uid at which a request starts or ends.
        roadm: For each node, the uid that its lines start from. It is the transceiver's where there is no ROADM.
        marker: For each fibre, the uid of an element on its line that GNPy's design leaves as it is. A request names
            it to choose that line. A fibre's own uid would not do, because GNPy splits long fibres and renames them.
    """

    def __init__(self, network: Network) -> None:
        self.elements: list[Entry] = []
        self.connections: list[Entry] = []
        self.transceiver: dict[str, str] = {}
        self.roadm: dict[str, str] = {}
        self.marker: dict[Fibre, str] = {}
        self._uids: set[str] = set()
        own = {fibre: line for link in network.links for fibre, line in _own_lines(link).items()}
        heads = {fibre.source: line[0] for fibre, line in own.items()}
        for node in network.nodes:
            place = {"latitude": _rounded(node.lat), "longitude": _rounded(node.lon)}
            metadata = {"metadata": {"location": {"city": node.id, "region": "", **place}}}
            head = heads.get(node.id, {"uid": f"roadm {node.id}", "type": "Roadm"})
            self.roadm[node.id] = self.transceiver[node.id] = self._add(head | metadata)
            if head["type"] != "Transceiver":
                client = self._add({"uid": f"trx {node.id}", "type": "Transceiver"} | metadata)
                self.transceiver[node.id] = client
                self._connect(client, self.roadm[node.id], client)
        for link in network.links:
            for fibre in link.fibres:
                self._add_line(link, fibre, own[fibre][1:-1] if fibre in own else [])

    def _add_line(self, link: Link, fibre: Fibre, line: list[Entry]) -> None:
        head, far = self.roadm[fibre.source], link.other(fibre.source)
        if not line:
            uid = f"fiber ({fibre.source} -> {far})-{link.id}"
            line = [json.loads(plain_line(round(link.length, 6)))[1] | {"uid": uid}]
        if all(map(_is_fibre, line)) and head != self.transceiver[fibre.source]:
            # The booster that GNPy's design would add, under the name that it would give.
            line = [{"uid": f"Edfa_booster_{head}_to_{line[0]['uid']}", "type": "Edfa"}, *line]
        uids = [self._add(element) for element in line]
        self.marker[fibre] = next((uid for uid, each in zip(uids, line, strict=True) if not _is_fibre(each)), uids[0])
        self._connect(head, *uids, self.roadm[far])

    def _add(self, element: Entry) -> str:
        names = itertools.chain([element["uid"]], (f"{element['uid']} #{n}" for n in itertools.count(len(self._uids))))
        uid: str = next(name for name in names if name not in self._uids)
        self._uids.add(uid)
        self.elements.append(element | {"uid": uid})
        return uid

    def _connect(self, *uids: str) -> None:
        self.connections += ({"from_node": a, "to_node": b} for a, b in itertools.pairwise(uids))


def _own_lines(link: Link) -> dict[Fibre, list[Entry]]:
    """The link's own elements, unless someone has changed its length since they were read."""
    lines = [json.loads(text) for text in link.equipment]
    if lines and link.km is not None and not math.isclose(max(map(_km, lines)), link.km, abs_tol=1e-3):
        return {}
    return dict(zip(link.fibres, lines, strict=False))


def _km(line: list[Entry]) -> float:
    params = [element["params"] for element in line if isinstance(element.get("params"), dict)]
    lengths = [(each.get("length"), KM_PER.get(str(each.get("length_units")), 1)) for each in params]
    return math.fsum(length * scale for length, scale in lengths if isinstance(length, int | float))


def _is_fibre(element: Entry) -> bool:
    return bool(element["type"].endswith("Fiber"))


def _rounded(degrees: float | None) -> Any:
    return round(degrees or 0, 6)  # GNPy's schema has six decimals, and takes 0, 0 for no position
