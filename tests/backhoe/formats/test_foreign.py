import json
from pathlib import Path

import pytest

from backhoe.formats import load_network, read_network
from backhoe.lab.design import Design
from backhoe.studies.sweep import sweep
from backhoe_controller.routing.lightable import lightable_part
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Demand, Link, Node
from backhoe_wdm.model.targets import find_target
from tests.support import plan_of

SAMPLES = Path(__file__).parents[4] / "shared" / "samples"
needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the public sample files are not beside the checkout")
COUNTS = {
    "polska.txt": (12, 18, 66),
    "germany50.xml": (50, 88, 662),
    "Arpanet19728.gml": (29, 32, 0),
    "Cogentco.gml": (197, 245, 0),
    "Geant2012.graphml": (40, 61, 0),
    "HiberniaUk.graphml": (15, 15, 0),
    "coronetUS_N60_E158.n2p": (60, 79, 0),
    "Simmons_N60_E154.n2p": (60, 77, 0),
    "NSFNet_N14_E42_complete.n2p": (14, 21, 182),
    "CORONET_CONUS_Topology.json": (75, 99, 0),
    "meshTopologyExampleV2.json": (5, 6, 0),
    "cost239_directed.json": (11, 26, 0),
    "nsfnet_chen.txt": (14, 22, 0),
    "us_network.txt": (24, 43, 0),
}

SNDLIB = """?SNDlib native format; type: network; version: 1.0
META (
  unit = MBITPERSEC
)
NODES (
  Oslo ( 10.75 59.91 )  # the capital
  Bergen ( 5.32 60.39 )
)
LINKS (
  L1 ( Oslo Bergen ) 0.00 0.00 0.00 0.00 ( 40.00 3.00 )
)
DEMANDS (
  D1 ( Oslo Bergen ) 1 2500.00 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 )
  )
)
"""
SNDLIB_XML = """<network xmlns="http://sndlib.zib.de/network" version="1.0"><networkStructure>
<nodes coordinatesType="pixel">
<node id="P"><coordinates><x>10.5</x><y>20</y></coordinates></node><node id="Q"/></nodes>
<links><link id="L1"><source>P</source><target>Q</target></link></links></networkStructure>
<demands><demand id="D"><source>P</source><target>Q</target><demandValue>3</demandValue></demand></demands></network>
"""
GML = """Creator "a tool"
graph [
  node [ id 0 label "K&#246;ln" graphics [ x 10.5 y 20 ] ]
  node [ id 1 label "Hub" ]
  node [ id 2 label "Hub" ]
  edge [ source 0 target 1 length 12.5 srlg "duct" srlg "bridge" ]
  edge [ source 1 target 0 ]
  edge [ source 1 target 2 wavelengths 40 ]
  edge [ source 2 target 2 ]
]
"""
GRAPHML = """<graphml xmlns:y="http://www.yworks.com/xml/graphml">
<key id="d0" for="edge" attr.name="distance"><default>50</default></key>
<graph edgedefault="directed">
<node id="box"><graph><node id="007"/></graph></node>
<node id="n1"><data key="g"><y:ShapeNode><y:Geometry x="1.5" y="2"/><y:NodeLabel>New
  York</y:NodeLabel></y:ShapeNode></data></node>
<edge source="007" target="n1"/>
<edge source="n1" target="007"><data key="d0">50</data></edge>
</graph></graphml>
"""
N2P = """<network version="6" name="Two layers">
<node id="1" name="P" xCoord="10.5" yCoord="20"/><node id="2" name="Q" xCoord="40" yCoord="20"/>
<layer id="3" name="IP" isDefaultLayer="true">
<link id="4" originNodeId="1" destinationNodeId="2" lengthInKm="1"/></layer>
<layer id="5" name="WDM" linkCapacityUnitsName="Wavelengths" demandTrafficUnitsName="Gbps">
<link id="6" originNodeId="1" destinationNodeId="2" capacity="80.0" lengthInKm="29.5"/>
<link id="7" originNodeId="2" destinationNodeId="1" capacity="80.0" lengthInKm="29.5"/>
<demand id="8" ingressNodeId="2" egressNodeId="1" offeredTraffic="150"/></layer>
<srg id="9" nodes="" links="6 7"/></network>
"""
LINE = ["roadm P", "f1", "amp", "f2", "roadm Q"]
GNPY = json.dumps(
    {
        "elements": [
            {"uid": "trx P", "type": "Transceiver"},
            {"uid": "roadm P", "type": "Roadm"},
            {"uid": "roadm Q", "type": "Roadm"},
            {"uid": "amp", "type": "Edfa"},
            {"uid": "f1", "type": "Fiber", "params": {"length": 70, "length_units": "km"}},
            {"uid": "f2", "type": "RamanFiber", "params": {"length": 500, "length_units": "m"}},
        ],
        "connections": [{"from_node": a, "to_node": b} for a, b in zip(["trx P", *LINE], LINE, strict=False)],
    },
    indent=1,
)


@needs_samples
@pytest.mark.parametrize("name", COUNTS)
def test_a_public_file_reads_whatever_its_suffix(name, file):
    reading = read_network(file((SAMPLES / name).read_bytes(), "download"))
    network = reading.network
    assert (len(network.nodes), len(network.links), len(network.demands)) == COUNTS[name]
    assert len(reading.warnings) == (2 if name == "us_network.txt" else 0)


@pytest.mark.slow
@needs_samples
@pytest.mark.parametrize("name", COUNTS)
@pytest.mark.filterwarnings("ignore:.*us_network")
def test_a_public_file_runs(name):
    ideal = sweep(Design(SAMPLES / name, "method1", optics="ideal").plan(), "single")
    assert (ideal.survived, ideal.misconnected) == (ideal.survivable, 0)
    plan = plan_of(SAMPLES / name, "method1")
    lit, bridges = sweep(plan, "single"), Cuts(lightable_part(plan.network)).bridges
    assert not lit.misconnected and all(find_target(plan.network, cut).id in bridges for (cut,) in lit.failed)


def test_sndlib_native(read):
    network = read(SNDLIB).network
    assert network.links == (Link("L1", "Oslo", "Bergen", pytest.approx(305, abs=1)),)
    assert network.demands == (Demand("Oslo", "Bergen", traffic=2.5, in_gbps=True),)


def test_sndlib_pixels_are_not_degrees(read):
    assert read(SNDLIB_XML).network.nodes[0] == Node("P", x=10.5, y=20)
    whole = SNDLIB.replace("10.75 59.91", "10.00 59.00").replace("5.32 60.39", "5.00 60.00")
    assert read(whole).network.links[0].km is None


def test_gml_keeps_repeated_labels_and_parallel_links_apart(read):
    reading = read(GML)
    assert reading.network.nodes[0] == Node("Köln", x=10.5, y=20, aliases=("0",))
    assert reading.network.links == (
        Link("Köln-Hub_1", "Köln", "Hub_1", 12.5, None, ("duct", "bridge")),
        Link("Hub_1-Köln", "Hub_1", "Köln"),
        Link("Hub_1-Hub_2", "Hub_1", "Hub_2", None, 40),
    )
    assert reading.warnings == ('net.txt, line 9: dropped a self-loop at node "2"',)


def test_graphml_with_defaults_groups_and_yed_labels(read):
    network = read(GRAPHML).network
    assert network.nodes == (Node("007"), Node("New York", x=1.5, y=-2, aliases=("n1",)))
    assert network.links == (Link("007-New York", "007", "New York", 50),)


def test_net2plan_reads_the_optical_layer(read):
    network = read(N2P).network
    assert network.links == (Link("P-Q", "P", "Q", 29.5, 80, ("srg9",)),)
    assert network.demands == (Demand("Q", "P", one_way=True, traffic=150, in_gbps=True),)
    assert network.nodes[0].lon is None, "29.5 degrees apart cannot be 29.5 km"


def test_a_gnpy_link_is_the_sum_of_its_fibres(links):
    assert links(GNPY) == [("P", "Q", 70.5)]


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (SNDLIB, "L1 ( Oslo", "L1 ( Olso", 'line 10: unknown node "Olso". Did you mean "Oslo"?'),
        (SNDLIB, "2500.00", "lots", 'line 13: demand value "lots" is not a number'),
        (SNDLIB, "version: 1.0", "version: 2.0", "line 1: SNDlib format version"),
        (SNDLIB_XML, "<target>Q", "<target>R", 'line 4: unknown node "R"'),
        (GML, "12.5", "-12.5", 'line 6: length "-12.5" is negative'),
        (GML, "id 2", "id 1", 'line 5: node "1" is listed twice'),
        (GRAPHML, '"d0">50<', '"d0">far<', 'line 8: length "far" is not a number'),
        (N2P, 'version="6"', 'version="7"', "line 1: Net2Plan format version 7 is newer"),
        (GNPY, '"to_node": "amp"', '"to_node": "ampp"', 'unknown element "ampp"'),
        (GNPY, '"to_node": "roadm Q"', '"to_node": "amp"', "branches or loops"),
    ],
    ids=lambda value: value[:12],
)
def test_a_mistake_in_a_foreign_file_gets_its_line(refusal, text, old, new, message):
    assert message in refusal(text.replace(old, new))


@pytest.mark.parametrize("text", [SNDLIB, SNDLIB_XML, GML, GRAPHML, N2P, GNPY], ids=lambda text: text[:9])
def test_a_file_that_is_cut_off_is_refused(refusal, text):
    for share in (0.45, 0.7, 0.95):
        assert "cut off" in refusal(text[: int(len(text) * share)])


def test_xml_is_read_in_the_encoding_that_it_declares(file):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?>' + GRAPHML.replace("007", "Łódź")
    assert "Łódź" in load_network(file(text.encode("iso-8859-2"))).node


@pytest.mark.parametrize("name", ["net.json", "net.txt"])
@pytest.mark.parametrize(("before", "line"), [("", 1), ("Here is the network:\n\n", 3)])
def test_a_markdown_fence_is_named_as_the_cause(refusal, name, before, line):
    fenced = before + '```json\n{"links": [["A", "B"]]}\n```\n'
    assert f"line {line}: this is a Markdown code fence. Remove the ``` lines" in refusal(fenced, name)


def test_a_fence_inside_a_cell_is_only_text(links):
    assert links('from,to,comments\nA,B,"Trace:\n```\nok\n```\n"\n') == [("A", "B", None)]
