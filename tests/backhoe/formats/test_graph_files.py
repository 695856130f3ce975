"""DOT, GEXF, Pajek and Flex Net Sim, and the corners of GML and Net2Plan."""

import json

import networkx as nx
import pytest

from backhoe.formats import load_network, read_demands
from backhoe_wdm.errors import BadInput

DOT = r"""/* a ring */ strict graph "the vale" {
  graph [rankdir=LR]; size = "7,7"
  node [shape=box, label="\N"]
  a [label="Ash\nWest", pos="10,20!"]; b [label=<<b>Birch</b> &amp; Co>]
  subgraph cluster_0 { edge [length=5]; a:n -- b:port:s -- "c" + "d" }  // a chain
  e -- {a b} [label="12 km", len=1][srlg="duct"]
  b -- a [channels=8]
}"""


def test_dot_has_chains_subgraphs_defaults_and_labels(read):
    network = read(DOT).network
    assert (network.name, network.nodes[0].x) == ("the vale", 10)
    assert [(link.a, link.b, link.km, link.channels) for link in network.links] == [
        ("Ash West", "Birch & Co", 5, 8),
        ("Birch & Co", "cd", 5, None),
        ("e", "Ash West", 12, None),
        ("e", "Birch & Co", 12, None),
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("digraph { 1 -> 2 [km=7]; 2 -> 1 [km=7] }", [("1", "2", 7)]),
        ("graph { a -- b [weight=2]; b -- c [len=3] }", [("a", "b", None), ("b", "c", None)]),
        ("graph { a -- b [weight=2, len=3, label=80] }", [("a", "b", 80)]),
        ("digraph { edge [dir=both] 1 -> 2; 2 -> 1 }", [("1", "2", None), ("2", "1", None)]),
        ("GRAPH{1--2[weight=1];1--2;1--3[style=invis]}", [("1", "2", None)] * 2),
        ("graph { a -- b [label=80]; b -- c [label=spur] }", [("a", "b", 80), ("b", "c", None)]),
        ("*Vertices 3\n*Arcs\n1 2 5\n2 1 5\n*Edges\n2 1 6 c Blue\n", [("1", "2", 5), ("2", "1", 6)]),
        ("% note\n*Network n\n*vertices 3\n*Edgeslist\n1 2 03\n", [("1", "2", None), ("1", "3", None)]),
        ('*Vertices 2\n1 "New York" 0.1 0.2 0.5\n2 B\n*Matrix\n0 9\n9 0\n', [("New York", "B", 9)]),
        ("graph [ node [ id 01 ] node [ id 2 ] edge [ source 1 target 002 ] ]", [("01", "2", None)]),
        ('graph [ node [ id "01" ] node [ id "1" ] edge [ source "1" target "01" ] ]', [("1", "01", None)]),
    ],
)
def test_links_are_read_as_the_format_means_them(links, text, expected):
    assert links(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("graph {\n a -> b }", 'line 2: not valid DOT: the edges of a graph are written "--"'),
        ("graph {\n a -- b\n", "line 2: the file is cut off"),
        ("graph { a -- b [label=<x] }", "never closed"),
        ("graph {" + " -- ".join("{" + " ".join(f"{s}{n}" for n in range(1001)) + "}" for s in "ab") + "}", "limit"),
        ("*Vertices 2\n*Edges\n1 3\n", 'line 3: unknown node "3"'),
        ("*Vertices 2\n*Matrix\n0 1\n1\n", "has 4 entries, not 3"),
        ("*Vertices 99999999999\n", "more nodes than the limit"),
    ],
    ids=range(7),
)
def test_a_wrong_graph_is_refused(refusal, text, message):
    assert message in refusal(text)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
@pytest.mark.parametrize("write", [nx.write_gexf, nx.write_pajek])
def test_what_networkx_writes_is_the_graph(file, write, kind):
    graph = kind(nx.Graph([("New York", "Köln", {"weight": 2.5}), ("Köln", "7", {"weight": 80.0})]))
    if kind is nx.MultiGraph:
        graph.add_edge("7", "Köln", weight=90.0)
    write(graph, file(""))
    ours, theirs = load_network("net.txt"), load_network(graph)
    assert [(k.a, k.b, k.km) for k in ours.links] == [(k.a, k.b, k.km) for k in theirs.links]
    assert [(node.id, node.x) for node in ours.nodes] == [(node.id, None) for node in theirs.nodes]


GEXF = """<gexf xmlns:viz="http://gexf.net/1.3/viz"><graph>
<attributes class="edge"><attribute id="0" title="Length (m)"><default>500</default></attribute></attributes>
<attributes class="node"><attribute id="0" title="regenerators"/></attributes>
<nodes><node id="region"><nodes><node id="0" label="A"><viz:position x="300" y="4"/></node></nodes></node>
<node id="1" label="B"><attvalues><attvalue for="0" value="2"/></attvalues></node></nodes>
<edges><edge id="0" source="0" target="1" weight="9"/>
<edge id="spur" source="1" target="0"><attvalues><attvalue for="0" value="750"/></attvalues></edge></edges>
</graph></gexf>"""


def test_gexf_has_typed_attributes_defaults_and_groups(read):
    network = read(GEXF).network
    assert [(node.id, node.x, node.regenerators) for node in network.nodes] == [("A", 300, None), ("B", None, 2)]
    assert [(link.id, link.km) for link in network.links] == [("A-B", 0.5), ("spur", 0.75)]


def test_a_dynamic_gexf_graph_is_read_as_it_stands_at_the_last(links):
    edges = '<edge source="a" target="b" end="9"/><edge source="b" target="c" end="10"/>'
    edges += '<edge source="c" target="a"><spells><spell end="2"/><spell start="5" end="10.0"/></spells></edge>'
    assert links(f'<gexf><graph mode="dynamic">{edges}</graph></gexf>') == [("b", "c", None), ("c", "a", None)]


def test_undirected_edges_of_a_directed_graphml_graph_are_whole_links(links):
    edges = "".join(f'<edge source="{a}" target="{b}" directed="{a in "cd"}"/>' for a, b in ("ab", "ba", "cd", "dc"))
    found = links(f'<graphml><graph edgedefault="directed">{edges}</graph></graphml>')
    assert [link[:2] for link in found] == [("a", "b"), ("b", "a"), ("c", "d")]


def test_dots_layout_is_not_the_network_unless_the_user_says_so(file):
    name = file("graph { a -- b [weight=2]; b -- c [weight=3]; pad [style=invis]; pad -- a [style=invis] }")
    network = load_network(name)
    assert list(network.node) == ["a", "b", "c"] and network.without_length == ("a-b", "b-c")
    assert [link.km for link in load_network(name, column={"km": "weight"}).links] == [2, 3]


@pytest.mark.parametrize(
    "keys", [("src", "dst", "length", "slots"), ("src", "dst", "lenght", "slots"), ("from", "to", "length", "bands")]
)
def test_a_simulators_json_lists_each_direction(links, keys):
    rows = [(0, 1, 5, 320), (1, 0, 5, 320), (1, 2, 7, {"C": [[344]]}), (2, 1, 7, 320)]
    records = [{"id": id, **dict(zip(keys, row, strict=True))} for id, row in enumerate(rows)]
    assert links(json.dumps({"nodes": [{"id": n} for n in range(3)], "links": records})) == [
        ("0", "1", 5),
        ("1", "2", 7),
    ]


N2P = """<network version="6">
<node id="1" name="virtual"><tag value="$$$TAGNODE_INDICATIONVIRTUALORIGINNODE"/></node>
<node id="2" name="A"/><node id="3" name="B"/><node id="4" name="C"/>
<layer id="9" linkCapacityUnitsName="wavelengths">
<link id="5" originNodeId="1" destinationNodeId="2" lengthInKm="1" capacity="0"/>
<link id="6" originNodeId="2" destinationNodeId="3" lengthInKm="7" capacity="1.7976931348623157E308"/>
<link id="7" originNodeId="3" destinationNodeId="4" lengthInKm="8" capacity="40.0"/>
<demand id="8" ingressNodeId="1" egressNodeId="4" offeredTraffic="1"/></layer></network>"""


def traffic(*names):
    nodes = "".join(f'<node id="{id}" name="{name}"/>' for id, name in enumerate(names, 1))
    demand = f'<demand ingressNodeId="2" egressNodeId="{len(names)}" offeredTraffic="1"/>'
    return f'<network version="3">{nodes}<layer id="0">{demand}</layer></network>'


def test_net2plans_anycast_nodes_and_unlimited_capacity_are_not_real(read):
    reading = read(N2P)
    assert [(link.id, link.channels) for link in reading.network.links] == [("A-B", None), ("B-C", 40)]
    assert list(reading.network.node) == ["A", "B", "C"] and "anycast demand" in reading.warnings[0]


def test_net2plans_traffic_goes_by_position_unless_it_has_the_networks_names(read, file):
    def ends(text):
        reading = read_demands(read(N2P).network, file(text, "traffic.n2p"))
        return reading.demands[0].source, reading.demands[0].target, len(reading.warnings)

    first_version = '<demandSet><demandEntry ingressNodeId="2" egressNodeId="0" offeredTrafficInErlangs="1"/>'
    assert ends(traffic("2", "3", "4")) == ends(traffic("", "", "")) == ("B", "C", 0)
    assert ends(f"<network>{first_version}</demandSet></network>") == ("C", "A", 0)
    assert ends(traffic("C", "A", "B")) == ("A", "B", 1)
    with pytest.raises(BadInput, match="the network has only 3 nodes"):
        ends(traffic(*"wxyz"))


def test_a_gexf_default_holds_for_a_column_that_the_user_names(file):
    text = """<gexf><graph>
    <attributes class="edge"><attribute id="0" title="Strecke"><default>40</default></attribute></attributes>
    <nodes><node id="a"/><node id="b"/></nodes><edges><edge source="a" target="b"/></edges></graph></gexf>"""
    assert load_network(file(text), column={"km": "Strecke"}).links[0].km == 40
