import json
import subprocess
import sys

import networkx as nx
import pytest

from backhoe.formats import bundled_networks, load_network, read_network, save_network, topohub_keys
from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Demand, Link, Node

EXAMPLE = """
format: 1
name: example
nodes: [{id: A, lon: -74.0, lat: 40.7}, {id: B}, {id: C}]
links:
  - {id: ab, a: A, b: B, km: 310, channels: 32, spans: [tunnel, s1]}
  - {a: A, b: C, spans: [tunnel, s2]}
  - {a: B, b: C}
demands:
  - {source: A, target: C, channels: 2, one_way: false}
"""


def test_every_key_of_the_file_is_kept(read):
    network = read(EXAMPLE).network
    assert network.name == "example"
    assert network.nodes == (Node("A", -74.0, 40.7), Node("B"), Node("C"))
    assert network.links == (
        Link("ab", "A", "B", 310, 32, ("tunnel", "s1")),
        Link("A-C", "A", "C", spans=("tunnel", "s2")),
        Link("B-C", "B", "C"),
    )
    assert network.demands == (Demand("A", "C", 2),)


def test_ids_stay_as_typed(read):
    typed = ["007", "NO", "1e3", "null", "1.50", "2024-01-02", "0x1F", "true", "7"]
    text = "links:\n" + "".join(f"  - {{a: hub, b: {id}}}\n" for id in typed)
    assert list(read(text).network.node) == ["hub", *typed]
    assert list(read('{"links": [{"a": 1.50, "b": 1e3}]}').network.node) == ["1.50", "1e3"]


def test_default_ids_are_unique_and_avoid_the_users_own(read):
    network = read("links: [[A, B], [A, B], {id: A-B.2, a: B, b: C, spans: [C-D]}, [C, D], [A-B, C], [A, B-C]]").network
    assert list(network.link) == ["A-B", "A-B.3", "A-B.2", "C-D.2", "A-B-C", "A-B-C.2"]
    assert all(len(links) == 1 for links in network.spans.values())


def test_a_link_is_not_on_a_span_merely_for_having_its_name(read):
    reading = read("links: [{id: 1, a: A, b: B}, {id: 2, a: B, b: C, spans: [1]}]")
    assert reading.network.spans["1"] == ("2",)
    assert "has the name of a span" in reading.warnings[0]


def test_lengths_come_from_degrees_but_not_from_drawing_positions(links):
    nodes = "nodes: [{{id: A, {0}: -0.12, {1}: 51.5}}, {{id: B, {0}: 2.35, {1}: 48.85}}]\nlinks: [[A, B]]"
    assert links(nodes.format("lon", "lat"))[0][2] == pytest.approx(343, abs=1)
    assert links(nodes.format("x", "y"))[0][2] is None


def test_anchors_and_merge_keys_work(read):
    network = read("links:\n  - &long {a: A, b: B, km: 900}\n  - {<<: *long, b: C}").network
    assert [(link.b, link.km) for link in network.links] == [("B", 900), ("C", 900)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("links:\n  - a: A\n    b: B\n    km: -5", 'line 4: length "-5" is negative'),
        ("links:\n  - {a: A, b: B, km: far}", 'line 2: length "far" is not a number'),
        ("links:\n  - {a: A, b: B, km: .nan}", "is not a number"),
        ("links:\n  - {a: A, b: B, km: 1e999}", "out of range"),
        ("links:\n  - {a: A, b: B, km: 12,5}", "write a decimal point"),
        ("links:\n  - {a: A, b: B, channels: 1.5}", "not a whole number"),
        ("links:\n  - [A, B]\n  - {a: A, b: A}", 'line 3: the link joins node "A" to itself'),
        (
            "nodes: [Paris, Lyon]\nlinks:\n  - {a: Pariss, b: Lyon}",
            'line 3: unknown node "Pariss". Did you mean "Paris"?',
        ),
        ("links: [[A, B]]\ndemands:\n  - {source: A, target: Z}", 'line 3: unknown node "Z"'),
        ("format: 2\nlinks: [[A, B]]", "line 1: format 2 is newer"),
        ("format: 2\nfibres: []", "line 1: format 2 is newer"),
        ("links:\n  - {a: A, b: B}\n  - {a: B,", "line 3: the file is cut off"),
        ("links:\n  - {a: A}", 'line 2: the link\'s end "b" is missing'),
        ("links:\n  - {a: A, b: B, chanels: 4}", 'unknown key "chanels". Did you mean "channels"?'),
        ("links:\n  - {a: A, b: B, km: 1, km: 2}", 'line 2: key "km" is given twice'),
        (
            "links:\n  - {id: x, a: A, b: B}\n  - {id: x, a: B, b: C}",
            'line 3: link "x" is listed twice (first on line 2)',
        ),
        ("nodes: [{id: A, lon: 40, lat: -120}]\nlinks: [[A, B]]", "not on Earth"),
        ('links: [["A\\e[2J", B]]', "control character"),
        ("links: []", "no links"),
        ('{"links": [\n{"a": "A",\n"b": "B",\n"km": -1}]}', 'line 4: length "-1" is negative'),
        ('{"links": [\n{"a": "A", "b": "B', "line 2: the file is cut off"),
        ("", "empty"),
    ],
)
def test_a_mistake_gets_the_file_the_line_and_the_cause(refusal, text, message):
    found = refusal(text, "net.yaml")
    assert found.startswith("net.yaml") and message in found


def test_the_bundled_networks_load_and_have_notes():
    sizes = {name: (len(n.nodes), len(n.links)) for name in bundled_networks() for n in [load_network(name)]}
    assert sizes == {
        "arpanet": (20, 32),
        "cost239": (11, 26),
        "national": (24, 44),
        "njlata": (11, 23),
        "usnet": (24, 43),
    }
    assert all(bundled_networks().values())


@pytest.mark.parametrize(
    ("name", "meant"),
    [("arpnet", "arpanet"), ("germany50", "sndlib/germany50"), ("topozoo/geant2012", "topozoo/Geant2012")],
)
def test_an_unknown_name_gets_the_nearest(name, meant):
    with pytest.raises(BadInput, match=f'unknown network "{name}". Did you mean "{meant}"'):
        load_network(name)


def test_a_named_network_needs_no_heavy_import():
    heavy = ["networkx", "numpy", "matplotlib", "openpyxl", "pydantic", "ortools"]
    code = (
        "import sys; from backhoe.formats import load_network as load; load('arpanet'); load('sndlib/polska');"
        f"assert not sys.modules.keys() & {heavy}"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_topohub_nodes_answer_to_their_city_and_their_number():
    network = load_network("sndlib/germany50")
    assert network.find_node("0") == network.find_node("Aachen") == "Aachen"
    assert (network.node["Aachen"].lon, len(network.demands)) == (6.04, 662)


@pytest.mark.parametrize(
    ("key", "measured"), [("gabriel/25/0", True), ("sndlib/atlanta", False), ("sndlib/india35", False)]
)
def test_topohub_drawing_positions_are_not_degrees(key, measured):
    network = load_network(key)
    assert all(node.lon is None and node.x is not None for node in network.nodes)
    assert all((link.km is not None) == measured for link in network.links)


def test_every_sndlib_and_zoo_network_has_topohubs_counts():
    import topohub

    for key in topohub_keys():
        if key.startswith(("sndlib/", "topozoo/")):
            raw, reading = topohub.get(key), read_network(key)
            assert (len(reading.network.nodes), len(reading.network.links)) == (len(raw["nodes"]), len(raw["edges"])), (
                key
            )


@pytest.mark.slow
def test_every_sndlib_and_zoo_network_recovers_from_a_cut():
    for key in topohub_keys():
        if key.startswith(("sndlib/", "topozoo/")):
            plan = Design(key, "method1", optics="ideal").plan()
            bridges = Cuts(plan.network).bridges
            link = min(plan.network.link, key=bridges.__contains__)
            outcome = VirtualLab(plan).cut(f"link:{link}")
            assert (outcome.lost, outcome.misconnected) == (int(link in bridges), 0), key


def test_a_networkx_graph_keeps_its_attributes():
    graph = nx.MultiGraph(name="lab")
    graph.add_node("A", pos=(0.25, 0.5))
    graph.add_edge("A", 7, length=12, srlg={"duct"})
    graph.add_edge(7, "A", length=13, channels=8, spans=float("nan"))
    network = load_network(graph)
    assert network.links == (Link("A-7", "A", "7", 12, None, ("duct",)), Link("A-7.2", "A", "7", 13, 8))
    assert (network.name, network.nodes[0]) == ("lab", Node("A", x=0.25, y=0.5))


def test_a_directed_graph_and_its_json_give_one_link_for_two_arcs(read):
    graph = nx.grid_2d_graph(2, 3).to_directed()
    saved = read(json.dumps(nx.node_link_data(graph, edges="edges"))).network
    assert len(saved.links) == 7 and saved.links == load_network(graph).links


DUCT = "links: [{a: A, b: B, km: 100, spans: [duct]}, {a: A, b: C, km: 30, spans: [duct]}]\n"


@pytest.mark.parametrize("length", ["12.5", "12500 m"])
def test_a_spans_length_is_kept_or_its_loss_is_named(file, length):
    network = load_network(file(DUCT + f"spans: {{duct: {length}}}", "net.yaml"))
    assert network.span_km == {"duct": 12.5}
    assert save_network(network, "again.json") == () and load_network("again.json").span_km == network.span_km
    assert save_network(network, "again.xlsx") == ("1 span length",)


@pytest.mark.parametrize(
    ("spans", "cause"),
    [
        ("{dutc: 5}", 'Did you mean "duct"'),
        ("{duct: 40}", '"A-C" is 30 km long'),
        ("{duct: -1}", "length"),
        ("[5]", ""),
    ],
)
def test_a_wrong_span_length_is_refused(file, spans, cause):
    with pytest.raises(BadInput, match=f"line 2.*{cause}"):
        load_network(file(DUCT + f"spans: {spans}", "net.yaml"))
