"""GNPy's workbooks, YANG-style JSON and requests, in and out. Real GNPy is the oracle where it is installed."""

import io
import json
from dataclasses import replace
from pathlib import Path

import pytest
import xlwt

from backhoe.formats import load_demands, load_network, read_demands, save_gnpy_requests, save_network
from backhoe_controller.plan.lighting import Lighting, Use
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Fibre, Link
from tests.backhoe.formats.test_tables import workbook
from tests.support import network_of, plan_of

FIBRE = ["Distance (km)", "Fiber type", "lineic att", "Con_in", "Con_out", "PMD", "Cable id"]
AMPLIFIER = ["amp type", "att_in", "amp gain", "tilt", "att_out", "delta p"]
TOP = [["A title"], [], []]
SHEETS = {
    "Nodes": [
        *TOP,
        [],
        ["City", "State", "Country", "Region", "Latitude", "Longitude", "Type"],
        ["Ash", None, None, None, 50, 10, "ROADM"],
        ["Birch", None, None, None, 50.4, 11.2, "ROADM"],
        ["Cedar", None, None, None, 49.9, 11.7, "ROADM"],
        ["Hut", None, None, None, 49.8, 11, "ILA"],
        ["Joint", None, None, None, 49.9, 10.4, "FUSED"],
    ],
    "Links": [
        *TOP,
        [None, None, "east", *[None] * 6, "west"],
        ["Node A", "Node Z", *FIBRE, *FIBRE],
        ["Ash", "Birch", 95, "NZDF", 0.22, None, None, None, "K1"],
        ["Birch", "Cedar", 70.5, None, None, None, None, None, "K2", 72],
        ["Cedar", "Hut", 60],
        ["Joint", "Hut", 50],
        ["Joint", "Ash", 30, None, None, None, None, None, "K1"],
    ],
    "Eqpt": [
        *TOP,
        [None, None, "east", *[None] * 5, "west"],
        ["Node A", "Node Z", *AMPLIFIER, *AMPLIFIER],
        ["Ash", "Birch", "std_medium_gain", None, 20, None, None, None, "std_low_gain"],
        ["Hut", "Cedar", "std_low_gain", None, None, None, None, None, "fused"],
    ],
    "Roadms": [*TOP, [], ["Node A", "Node Z", "per degree target power (dBm)"], ["Ash", "Birch", -19]],
    "Service": [
        *TOP,
        [],
        ["route id", "Source", "Destination", "routing: path", "routing: is loose?", "path bandwidth"],
        [1, "Ash", "Cedar", "roadm Ash | Birch | roadm Cedar", "no", 400],
        ["two", "Birch", "Cedar", "Ash", None, 150],
    ],
}


def old_workbook(**sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if value is not None:
                    sheet.write(r, c, *(value if isinstance(value, tuple) else (value,)))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def with_type(city, type):
    return SHEETS | {"Nodes": [[*row[:6], type] if row[:1] == [city] else row for row in SHEETS["Nodes"]]}


@pytest.mark.parametrize("save", [workbook, old_workbook])
def test_a_workbook_gives_roadms_whole_links_cables_and_only_its_services(read, save):
    reading = read(save(**SHEETS))
    network = reading.network
    assert [(node.id, node.lon) for node in network.nodes] == [("Ash", 10), ("Birch", 11.2), ("Cedar", 11.7)]
    assert {link.id: (link.km, link.spans) for link in network.links} == {
        "Ash-Birch": (95, ("K1",)),
        "Ash-Cedar": (140, ("K1",)),
        "Birch-Cedar": (72, ("K2",)),
    }
    assert [(d.id, d.source, d.channels, d.one_way, d.route) for d in load_demands(network, "network")] == [
        ("1", "Ash", 4, True, ("Ash-Birch", "Birch-Cedar")),
        ("two", "Birch", 2, True, None),
    ]
    assert ["70.5 km one way and 72 km the other" in warning for warning in reading.warnings] == [True]


def test_a_blank_distance_is_no_length(read):
    nodes = [[*row[:4], None, None, row[6]] if row[6:] and row[0] != "City" else row for row in SHEETS["Nodes"]]
    links = [row[:2] if row[:2] == ["Joint", "Hut"] else row for row in SHEETS["Links"]]
    network = read(workbook(Nodes=nodes, Links=links)).network
    assert network.without_length == ("Ash-Cedar",) and not network.link["Ash-Cedar"].equipment


@pytest.mark.parametrize(
    ("city", "type", "nodes", "warning"),
    [("Birch", None, 2, "has no type"), ("Hut", "Roadm", 4, "only in capitals"), ("Hut", "hut", 3, "unknown type")],
)
def test_a_doubtful_type_of_site_gets_a_warning(read, city, type, nodes, warning):
    sheets = with_type(city, type)
    reading = read(workbook(Nodes=sheets["Nodes"], Links=sheets["Links"]))
    assert len(reading.network.nodes) == nodes and warning in " ".join(reading.warnings)


def test_a_planners_own_workbook_with_gnpys_column_names_keeps_every_site(read):
    rows = [["Node A", "Node Z", "Distance (km)"], ["A", "B", 1], ["B", "C", 2], ["C", "A", 3]]
    reading = read(workbook(Nodes=[["City"], ["A"], ["B"], ["C"]], Links=rows))
    assert (reading.format, len(reading.network.nodes)) == ("Excel", 3)


def test_a_service_sheet_alone_is_a_file_of_demands(file, refusal):
    path = file(workbook(Service=SHEETS["Service"]), "orders.xlsx")
    assert [d.channels for d in load_demands(network_of("Ash Birch", "Birch Cedar"), path)] == [4, 2]
    assert "Give them with --demands" in refusal(workbook(Service=SHEETS["Service"]))


def test_an_old_workbook_keeps_typed_ids_and_refuses_a_date_for_a_length(links, refusal):
    seven, date = (7, xlwt.easyxf(num_format_str="000")), (45000, xlwt.easyxf(num_format_str="d-mmm"))
    assert links(old_workbook(Links=[["From", "To", "km"], [seven, 8, 1.25]])) == [("007", "8", 1.25)]
    assert 'row 2: length "2023-03-15' in refusal(old_workbook(Links=[["From", "To", "km"], ["A", "B", date]]))
    assert "cut off or damaged" in refusal(old_workbook(**SHEETS)[:3000])


YANG = """{"gnpy-network-topology:topology": {"elements": [
  {"uid": "client", "type": "gnpy-network-topology:Transceiver"},
  {"uid": "roadm A", "type": "gnpy-network-topology:Roadm", "metadata": {"location": {"city": [null]}},
   "params": {"per_degree_power_targets": [{"degree_uid": "7", "per_degree_pch_out_db": "-19.0"}]}},
  {"uid": "roadm B", "type": "Roadm"},
  {"uid": "7", "type": "Fiber", "params": {"length": "1500.0", "length_units": "gnpy-network-topology:m",
   "con_in": [null], "loss_coef_per_frequency": [{"frequency": "1.9e14", "loss_coef_value": "0.2"}]}}],
 "connections": [{"from_node": "client", "to_node": "roadm A"}, {"from_node": "roadm A", "to_node": "7"},
  {"from_node": "7", "to_node": "roadm B"}]}}"""
REQUESTS = """{"gnpy-path-computation:services": {"path-request": [
  {"request-id": "r1", "source": "client", "destination": "trx_B", "bidirectional": true,
   "path-constraints": {"te-bandwidth": {"path_bandwidth": "250000000000.0"}}},
  {"request-id": "r2", "source": "trx B", "destination": "trx A", "bidirectional": false,
   "explicit-route-objects": {"route-object-include-exclude": [
     {"index": 0, "num-unnum-hop": {"node-id": "an amplifier", "hop-type": "STRICT"}}]}}]}}"""


def test_yang_style_is_kept_in_the_plain_style(read):
    (link,) = read(YANG).network.links
    head, fibre, _ = json.loads(link.equipment[0])
    assert (link.a, link.b, link.km, head["params"]) == ("A", "B", 1.5, {"per_degree_pch_out_db": {"7": -19}})
    assert (fibre["uid"], fibre["params"]["con_in"]) == ("7", None)
    assert fibre["params"]["loss_coef"] == {"frequency": [1.9e14], "value": [0.2]}


def test_requests_name_nodes_by_their_transceivers(read, file):
    reading = read_demands(read(YANG).network, file(REQUESTS, "requests.json"))
    assert [(d.id, d.source, d.target, d.channels, d.one_way) for d in reading.demands] == [
        ("r1", "A", "B", 3, False),
        ("r2", "B", "A", 1, True),
    ]
    assert "requests.json, line 4: the request's strict path" in reading.warnings[0]


@pytest.mark.parametrize("suffix", [".yaml", ".gml", ".graphml", ".xlsx", ".csv", ".geojson"])
def test_amplifiers_and_fibre_types_survive_conversion(read, suffix):
    network = read(workbook(**SHEETS)).network
    save_network(network, f"again{suffix}")
    assert load_network(f"again{suffix}").links == network.links and "NZDF" in network.links[0].equipment[0]


MESH = network_of(*(Link(f"{a}{b}", a, b, km) for a, b, km in [("A", "B", 400), ("B", "C", 90), ("C", "D", 90)]))
MESH = network_of(*MESH.links, Link("DA", "D", "A", 0), Link("AB2", "A", "B", 60), Link("AC", "A", "C", 120.1234567))


def test_a_written_topology_reads_back_and_says_what_it_lost(file):
    network = network_of(*MESH.links, Link("BD", "B", "D", 80, 40))
    assert save_network(network, file("", "net.gnpy.json")) == ("1 channel limit",)
    back = load_network("net.gnpy.json")
    assert set(back.node) == set(network.node)
    assert sorted(link.km for link in back.links) == [0.001, 60, 80, 90, 90, 120.123457, 400]


def test_written_requests_read_back_as_the_same_routes(file):
    plan = plan_of(MESH, "dedicated", "mesh")
    assert save_gnpy_requests(plan, file("", "requests.json")) == 2 * len(plan.connections)
    expected = [(route, False) for c in plan.connections for route in (c.route, *c.backups)]
    assert [(d.route, d.one_way) for d in load_demands(MESH, "requests.json")] == expected


def test_a_request_ends_at_a_regenerator(file):
    plan = plan_of(network_of("A B", "B C"), "none", "mesh")
    long = next(c for c in plan.connections if len(c.route) == 2)
    regenerated = frozenset(Use("working", long.id, Fibre(link, "B")) for link in long.route)
    save_gnpy_requests(replace(plan, connections=(long,), lighting=Lighting(regenerated)), file("", "r.json"))
    found = [(d.id, d.source, d.target) for d in load_demands(plan.network, "r.json")]
    assert found == [(f"{long.id} working part 1", "A", "B"), (f"{long.id} working part 2", "B", "C")]
    with pytest.raises(BadInput, match="no connections"):
        save_gnpy_requests(replace(plan, connections=()), "r.json")


def by_gnpy(topology, requests):
    """For each request, the lengths of fibre between the ROADMs that GNPy takes it through."""
    io = pytest.importorskip("gnpy.tools.json_io")
    from gnpy.core.elements import Fiber, Roadm
    from gnpy.tools.worker_utils import designed_network, planning

    equipment = io.load_equipments_and_configs(None, [], [])
    graph, *_ = designed_network(equipment, io.load_network(Path(topology), equipment))
    _, paths, _, asked, _, _ = planning(graph, equipment, io.load_requests(Path(requests), equipment, False, graph, ""))
    found = {}
    for request, path in zip(asked, paths, strict=True):
        lengths = []
        for element in path:
            if isinstance(element, Roadm):
                lengths.append(0)
            elif isinstance(element, Fiber):
                lengths[-1] += element.params.length / 1000
        found |= dict.fromkeys(request.request_id.split(" | "), pytest.approx(lengths[:-1], abs=0.01))
    return found


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["dedicated", "method1", "p-cycle"])
def test_gnpy_takes_each_request_along_its_route(file, scheme):
    plan = plan_of(MESH, scheme, "mesh")
    save_network(MESH, file("", "net.gnpy.json"))
    count = save_gnpy_requests(plan, "requests.json")
    routes = {d.id: [MESH.link[id].km for id in d.route] for d in load_demands(MESH, "requests.json")}
    assert routes == by_gnpy("net.gnpy.json", "requests.json") and len(routes) == count > len(plan.connections)


@pytest.mark.slow
def test_a_workbook_has_the_noise_of_gnpys_own_conversion(file):
    convert = pytest.importorskip("gnpy.tools.convert")
    from backhoe_wdm.physics.gnpy import LineSimulator

    path = file(old_workbook(**SHEETS), "net.xls")
    theirs = load_network(file(json.dumps(convert.xls_to_json_data(Path(path))), "theirs.json"))
    ours, gnpy = load_network(path), LineSimulator()
    for link in ours.links:
        assert list(map(gnpy.gsnr_db, link.equipment)) == list(map(gnpy.gsnr_db, theirs.link[link.id].equipment))
    save_network(ours, "ours.gnpy.json")
    assert save_gnpy_requests(plan_of(ours, "dedicated"), "r.json") == len(by_gnpy("ours.gnpy.json", "r.json"))


def test_a_wrong_request_or_a_spare_site_does_not_stop_the_topology_being_read(read):
    more = {"Service": [*SHEETS["Service"], [3, "Ash", "Hut"]], "Nodes": [*SHEETS["Nodes"], ["Total"]]}
    reading = read(workbook(**SHEETS | more))
    assert (len(reading.network.nodes), len(reading.network.demands)) == (3, 2)
    assert 'dropped "Total"' in reading.warnings[0] and 'dropped a request: "Hut"' in reading.warnings[1]


def test_equipment_that_could_not_be_written_again_is_refused(refusal):
    assert "control character" in refusal(YANG.replace('"con_in"', '"\\ud800"'))


def test_east_and_west_columns_are_told_by_their_labels(read):
    swapped = {name: [(row + [None] * 16)[:16][::-1] for row in SHEETS[name]] for name in ("Links", "Eqpt")}
    assert read(workbook(**SHEETS | swapped)).network == read(workbook(**SHEETS)).network
    unlabelled = [row for row in swapped["Links"] if "east" not in row]
    assert any("left one is read as east" in w for w in read(workbook(**SHEETS | {"Links": unlabelled})).warnings)


def test_a_workbook_without_its_cities_is_refused_by_name(refusal):
    assert 'rows under "City" in Nodes' in refusal(workbook(**SHEETS | {"Nodes": [row[1:] for row in SHEETS["Nodes"]]}))


def test_a_blank_latitude_is_not_the_equator(read):
    nodes = [[*row[:4], None, *row[5:]] if row[:1] == ["Ash"] else row for row in SHEETS["Nodes"]]
    network = read(workbook(**SHEETS | {"Nodes": nodes})).network
    assert [(node.id, node.lat, node.y) for node in network.nodes[:2]] == [("Ash", None, None), ("Birch", 50.4, None)]
