"""Operators' tables: what a column's values may mean, and `--column` where they leave a doubt."""

import os
import re
import shlex
import subprocess
import sys

import pytest

from backhoe.formats import load_demands, load_network, read_network, save_network
from backhoe.lab.design import Design
from backhoe.studies.provenance import replay_line
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Link, Network, Node
from tests.backhoe.formats.test_tables import workbook

ENDS = [("Ash", "Birch"), ("Birch", "Cedar"), ("Cedar", "Dale"), ("Dale", "Ash"), ("Ash", "Cedar")]
KM = [100, 120.5, 110, 130, 140]
MILES = [62.137, 74.875, 68.351, 80.778, 86.992]
METRES = [round(km * 1000) for km in KM]
SITES = "id,lon,lat\nAsh,10,50\nBirch,11.2,50.1\nCedar,11.3,51\nDale,10.1,50.9\n"


def table(header, row, values=KM):
    """In `row`, {a} and {b} are the ends, {v} the value and {n} the row's number."""
    lines = (row.format(a=a, b=b, v=v, n=n) for n, ((a, b), v) in enumerate(zip(ENDS, values, strict=True), 1))
    return "\n".join([header, *lines, ""])


def assert_is_the_ring(network, km=KM):
    assert [(link.a, link.b) for link in network.links] == ENDS
    assert [link.km for link in network.links] == (pytest.approx(km, abs=0.01) if km else [None] * 5)


def shared(network):
    return {span: len(links) for span, links in network.spans.items() if len(links) > 1}


def suggested(message):
    """The values of `--column` in a message, as a shell would pass them on."""
    return [shlex.split(word)[0] for word in re.findall(r"""--column ((?:'[^']*'|"[^"]*"|\S)+)""", message)]


@pytest.mark.parametrize(
    "text",
    [
        table("from,to,distance,unit", "{a},{b},{v},mi", MILES),
        table("side_a_site,side_b_site,length,length_unit", "{a},{b},{v},m", METRES),
        table("from,to,length,UoM", "{a},{b},{v},Meters", METRES),
        table("from,to,length,Unit,Measured in", "{a},{b},{v},Wholesale,m", METRES),
        table("from,to,length,unit", "{a},{b},{v}", ["100,km", "120500,m", "68.351,mi", "130,km", "140 km,"]),
        table("from,to,km,unit", "{a},{b},{v},Wholesale"),
        table("Site A,Site B,Route miles", "{a},{b},{v}", MILES),
        table("from,to,Cable length,Fibres", "{a},{b},{v},48"),
        table("from,to,Loss (dB/km),Slack (m),Comprimento (km)", "{a},{b},0.2,30,{v}"),
        table("from,to,Strecke", "{a},{b},{v} km"),
        table("from,to,Fiber Miles,Route Miles", "{a},{b},9999,{v}", MILES),
        table("from,to,km,length", "{a},{b},,{v}"),
        table("from,to,Weight", "{a},{b},{v}"),
        table("source,source_name,target,target_name,km", "{a},{a} PoP,{b},{b} PoP,{v}"),
        table("Source,From,To,Start,End,km", "survey,{a},{b},2021-01-0{n},2031-01-0{n},{v}"),
        table(
            "ID,Label,Termination A,Termination B,Device A,Device B,Site A,Site B,Type,Length",
            "{n},,Rear {n},Rear 1,{a}-ODF{n},{b}-ODF{n},{a},{b},OS2,{v} Kilometers",
        ),
        table("side_a_site,side_a_name,side_b_site,side_b_name,km", "{a},West {n},{b},East {n},{v}"),
    ],
)
def test_values_decide_what_a_column_holds(read, text):
    assert_is_the_ring(read(text).network)


def test_ports_are_not_sites(read, refusal):
    header = "side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name,type"
    cables = table(header, "{a},dcim.rearport,West {n},{b},dcim.rearport,East {n},smf")
    assert_is_the_ring(read(cables).network, km=None)
    assert "seem to hold ports" in refusal(table("from,to,km", "{a}:1/{n},{b}:2/{n},{v}"))


@pytest.mark.parametrize(
    ("text", "cause", "taken"),
    [
        (table("from,to,length", "{a},{b},{v}", METRES), "more than round the Earth", 1),
        (table("Origem,Destino,Distância (km)", "{a},{b},{v}"), "names no ends", 3),
        (table("Лист 1\n№;Откуда;Куда;Длина, м", "{n};{a};{b};{v}", METRES), "names no ends", 3),
        (table("""from,to,"it's $HOME; `a=b`\nlong\"""", "{a},{b},{v}"), "no column is known to be the length", 1),
        (table("from,to,Cable km,Sheath km", "{a},{b},{v},999"), '"Cable km", "Sheath km"', 1),
        (table("from,to,length_yd", "{a},{b},{v}"), "no column is known to be the length", 1),
        (table("from,to,km,Spans", "{a},{b},{v},2"), "may be counts", 1),
        (table("from,to,km,Span", "{a},{b},{v}", ["100,1", "120.5,2", "110,1", "130,2", "140,3"]), "may be counts", 1),
        (table("From,To,Node A,km", "{a},{b},{a},{v}").replace("Cedar,Ash,140", "Cedar,Dale,140"), "could each be", 1),
    ],
)
def test_what_is_in_doubt_is_refused_with_options_that_settle_it(refusal, text, cause, taken):
    message = refusal(text)
    assert cause in message
    network = load_network("net.txt", column=suggested(message)[:taken])
    assert_is_the_ring(network)
    assert not shared(network)


def test_an_empty_header_leaves_a_field_unread(refusal):
    assert suggested(refusal(table("from,to,Cost", "{a},{b},{v}"))) == ["km=Cost", "km="]
    assert_is_the_ring(load_network("net.txt", column={"km": ""}), km=None)


def test_numbers_that_cannot_be_lengths_stop_nothing(read):
    assert_is_the_ring(read(table("No,Circuit ID,from,Port A,to", "{n},77{n}1,{a},3,{b}")).network, km=None)


def test_a_pair_of_headers_names_ends_only_if_its_values_join_up(read, links, file):
    file("id,lon,lat,Line A,Line B\nN1,10,50,1 High St,Ash\nN2,11,50,2 Low St,Birch\nN3,11,51,,\n", "nodes.csv")
    assert len(read("Device A,Device Z\nN1,N2\nN2,N3\n", "links.csv").network.links) == 2
    assert len(links("N1 N2\nN2 N3\nN3 N1\n")) == 3


def test_a_weight_of_one_on_every_link_is_no_length(read):
    assert_is_the_ring(read(table("from,to,weight", "{a},{b},1")).network, km=None)


def test_lengths_must_fit_the_sites(read, refusal, file):
    file(SITES, "nodes.csv")
    reading = read(table("from,to,length", "{a},{b},{v}", METRES), "links.csv")
    assert_is_the_ring(reading.network)
    assert "is read as metres" in reading.warnings[0]
    message = refusal(table("from,to,length", "{a},{b},{v}", MILES), "links.csv")
    assert suggested(message) == ["miles=length", "km=", "km=length"]
    assert_is_the_ring(load_network("links.csv", column=["miles=length"]))
    assert_is_the_ring(load_network("links.csv", column=["km=length"]), MILES)
    slip = read(table("from,to,km", "{a},{b},{v}", [10, *KM[1:]]), "links.csv")
    assert slip.warnings == ('links.csv, line 2: link "Ash-Birch" is 10 km, but its sites are 86 km apart',)


def test_a_matrix_of_metres_must_say_so(links, refusal):
    matrix = ",Ash,Birch\nAsh,0,90000\nBirch,90000,0\n"
    assert 'Put "metres" in the corner' in refusal(matrix)
    assert links("metres" + matrix) == [("Ash", "Birch", 90)]


def test_attributes_are_checked_as_columns_are(read, refusal):
    def graph(attributes):
        return f"graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 {attributes} ] ]"

    assert read(graph('length 1500 length_unit "m"')).network.links[0].km == 1.5
    assert "round the Earth" in refusal(graph("length 150000"))
    assert suggested(read(graph("comprimento 15")).warnings[0]) == ["km=comprimento", "km="]
    assert load_network("net.txt", column={"km": "comprimento"}).links[0].km == 15


@pytest.mark.parametrize(
    ("header", "cells", "groups"),
    [
        ("Duct", ["Yes", "No", "Yes", "No", "Yes"], {}),
        ("Duct", ["D1", "No", "D1", "No", "unknown"], {"D1": 2}),
        ("SRLG", ["10 20", "2", "3", "20 30", "5"], {"20": 2}),
        ("SRLG list", ["D1 D2", "D2", "", "", ""], {"D2": 2}),
        ("Duct", ["North duct", "South duct", "North duct", "Duct 7", "Duct 8"], {"North duct": 2}),
        ("Duct", [1, 1, 2, 3, 2], {"1": 2, "2": 2}),
        ("Spans,SRLG", ["2,7", "2,7", "2,", "2,", "2,"], {"7": 2}),
    ],
)
def test_a_risk_group_is_a_name(read, header, cells, groups):
    rows = [f"{km},{cell}" for km, cell in zip(KM, cells, strict=True)]
    assert shared(read(table(f"from,to,km,{header}", "{a},{b},{v}", rows)).network) == groups


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "gml", "graphml", "geojson", "yaml"])
@pytest.mark.parametrize("span", ["2", "yes", "10 20"])
def test_what_backhoe_wrote_is_never_doubted(tmp_path, suffix, span):
    links = tuple(Link(a + b, a, b, 100_000, spans=(span,)) for a, b in ENDS)
    nodes = tuple(Node(name, at, 50.5) for at, name in enumerate(("Ash", "Birch", "Cedar", "Dale")))
    save_network(Network("odd", nodes, links), path := tmp_path / f"odd.{suffix}")
    assert load_network(path).links == links


@pytest.fixture
def channels(file):
    ring = load_network(file(table("from,to,km", "{a},{b},{v}"), "ring.csv"))

    def of(header, first, second, column=None):
        path = file(f"{header}\nAsh,Cedar,{first}\nBirch,Dale,{second}\n", "orders.csv")
        return [demand.channels for demand in load_demands(ring, path, column=column)]

    return of


@pytest.mark.parametrize(
    ("header", "first", "second", "expected"),
    [
        ("from,to,bandwidth,unit", "1.2,Tbps", "400,Gbps", [12, 4]),
        ("from,to,size,unit", "3,wavelengths", "400,G", [3, 4]),
        ("Side A,Side Z,Commit Rate", "400 Gbps", "200 Gbps", [4, 2]),
        ("Side A,Side Z,Commit Rate (Kbps)", "400000000", "200000000", [4, 2]),
        ("from,to,traffic", "400G", "200G", [4, 2]),
        ("from,to,Service", "100GE", "400GbE", [1, 4]),
        ("from,to,rate", "3x100G", "1.6T", [3, 16]),
        ("from,to,Speed,Unit,Term", "400,Gbps,", "1.2,Tbps,", [4, 12]),
        ("from,to,km,Port speed", "5,400GBASE-LR4", "9,200 Gig", [4, 2]),
        ("from,to,Rate,Qty", "100GE,3", "400GE,2", [3, 8]),
        ("from,to,Gb/s,Route km", "400,35", "200,70", [4, 2]),
    ],
)
def test_a_demand_is_sized_as_order_books_write_it(channels, header, first, second, expected):
    assert channels(header, first, second) == expected


def test_one_channel_does_not_stand_in_for_an_unread_size(channels):
    with pytest.raises(BadInput) as caught:
        channels("from,to,Débit", "400", "200")
    assert suggested(str(caught.value)) == ["traffic=Débit", "traffic="]
    for column, expected in (("traffic=Débit", [4, 2]), ("mbps=debit", [1, 1]), ("channels=Débit", [400, 200])):
        assert channels("from,to,Débit", "400", "200", [column]) == expected
    assert channels("from,to,Débit", "400", "200", ["traffic="]) == [1, 1]


NODES = [["站点", "经度", "纬度"], ["北京", 116.4, 39.9], ["天津", 117.2, 39.1], ["保定", 115.5, 38.9]]
LINKS = [["起点", "终点", "长度"], ["北京", "天津", 130], ["天津", "保定", 170]]
DEMANDS = [["源", "宿", "带宽"], ["北京", "保定", 400]]
CHINESE = ["id=站点", "lon=经度", "lat=纬度", "a=起点", "b=终点", "km=长度", "source=源", "target=宿", "gbps=带宽"]


@pytest.mark.parametrize("form", ["workbook", "side by side", "--demands"])
def test_column_reads_any_language_in_every_table(file, form):
    demands = "orders.csv" if form == "--demands" else None
    for name, rows in (("nodes.csv", NODES), ("links.csv", LINKS), (demands or "demands.csv", DEMANDS)):
        file("".join(",".join(map(str, row)) + "\n" for row in rows), name)
    source = file(workbook(需求=DEMANDS, 站=NODES, 光缆=LINKS), "net.xlsx") if form == "workbook" else "links.csv"
    network, (demand,) = Design(source, demands=demands, column=CHINESE).read(lambda _: None)
    assert ([link.km for link in network.links], network.nodes[0].lon) == ([130, 170], 116.4)
    assert (demand.source, demand.target, demand.channels) == ("北京", "保定", 4)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("channels=Lamdas", 'no table of links or demands has a column "Lamdas". Did you mean "Lambdas"?'),
        ("lon=km", 'no table of nodes has a column "km"'),
        ("colour=km", 'unknown field "colour"'),
        ("km", "--column takes FIELD=HEADER"),
        ("a=", "names no ends"),
        ("gbps=to", "names no ends"),
    ],
)
def test_a_wrong_column_is_an_error(file, column, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        Design(file(table("from,to,km,Lambdas", "{a},{b},{v},8")), column=[column]).plan()


def test_a_replay_line_carries_the_columns():
    words = shlex.split(replay_line(Design("net.csv", column={"km": "Länge (m)"}, join_km=2), [["A:B"]]))
    assert words[3:7] == ["--column", "km=Länge (m)", "--join-km", "2"]


OFDS_NODES = [["id", "nodes/0/id", "nodes/0/name", "nodes/0/location"]]
OFDS_NODES += [
    ["n", *site[:1], *site[:1], f"POINT ({site[1]} {site[2]})"] for site in (s.split(",") for s in SITES.split()[1:])
]
OFDS_SPANS = [["id", "spans/0/id", "spans/0/status", "spans/0/start", "spans/0/end", "spans/0/fibreLength"]]
OFDS_SPANS += [["n", a + b, "operational", a, b, km] for (a, b), km in zip(ENDS, KM, strict=True)]
OFDS_SPANS += [["n", "old", "decommissioned", "Birch", "Dale", 150]]


@pytest.mark.parametrize("source", ["ofds.xlsx", "ofds", "ofds/spans.csv"])
def test_ofds_tables_mean_what_its_json_does(file, source):
    file(workbook(networks=[["id", "name"], ["n", "Vale"]], nodes=OFDS_NODES, spans=OFDS_SPANS), "ofds.xlsx")
    os.mkdir("ofds")
    for name, rows in (("nodes", OFDS_NODES), ("spans", OFDS_SPANS), ("links", [["id", "links/0/href"]])):
        file("".join(",".join(map(str, row)) + "\n" for row in rows), f"ofds/{name}.csv")
    reading = read_network(source)
    assert_is_the_ring(reading.network)
    assert reading.network.node["Birch"].lon == 11.2 and "decommissioned" in reading.warnings[0]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Köln Zürich Genève"),
        ("cp1250", "Łódź Kraków Gdańsk"),
        ("cp1251", "Москва Казань Пермь"),
        ("cp1253", "Αθήνα Πάτρα Λάρισα"),
        ("cp1254", "İstanbul Eskişehir Muğla"),
        ("shift_jis", "東京 大阪 名古屋"),
        ("gbk", "北京 上海 广州"),
        ("euc_kr", "서울 부산 대구"),
        *(("utf-8", names) for names in ("é b c", "Ã© Â£ \ufffd", "+AGE- ~{ab~} c")),
    ],
)
def test_a_table_is_read_in_its_own_encoding(read, encoding, names):
    a, b, c = names.split()
    assert list(read(f"from,to\n{a},{b}\n{b},{c}\n{c},{a}\n".encode(encoding)).network.node) == [a, b, c]


@pytest.mark.parametrize(
    "names", ["Genève Paris Berlin", "Guimarães Maceió Vitória", "Malmö Århus Bodø", "Forlì Cefalù Paris"]
)
def test_a_short_western_table_is_not_taken_for_another_code_page(read, names):
    a, b, c = names.split()
    assert list(read(f"{a},{b}\n{b},{c}\n{c},{a}\n".encode("cp1252")).network.node) == [a, b, c]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-8-sig"])
@pytest.mark.parametrize("names", ["A B C", "Köln Łódź Genève", "Москва Казань Пермь", "東京 大阪 名古屋"])
def test_unicode_is_never_taken_for_a_code_page(read, encoding, names):
    a, b, c = names.split()
    reading = read(f"from,to\n{a},{b}\n{b},{c}\n{c},{a}\n".encode(encoding))
    assert list(reading.network.node) == [a, b, c] and not reading.warnings


@pytest.mark.parametrize(("encoding", "names"), [("cp1252", "Köln Zürich München"), ("cp1251", "Москва Казань Пермь")])
def test_a_code_page_is_found_however_late_it_shows(read, encoding, names):
    a, b, c = names.split()
    text = "from,to\n" + f"# {'-' * 100}\n" * 3000 + f"{a},{b}\n{b},{c}\n"
    assert list(read(text.encode(encoding)).network.node) == [a, b, c]


@pytest.mark.slow
def test_a_small_table_loads_no_heavy_library(file):
    code = "import sys, backhoe.formats as f; f.load_network('net.txt'); print(*sys.modules)"
    file("from,to,km\nKöln,Zürich,410\n")
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"chardet", "shapely", "numpy"} & set(loaded)
