"""What people type: mixed separators, headers, units and names that are nearly the same. And files of other formats."""

import pytest

from backhoe.formats import load_demands, load_network
from backhoe_wdm.errors import BadInput, did_you_mean
from tests.backhoe.formats.test_tables import zipped
from tests.support import network_of

RING = [("Ash", "Birch", 120), ("Birch", "Cedar", 85.5), ("Cedar", "Ash", 7)]


def rows(pattern, ring=RING):
    return "".join(pattern.format(*row) + "\n" for row in ring)


@pytest.mark.parametrize(
    "text",
    [
        *map(rows, ["{}, {}   {}", "{},{} {}", "{} {}, {}", "{} {},{}", "{}, {}\t{}", "{}; {} {} km", "({}, {}) {}"]),
        rows("{}, {} {}").replace("85.5", "85,5"),
        "from, to  km\n" + rows("{}, {}  {}"),
        "from,to,km\n" + rows("{},{} {}"),
        "Ash,Birch,120\nBirch,Cedar,85.5\nCedar Ash 7\n",
        "Ash,Birch,120\nBirch,Cedar,85.5\nCedar,Ash 7\n",
        "Ash Birch 120\nBirch Cedar 85.5\nCedar, Ash, 7\n",
        "Ash Birch 120\nBirch Cedar 85.5\nCedar,Ash,7\n",
    ],
)
def test_a_list_may_mix_separators(links, text):
    assert links(text) == RING


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Site 1, Site 2\nSite 2, Site 3\n", [("Site 1", "Site 2", None), ("Site 2", "Site 3", None)]),
        ("Hub, Site 1\nHub, Site 2\n", [("Hub", "Site 1", None), ("Hub", "Site 2", None)]),
        ("Site 1,Site 2,5\nSite 2,Site 3,6\n", [("Site 1", "Site 2", 5), ("Site 2", "Site 3", 6)]),
        ("Paris,Lyon,4\nLyon,Paris 2,120\n", [("Paris", "Lyon", 4), ("Lyon", "Paris 2", 120)]),
        ("from,to\nHub,Ash 1\nHub,Birch 2\n", [("Hub", "Ash 1", None), ("Hub", "Birch 2", None)]),
        ("Site 1, Site 2 5\nSite 2, Site 3 6\n", [("Site 1", "Site 2", 5), ("Site 2", "Site 3", 6)]),
        ("Hub, New York 5\nHub, Ash 6\n", [("Hub", "New York", 5), ("Hub", "Ash", 6)]),
    ],
)
def test_a_number_in_a_name_is_not_a_length(links, text, expected):
    assert links(text) == expected


def test_a_length_between_the_names_gets_a_warning(read):
    assert '"Ash 120" is read as one name' in read(rows("{0} {2}, {1}")).warnings[0]


@pytest.mark.parametrize(
    "ends",
    [
        "Site (A-end),Site (B-end)",
        "A-End Site,Z-End Site",
        "Node name (from),Node name (to)",
        "A side,Z side",
        "Near end,Far end",
        "Location 1,Location 2",
        "Source PoP ID,Destination PoP ID",
    ],
)
def test_ends_go_by_many_names(links, ends):
    assert links(f"{ends},Length (km)\n" + rows("{},{},{}")) == RING


@pytest.mark.parametrize(
    ("top", "km"),
    [
        ("From,To,Length\n,,m", 1.5),
        ("From,To,Length\n-,-,[km]", 1500),
        ("From,To,Length (m)\nname,name,(in m)", 1.5),
        ("From,To,weight\n,,miles", 2414.016),
    ],
)
def test_a_row_under_the_header_may_give_units(links, top, km):
    assert links(f"{top}\nAsh,Birch,1500\nBirch,Cedar,2 km\n") == [("Ash", "Birch", km), ("Birch", "Cedar", 2)]


def test_units_apply_to_spaced_tables_nodes_and_demands(read, file):
    assert read("from to length\n  (m)\nA B 500\n").network.links[0].km == 0.5
    assert read("id,lon,lat\n,deg,deg\nA,1,2\nB,2,2\nfrom,to,km\nA,B,5\n").network.nodes[0].lat == 2
    for unit, channels in (("Tb/s", 30), ("channels", 3)):
        (demand,) = load_demands(network_of("A B"), file(f"from,to,traffic\n,,{unit}\nA,B,3\n"))
        assert demand.channels == channels


def test_a_wrong_unit_is_refused(refusal):
    assert 'line 3: the unit "m" contradicts the header' in refusal("From,To,Length (km)\n,,m\nA,B,5\n")
    assert '"dB" is not a unit of length' in refusal("From,To,Length\n,,dB\nA,B,5\n")


@pytest.mark.parametrize(
    ("one", "other", "warned"),
    [
        ("Port Esker", "PortEsker", True),
        ("Ash", "Ash.", True),
        ("St. Ives", "st_ives", True),
        ("Köln", "Koln", True),
        ("Site 1", "Site-1", True),
        ("1.12", "11.2", False),
        ("-1", "1", False),
        ("Ash 1", "Ash 2", False),
    ],
)
def test_names_that_look_alike_get_a_warning_with_both(read, one, other, warned):
    for text in (f"from,to,km\n{one},Hub,1\nHub,{other},2\n", f'graph {{ "{one}" -- Hub -- "{other}" }}'):
        assert [f'"{other}" and "{one}"' in warning for warning in read(text).warnings] == [True] * warned


def test_gsnr_and_regenerators_are_columns(read, refusal):
    network = read("site;regenerators\nA;4\nB;\nfrom;to;GSNR (dB)\nA;B;21,5\nB;A;20 dB\n").network
    assert ([node.regenerators for node in network.nodes], network.links[0].gsnr_db) == ([4, None], 20)
    assert "from -100 to 100" in refusal("links: [{a: A, b: B, gsnr_db: 250}]")


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (b"\x00\x00\x27\x0a" + bytes(96), "a shapefile"),
        (b"\x89PNG\r\n", "a picture"),
        (b"\x80\x04\x95", "a Python pickle"),
        (zipped({"mimetype": "", "content.xml": ""}), "an OpenDocument file"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "a Word"),
        ("<!DOCTYPE html>\n<html><br>", "a web page"),
        ("<network><router/></network>", 'XML that opens with "network"'),
        ("%%MatrixMarket matrix coordinate real\n2 2 1\n1 2 5\n", "a Matrix Market file"),
        ("c note\np edge 2 1\ne 1 2\n", "a DIMACS graph"),
        ("1 Ash\n2 Birch\n#\n1 2\n", "a Trivial Graph Format file"),
        ("graph TD\nA --> B\n", "a Mermaid"),
        ("network N {\n submodules:\n  a: Node;\n connections:\n  a.g++ <--> b.g++;\n}\n", "OMNeT++ NED"),
        ("import networkx as nx\ng = nx.Graph()\n", "a program"),
        ("Dear Ann,\n\nHere are the notes of our meeting on the ring.\nWe agreed to dig in May.\n", "text of some"),
        ('{"elements": {"nodes": []}}', "Cytoscape JSON"),
        ('{"type": "Topology", "arcs": [], "objects": {}}', "TopoJSON"),
        ('{"Edfa": [], "Fiber": []}', "a GNPy equipment library"),
        ('{"routers": [], "cables": []}', 'YAML or JSON with "routers", "cables"'),
    ],
    ids=range(18),
)
def test_another_format_is_named(refusal, content, what):
    assert refusal(content).startswith(f"net.txt: this is {what}") and "does not read" in refusal(content)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("pariss", "Paris"), ("Lyno", "Lyon"), ("Frank", "Frankfurt am Main"), ("Berlin", None), ("x", None)],
)
def test_only_a_near_name_is_offered(typed, offered):
    hint = did_you_mean(typed, ["Paris", "Lyon", "Dublin", "Frankfurt am Main"])
    assert hint == (f' Did you mean "{offered}"?' if offered else "")


@pytest.mark.parametrize("name", ["sndlib/xyz", "quokka", "zzzzzz.csv"])
def test_a_shared_folder_does_not_make_a_name_near(file, name):
    file("A B\n", "ring.csv")
    with pytest.raises(BadInput) as caught:
        load_network(name)
    assert "Did you mean" not in str(caught.value)


def test_a_bare_comment_in_a_list_of_numbers_is_not_another_format(links):
    assert links("1 2\n2 3\n#\n3 1\n") == links("3\n3\n#\n1 2\n2 3\n3 1\n")
