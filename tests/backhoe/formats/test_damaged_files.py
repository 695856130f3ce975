"""Whatever a file holds, reading it gives a network or one line of refusal."""

import io
import json
import os
import random
import re
import tracemalloc
import zipfile
from dataclasses import replace

import pytest

from backhoe.formats import load_demands, load_network, load_plan, save_network, save_plan
from backhoe.formats.syntax import limits
from backhoe.studies.sweep import sweep
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.optics import Optics
from tests.backhoe.formats import (
    test_foreign,
    test_gnpy,
    test_graph_files,
    test_ietf,
    test_maps,
    test_native,
    test_tables,
)
from tests.backhoe.formats.test_tables import zipped
from tests.support import network_of, plan_of

SEEDS = {name: getattr(test_foreign, name) for name in ("SNDLIB", "SNDLIB_XML", "GML", "GRAPHML", "N2P", "GNPY")} | {
    "yaml": test_native.EXAMPLE,
    "node-link": '{"directed": true, "graph": {"demands": {"1": {"2": 5}}}, "nodes": [{"id": 1, "pos": [1.5, 2]},'
    ' {"id": 2, "name": "B"}], "links": [{"source": 1, "target": 2, "dist": 4}]}',
    "csv": "Title\nid;lon;lat\nA;1,5;2\nB;3;4\nfrom;to;km;srlg\nA;B;1 250,5;x\nsource;target;gbps\nA;B;5\n",
    "edges": "# note\n3\n3\nA B 1.5\nB C {'km': 2}\n\"C\" A 7 km\n",
    "matrix": "km,A,B,C\nA,0,5,-\nB,5,0,2.5\nC,,2.5,0\n",
    "bare matrix": "0 1 1\n1 0 1\n1 1 0\n",
}
MORE_SEEDS = {
    "dot": test_graph_files.DOT,
    "gexf": test_graph_files.GEXF,
    "pajek": '*Network n\n*Vertices 3\n1 "A" 0.1 0.2 box\n2 B\n*Arcs\n1 2 5\n*Edgeslist\n1 2 3\n',
    "anycast": test_graph_files.N2P,
    "yang": test_gnpy.YANG,
    "requests": test_gnpy.REQUESTS,
    "openroadm": json.dumps({"network": [test_ietf.OPENROADM]}),
    "netconf": test_ietf.XML,
    "ofds": " ".join(test_maps.OFDS.split()),
    "lines": " ".join(test_maps.geojson(*test_maps.POINTS, test_maps.line([0, 0], [0.5, 1], [1, 0])).split()),
    "kml": test_maps.KML,
    "mixed": "A, B 1\nB, C 2.5\nC A 3\n",
    "units": "from,to,length,gsnr\n,,m,dB\nA,B,5,20\n",
    "optics": "optics: {source: estimate, gsnr_db: {x: 3}}\nlinks: [{a: A, b: B, course: [[0, 0], [1, 1]],"
    " equipment: [[{uid: a, type: Roadm, params: {x: 1}}, {uid: b, type: Roadm}]]}]",
}
PIECES = [
    *"[]{}()<>\"',;:#&*-|\t\n ",
    "",
    "null",
    "0",
    "-1",
    "1e999",
    "9" * 5000,
    "1,5",
    "[]",
    "{}",
    "[[]]",
    "A",
    "²",
    "\\ud800",
]


def mutations(text, count):
    draw = random.Random(0)
    for _ in range(count):
        parts = re.findall(r"\w+|\W", text)
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(parts))
            parts[at : at + draw.choice([0, 1, 1, 1, 3, 9])] = [draw.choice(draw.choice([PIECES, parts]))]
        yield "".join(parts[: draw.choice([None] * 9 + [draw.randrange(len(parts))])]).encode()


def attempt(load, path):
    try:
        return load(path)
    except BadInput as error:
        assert path in str(error) and "\n" not in str(error) and len(str(error)) < 1000
        return None


@pytest.mark.parametrize(
    ("seed", "count"),
    [
        *((seed, 50) for seed in SEEDS | MORE_SEEDS),
        *(pytest.param(seed, 400, marks=pytest.mark.slow) for seed in SEEDS | MORE_SEEDS),
    ],
)
def test_a_mangled_network_is_sound_or_refused(file, seed, count):
    ring = network_of("A B", "B C", "C A")
    for data in mutations((SEEDS | MORE_SEEDS)[seed], count):
        attempt(lambda path: load_demands(ring, path), file(data))
        if network := attempt(load_network, file(data)):
            assert (len(network.node), len(network.link)) == (len(network.nodes), len(network.links))
            assert all(len({k.a, k.b} & network.node.keys()) == 2 and k.length >= 0 for k in network.links)
            save_network(network, "again.yaml")
            assert load_network("again.yaml") == replace(network, optics=Optics())


@pytest.mark.parametrize("count", [100, pytest.param(1000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("scheme", ["method2", "p-cycle", "dedicated"])
def test_a_mangled_plan_runs_or_is_refused(file, scheme, count):
    save_plan(plan_of(network_of("A B", "B C", "C D", "D A", "A C"), scheme), file("", "plan.yaml"))
    with open("plan.yaml") as saved:
        for data in mutations(saved.read(), count):
            if plan := attempt(load_plan, file(data)):
                assert sweep(plan, "single").cases == len(plan.network.links)


def test_a_mangled_workbook_is_read_or_refused(file):
    with zipfile.ZipFile(io.BytesIO(test_tables.workbook(Links=[["a", "b", "km"], ["X", "Y", 5]]))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    refused = 0
    for data in mutations(parts[sheet := "xl/worksheets/sheet2.xml"].decode(), 30):
        refused += attempt(load_network, file(zipped(parts | {sheet: data}))) is None
    assert refused


ALIASES = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(30)) + "links: [*a30]"
ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 9}">' for n in range(30))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ALIASES, "aliases expand to more than the limit"),
        ("links: &self [*self]", "has no anchor before it"),
        (f'<!DOCTYPE g [<!ENTITY e0 "x">{ENTITIES}]><graphml>&e30;</graphml>', "XML entities"),
        ('<!DOCTYPE g [<!ENTITY e SYSTEM "net.txt">]><graphml>&e;</graphml>', "XML entities"),
        (zipped({"[Content_Types].xml": '<!DOCTYPE g [<!ENTITY e "x">]><g/>'}), "XML entities"),
        ('{"links": ' + "[" * 100_000, "nested deeper"),
        ("links: " + "[" * 100_000, "nested deeper"),
        ("<graphml>" * 100_000, "nested deeper"),
        ("graph [ " * 100_000, "nested deeper"),
        ("graph " + "{" * 100_000, "nested deeper"),
        ("<kml>" + "<Folder>" * 100_000, "nested deeper"),
        (zipped({"doc.kml": '<!DOCTYPE k [<!ENTITY e "x">]><kml/>'}), "XML entities"),
        ("A" * 100_000 + " B 1", "longer than the limit"),
    ],
    ids=range(13),
)
def test_what_would_expand_is_refused_in_little_memory(refusal, text, message):
    refusal(text)  # imports the reader
    tracemalloc.start()
    try:
        assert message in refusal(text)
        assert tracemalloc.get_traced_memory()[1] < 20 * 2**20
    finally:
        tracemalloc.stop()


def test_a_file_past_the_size_limit_is_not_read(file):
    os.truncate(path := file("A B\n"), limits.MAX_BYTES + 1)
    with pytest.raises(BadInput, match="larger than the limit of 200 MB"):
        load_network(path)


def test_a_workbook_that_unpacks_past_the_limit_is_not_read(refusal, monkeypatch):
    monkeypatch.setattr("backhoe.formats.syntax.archive.MAX_BYTES", 2**20)
    assert "unpacks to more than the limit" in refusal(zipped({"[Content_Types].xml": " " * 2**21}))
    assert "unpacks to more than the limit" in refusal(zipped({"doc.kml": " " * 2**21}))


def test_a_mangled_gnpy_workbook_is_read_or_refused(file):
    draw, outcomes = random.Random(0), set()
    for _ in range(40):
        sheets = {name: [list(row) for row in rows] for name, rows in test_gnpy.SHEETS.items()}
        row = draw.choice([row for rows in sheets.values() for row in rows if row])
        row[draw.randrange(len(row))] = draw.choice([None, "Ash", "Hut", 0, -1, "ILA", "1,5", "[", "-"])
        data = bytearray(test_gnpy.old_workbook(**sheets))
        outcomes.add(attempt(load_network, file(bytes(data))) is None)
        data[draw.randrange(len(data))] = draw.randrange(256)
        attempt(load_network, file(bytes(data)))
    assert outcomes == {True, False}
