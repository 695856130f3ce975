import pytest

from backhoe.formats import load_demands, load_network, read_demands
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand
from tests.support import network_of

RING = network_of("A B", "B C", "C D", "D A")


def sizes(demands):
    return [(d.source + d.target, d.channels, d.one_way) for d in demands]


def test_links_pins_a_demand_to_each_link_even_parallel_ones(read):
    demands = load_demands(read("A B\nA B\n").network, "links")
    assert demands == (Demand("A", "B", id="c1", route=("A-B",)), Demand("A", "B", id="c2", route=("A-B.2",)))


@pytest.mark.parametrize(
    ("spec", "count"),
    [("mesh", 6), ("mesh:one-way", 12), ("links:one-way", 8), ("random:50", 50), ("random:5:one-way", 5)],
)
def test_patterns(spec, count):
    demands = load_demands(RING, spec)
    assert len({demand.id for demand in demands}) == count
    assert all(demand.source != demand.target and demand.one_way == ("one-way" in spec) for demand in demands)


def test_the_seed_decides_random_demands():
    assert (
        load_demands(RING, "random:20", 1) == load_demands(RING, "random:20", 1) != load_demands(RING, "random:20", 2)
    )


def test_only_a_backhoe_files_own_demands_are_the_default(read):
    own = read("links: [[A, B], [B, C]]\ndemands: [{source: A, target: C}, {id: c1, source: A, target: B}]").network
    assert [demand.id for demand in load_demands(own)] == ["c2", "c1"]
    polska = load_network("sndlib/polska")
    assert (len(load_demands(polska)), len(load_demands(polska, "network"))) == (18, 66)


def test_traffic_becomes_channels_by_the_rate(file):
    path = file("from,to,traffic (Gb/s)\nA,B,100\nA,C,101\nA,D,0.5 Tb/s\nB,C,0\n")
    reading = read_demands(RING, path)
    assert [demand.channels for demand in reading.demands] == [1, 2, 5]
    assert "one channel for each 100 Gb/s" in " ".join(reading.notes)
    assert [demand.channels for demand in load_demands(RING, path, channel_rate=400)] == [1, 1, 2]


@pytest.mark.parametrize(("amounts", "channels"), [((1, 3), [1, 3]), ((40, 250), [1, 3]), ((40, 250_000), [1, 3])])
def test_traffic_without_a_unit_gets_a_rate_that_suits_its_scale(file, amounts, channels):
    assert [d.channels for d in load_demands(RING, file("A B {}\nA C {}\n".format(*amounts)))] == channels


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("source,target,channels,one_way\nA,C,30,yes\nB,D,,\n", [("AC", 30, True), ("BD", 1, False)]),
        ("- {source: A, target: C, channels: 2}", [("AC", 2, False)]),
        ('{"demands": [{"source": "A", "target": "C", "gbps": 150}]}', [("AC", 2, False)]),
        ("channels,A,B,C\nA,0,30,1\nB,30,0,0\nC,1,0,0\n", [("AB", 30, False), ("AC", 1, False)]),
        (",A,B\nA,,2\nB,1,\n", [("AB", 2, True), ("BA", 1, True)]),
        ("0 0 2 0\n0 0 0 1\n0 0 0 0\n0 0 0 0\n", [("AC", 2, False), ("BD", 1, False)]),
    ],
)
def test_files_of_demands(file, text, expected):
    assert sizes(load_demands(RING, file(text))) == expected


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("mseh", 'Did you mean "mesh"'),
        ("random:0", "whole number above 0"),
        ("random:99999999", "more than the limit"),
        ("network", "no demands of its own"),
        ("absent.csv", "no such file"),
        ("bad.csv", 'bad.csv, line 3: unknown node "E"'),
    ],
)
def test_bad_demands_are_named(file, spec, message):
    file("source,target\nA,B\nA,E\n", "bad.csv")
    with pytest.raises(BadInput, match=message):
        load_demands(RING, spec)
