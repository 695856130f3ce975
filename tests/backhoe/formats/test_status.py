"""Links and nodes that are not in service, by one rule in every format that has attributes."""

import json

import pytest

from backhoe.formats import load_network, read_network

LINKS = [("A", "B", "Connected"), ("B", "C", "active"), ("C", "A", "Planned"), ("B", "A", "decommissioning")]


def each(text):
    return "".join(text.format(a=a, b=b, status=status) for a, b, status in LINKS)


def nodes(text):
    return "".join(map(text.format, "ABC"))


EDGES = [{"source": a, "target": b, "status": status} for a, b, status in LINKS]
FILES = {
    "table": "Device A,Device B,Status\n" + each("{a},{b},{status}\n"),
    "longer header": "from;to;Cable status\n" + each("{a};{b};{status}\n"),
    "edge list": each("{a} {b} {{'km': 5, 'status': '{status}'}}\n"),
    "Backhoe": "links:\n" + each("- {{a: {a}, b: {b}, status: {status}}}\n"),
    "node-link": json.dumps({"multigraph": True, "directed": False, "edges": EDGES}),
    "DOT": "graph {\n" + each("{a} -- {b} [status={status}]\n") + "}",
    "GML": "graph [\n"
    + nodes('node [ id "{}" ]\n')
    + each('edge [ source "{a}" target "{b}" status "{status}" ]\n')
    + "]",
    "GraphML": '<graphml><key id="s" for="edge" attr.name="status"/><graph edgedefault="undirected">'
    + nodes('<node id="{}"/>')
    + each('<edge source="{a}" target="{b}"><data key="s">{status}</data></edge>')
    + "</graph></graphml>",
}


@pytest.mark.parametrize("format", FILES)
def test_a_link_that_is_not_in_service_is_left_out(file, format):
    reading = read_network(path := file(FILES[format]))
    assert [link.id for link in reading.network.links] == ["A-B", "B-C"]
    assert len(reading.warnings) == 2 and "Planned" in reading.warnings[0]
    assert "A-C" in {"-".join(sorted((link.a, link.b))) for link in load_network(path, column=["status="]).links}


def test_the_cables_own_status_comes_before_any_other(links):
    assert links("from,to,Status,Cable status\nA,B,active,Out of service\nB,C,active,up\n") == [("B", "C", None)]


def test_column_names_the_status(file):
    path = file("from,to,Phase\n" + each("{a},{b},{status}\n"))
    assert len(load_network(path, column={"status": "Phase"}).links) == 2


def test_a_planned_link_need_not_be_whole_and_places_no_node(read):
    header = "from,to,km,status,from_lon,from_lat,to_lon,to_lat\n"
    reading = read(header + "A,B,80,,10,50,11,50\nB,,TBD,planned,,,,\nB,C,80,planned,11,50,12,50\n")
    assert list(reading.network.node) == ["A", "B"]


def test_a_node_that_is_not_in_service_stays_only_if_something_names_it(read):
    sites = "id,lon,lat,status\nA,10,50,active\nB,11,50,planned\nC,12,50,planned\nD,13,50,retired\n"
    reading = read(sites + "\nfrom,to,km\nA,B,80\n\nfrom,to,traffic\nA,C,1\n")
    assert list(reading.network.node) == ["A", "B", "C"] and 'node "D" is "retired"' in reading.warnings[0]


def test_a_table_with_no_link_in_service_names_the_way_out(refusal):
    assert "no link is in service. To study them all, add --column status=" in refusal("from,to,status\nA,B,planned\n")
