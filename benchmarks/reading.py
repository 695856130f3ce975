"""How reading time grows with the file: 20,000 links against 2,000. Run: python benchmarks/reading.py"""

import json
import random
import sys
import tempfile
import time
from pathlib import Path

from backhoe.formats import load_network, save_network
from backhoe_wdm.model.network import Link, Network, Node

SUFFIXES = (".csv", ".json", ".yaml", ".gml", ".graphml", ".xlsx", ".geojson", ".gnpy.json")
LINEAR_ENOUGH = 2.0  # the time for each link, in the large file over the small


def ring_with_chords(links: int) -> Network:
    draw, size = random.Random(0), links // 2
    ends = [(f"n{n}", f"n{(n + step) % size}") for step in (1, 7) for n in range(size)]
    return Network(
        "ring",
        tuple(Node(f"n{n}", n % 400 / 8, n // 400 / 8) for n in range(size)),
        tuple(Link(f"{a}-{b}", a, b, round(draw.uniform(10, 900), 1)) for a, b in ends),
    )


def as_list(network: Network) -> str:
    return "".join(f"{link.a} {link.b} {link.km}\n" for link in network.links)


def as_dot(network: Network) -> str:
    return "graph {\n" + "".join(f"{link.a} -- {link.b} [km={link.km}]\n" for link in network.links) + "}"


def as_pajek(network: Network) -> str:
    number = {id: n for n, id in enumerate(network.node, 1)}
    vertices = "".join(f"{n} {id}\n" for id, n in number.items())
    edges = "".join(f"{number[link.a]} {number[link.b]} {link.km}\n" for link in network.links)
    return f"*Vertices {len(number)}\n{vertices}*Edges\n{edges}"


def as_gexf(network: Network) -> str:
    nodes = "".join(f'<node id="{id}"/>\n' for id in network.node)
    edges = "".join(f'<edge source="{link.a}" target="{link.b}" weight="{link.km}"/>\n' for link in network.links)
    return f"<gexf><graph><nodes>{nodes}</nodes><edges>{edges}</edges></graph></gexf>"


def as_kml(network: Network) -> str:
    """The sites go round the Earth. Each line starts a little way from its site, and bends round those between."""

    def shape(kind: str, *points: tuple[float, float]) -> str:
        return f"<{kind}><coordinates>{' '.join(f'{x},{y}' for x, y in points)}</coordinates></{kind}>"

    at = {id: (360 * n / len(network.nodes) - 180, 30) for n, id in enumerate(network.node)}
    marks = [f"<name>{id}</name>{shape('Point', point)}" for id, point in at.items()]
    for (west, lat), (east, _) in ((at[link.a], at[link.b]) for link in network.links):
        width = (east - west) % 360
        marks.append(shape("LineString", (west + 0.001, lat), (west + width / 2, lat + width / 2), (east, lat)))
    return "<kml>" + "".join(f"<Placemark>{mark}</Placemark>\n" for mark in marks) + "</kml>"


def as_rfc8345(network: Network) -> str:
    pairs = [pair for link in network.links for pair in ((link.a, link.b), (link.b, link.a))]
    links = [{"source": {"source-node": a}, "destination": {"dest-node": b}} for a, b in pairs]
    nodes = [{"node-id": id} for id in network.node]
    return json.dumps({"network": [{"network-id": "ring", "node": nodes, "link": links}]})


READ_ONLY = {".txt": as_list, ".dot": as_dot, ".net": as_pajek, ".gexf": as_gexf, ".kml": as_kml, ".ietf": as_rfc8345}


def cpu_seconds_to_read(network: Network, path: Path) -> float:
    if path.suffix in READ_ONLY:
        path.write_text(READ_ONLY[path.suffix](network))
    else:
        save_network(network, path)
    started = time.process_time()
    found = load_network(path)
    seconds = time.process_time() - started
    assert {frozenset((k.a, k.b)) for k in found.links} == {frozenset((k.a, k.b)) for k in network.links}
    return seconds


def main() -> int:
    networks = [ring_with_chords(links) for links in (100, 2_000, 20_000)]  # the first pays for imports
    worst = 0.0
    print("format       2,000 links   20,000 links  growth for each link")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in sys.argv[1:] or (*SUFFIXES, *READ_ONLY):
            _, small, large = (cpu_seconds_to_read(network, Path(folder, f"ring{suffix}")) for network in networks)
            worst = max(worst, growth := large / small / 10)
            print(f"{suffix:11} {small:10.2f} s {large:12.2f} s {growth:21.2f}")
    return int(worst > LINEAR_ENOUGH)


if __name__ == "__main__":
    sys.exit(main())
