import csv
import json
from dataclasses import replace
from importlib.resources import files

import jsonschema
import networkx as nx
import openpyxl
import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from backhoe.formats import load_network, save_network
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand, Link, Network, Node
from backhoe_wdm.model.network_document import network_from_document, network_to_document
from tests.support import network_of

SUFFIXES = [".yaml", ".json", ".graphml", ".gml", ".xlsx", ".csv", ".geojson"]
AWKWARD = [
    "007",
    "NO",
    "1e3",
    "null",
    "-",
    "=1+1",
    "'=x",
    "#1",
    "a,b",
    'q"q',
    "x;y",
    "[1]",
    "<&amp;>",
    "Köln",
    "東京",
    "a  b",
]
AWKWARD += ["A", "B", "km", "1,250", "Total", "{x}", "a: b", "😀", "*", "\\"]
names = st.sampled_from(AWKWARD)


@st.composite
def networks(draw):
    ids = draw(st.lists(names, min_size=2, max_size=6, unique=True))
    placed = st.sampled_from([{}, {"lon": -74.125, "lat": 1e-7}, {"x": 300.0, "y": -2.5}])
    limits = st.none() | st.integers(0, 3)
    nodes = [
        Node(id, **draw(placed), aliases=(f"aka {id}",) * draw(st.booleans()), regenerators=draw(limits)) for id in ids
    ]
    nodes[0] = Node(ids[0], 8.5, 47.25)  # GeoJSON needs a position
    pairs = st.permutations(ids).map(lambda order: order[:2])
    lengths = st.sampled_from([0.0, 1.25, 1.234, 800.0, 1e-7])
    links = [
        Link(
            id,
            *draw(pairs),
            draw(lengths),
            draw(st.none() | st.integers(0, 96)),
            tuple(draw(st.sets(names, max_size=2))),
            draw(st.sampled_from([None, -1.5, 21.125])),
            draw(st.sampled_from([(), ((1.5, 2.0), (3.0, -4.25), (1.5, 2.0))])),
        )
        for id in draw(st.lists(names, min_size=1, max_size=6, unique=True))
    ]
    sizes = st.sampled_from([{"channels": 3}, {"traffic": 2.125}, {"traffic": 400.0, "in_gbps": True}])
    demands = [Demand(*draw(pairs), one_way=draw(st.booleans()), **size) for size in draw(st.lists(sizes, max_size=3))]
    demands += [Demand(links[0].a, links[0].b, id=draw(names), route=(links[0].id,))] * draw(st.booleans())
    return Network("net", tuple(nodes), tuple(links), tuple(demands))


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=20, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(network=networks())
def test_what_a_format_can_hold_survives_a_round_trip(tmp_path, suffix, network):
    lost = save_network(network, path := tmp_path / f"net{suffix}")
    back = load_network(path)
    if suffix == ".csv":
        assert back.links == network.links
        assert set(back.nodes) == {
            replace(node, aliases=(), regenerators=None) for node in network.nodes if network.adjacent[node.id]
        }
        assert any("demand" in what for what in lost) == bool(network.demands)
    else:
        assert (back, lost) == (network, ())


@pytest.mark.parametrize("name", ["sndlib/polska", "sndlib/atlanta", "arpanet"])
def test_show_json_is_a_network_file_that_fits_the_schema(tmp_path, name):
    network = load_network(name)
    document = network_to_document(network)
    (path := tmp_path / "shown").write_text(json.dumps(document))
    assert load_network(path) == network_from_document(document) == network
    schema = json.loads((files("backhoe") / "schemas/network.schema.json").read_text())
    jsonschema.validate(document, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"links": [{"a": "A", "b": "B", "km": -1}]}, schema)


def test_other_programs_read_what_is_written(tmp_path):
    network = network_of("007 NO", "NO Köln", Link("again", "NO", "007", 12.5))
    for suffix in (".gml", ".graphml", ".yaml"):
        save_network(network, tmp_path / f"net{suffix}")
    for graph in (nx.read_gml(tmp_path / "net.gml"), nx.read_graphml(tmp_path / "net.graphml")):
        assert (list(graph), graph.size("km")) == (["007", "NO", "Köln"], 14.5)
    assert [node["id"] for node in yaml.safe_load((tmp_path / "net.yaml").read_bytes())["nodes"]] == list(network.node)


def test_a_name_that_starts_with_equals_stays_text_in_a_spreadsheet(tmp_path):
    network = network_of("=SUM(A1) @B")
    save_network(network, tmp_path / "net.csv")
    save_network(network, tmp_path / "net.xlsx")
    assert list(csv.reader((tmp_path / "net.csv").read_text().splitlines()))[1][1:] == ["'=SUM(A1)", "'@B"]
    cell = openpyxl.load_workbook(tmp_path / "net.xlsx")["links"]["B2"]
    assert (cell.value, cell.data_type) == ("=SUM(A1)", "s")


def test_an_unknown_suffix_writes_nothing(tmp_path):
    with pytest.raises(BadInput, match=r"must end in \.yaml"):
        save_network(network_of("A B"), tmp_path / "net.dot")
    assert not list(tmp_path.iterdir())
