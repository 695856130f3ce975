"""`compare --require`, and `compare --vary`."""

from dataclasses import replace
from itertools import combinations

import pytest

import backhoe
from backhoe.report.summary import answer, downtime_table
from backhoe.studies.availability import survey
from backhoe.studies.compare.choice import Requirements
from backhoe.studies.compare.variation import Crossing, Variation, crossings
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand, Link
from tests.support import network_of

MESH = network_of(*(Link(a + b, a, b, 100) for a, b in combinations("ABCD", 2)))
SPUR = network_of(*(Link(a + b, a, b, km) for a, b, km in zip("ABCC", "BCAD", (100, 100, 100, 50), strict=True)))
SCHEMES = ["none", "dedicated", "method3"]


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    """The sweeps are made once: prices and requirements are no part of what is resumed."""
    kept = tmp_path_factory.mktemp("choice") / "kept.json"
    return lambda prices=None, **require: backhoe.compare(
        MESH, SCHEMES, require=require, prices=prices, budget_ms=50, resume=kept, workers=1
    ).to_json()


def test_cost_is_channel_kilometres_and_ports_at_the_prices_given(ask):
    none, dedicated, _ = ask({"channel_km": 2, "port": 7})["rows"]
    assert (none["cost"], dedicated["cost"]) == (12 * (200 + 7), 36 * (200 + 7))
    assert ask()["recommended"] is None


def test_the_cheapest_that_meets_every_requirement_is_recommended(ask):
    assert ask(availability=0.99)["recommended"] == "none"
    assert ask(availability=0.99999999)["recommended"] == "method3"
    fast = ask(availability=0.99999, recovery_ms=20)
    assert fast["recommended"] == "dedicated" and fast["obstacles"] == []
    assert [row["unmet"] for row in fast["rows"]] == [["availability", "recovery_ms"], [], ["recovery_ms"]]


def test_a_scheme_that_never_recovers_is_not_the_fastest(ask):
    assert ask(recovery_ms=20)["recommended"] == "dedicated"


def test_a_scheme_is_not_cheapest_by_rejecting_demands():
    result = backhoe.compare(SPUR, ["dedicated", "method3"], require={"availability": 0.9}, workers=1)
    assert result.recommended == "method3" and result.to_json()["rows"][0]["unmet"] == ["demands"]


def test_a_scheme_that_misconnects_in_any_state_meets_nothing():
    row = backhoe.compare(SPUR, "method3", workers=1).measured["method3"]
    assert [Requirements(0.9).unmet(replace(row, misconnected=n)) for n in (0, 1)] == [(), ("misconnection",)]


def test_availability_is_promised_to_the_worst_connection_and_not_to_the_mean():
    network = replace(SPUR, demands=(Demand("A", "B", 20, id="many"), Demand("A", "D", id="lone")))
    result = backhoe.compare(network, "method3", require={"availability": 0.99999}, workers=1).to_json()
    downtime = result["rows"][0]["downtime"]
    assert downtime["total_minutes"] < 5.256 and round(downtime["worst_minutes"]) == 77
    assert (result["recommended"], downtime["worst_connection"]) == (None, "lone")
    assert len(result["obstacles"]) == 2 and all("connection lone" in line for line in result["obstacles"])


def test_a_scheme_that_one_duct_defeats_does_not_recover():
    ducts = {"AB": ("d1",), "CA": ("d1",)}
    network = network_of(
        *(Link(a + b, a, b, 100, spans=ducts.get(a + b, ())) for a, b in ("AB", "BC", "CA", "AD", "DB"))
    )
    both = backhoe.compare(network, ["dcc", "dedicated"], require={"recovery_ms": 50}, workers=1).to_json()
    dcc = both["rows"][0]
    assert (both["recommended"], dcc["unmet"]) == ("dedicated", ["recovery_ms"])
    assert (dcc["single"]["survived"], dcc["span"]["failed"]) == (5, [["span:d1"]])
    alone = backhoe.compare(network, "dcc", require={"recovery_ms": 50}, workers=1)
    assert "a cut of span:d1 leaves 2 of its connections dark" in alone.choice.obstacles[0]


def test_a_connection_that_has_no_route_left_has_not_recovered_either():
    result = backhoe.compare(SPUR, ["method3", "none"], require={"recovery_ms": 50}, workers=1)
    assert result.recommended is None and "a cut of C:D leaves connection c4 no route" in result.choice.obstacles[0]
    assert "best scheme is method3" in result.choice.obstacles[1]


@pytest.mark.parametrize("require", [{"availability": 0.9}, {"recovery_ms": 50}])
@pytest.mark.parametrize("blank", [1, 4])
def test_a_length_that_nobody_gave_decides_nothing(require, blank):
    links = [replace(link, km=None, gsnr_db=30) if at < blank else link for at, link in enumerate(SPUR.links)]
    network = replace(SPUR, links=tuple(links))
    with pytest.raises(BadInput, match=r'"AB".*--link-km'):
        backhoe.compare(network, "method3", require=require)
    row = backhoe.compare(network, "method3", workers=1).to_json()["rows"][0]
    assert [row[key] for key in ("downtime", "cost", "channel_km", "connection_downtime")] == [None, None, None, []]
    assert backhoe.compare(network, "method3", require=require, link_km=80, workers=1).costs["method3"] > 0


def near_the_limit(over):
    """A comparison from too few states, whose limit is `over` times the true downtime of the worst connection."""
    settings = {"cuts_per_1000km": 1000, "workers": 1}
    worst = backhoe.compare(MESH, "method3", **settings).downtimes["method3"].worst
    limit = {"availability": 1 - over * worst.minutes / 525_600}
    assert worst.ci95 == 0
    return backhoe.compare(MESH, "method3", require=limit, sample=3, states=2, **settings)


@pytest.mark.slow
@pytest.mark.parametrize(("over", "recommended"), [(1.01, "method3"), (0.99, None)])
def test_more_states_are_tried_until_the_interval_is_on_one_side_of_the_limit(over, recommended):
    result = near_the_limit(over)
    downtime = result.downtimes["method3"]
    assert (result.recommended, result.choice.undecided) == (recommended, ())
    assert (result.pairs_tried, result.states_tried, downtime.pairs_tried, downtime.states_tried) == (3, 2, 30, 42)


@pytest.mark.slow
def test_a_scheme_that_stays_in_doubt_is_undecided_and_not_recommended(monkeypatch):
    monkeypatch.setattr(survey, "FINER", ((8, 8), (16, 16)))
    result = near_the_limit(1.01)
    row = result.to_json()["rows"][0]
    assert (result.recommended, row["unmet"], row["undecided"]) == (None, ["availability"], True)
    assert "method3 is undecided after 16 pairs and 16 larger states" in " ".join(answer(result))
    assert downtime_table(result).rows[0][-1] == "undecided"


def test_a_dearer_scheme_that_is_sure_is_recommended_over_one_in_doubt(monkeypatch):
    monkeypatch.setattr(survey, "FINER", ())
    settings = {"cuts_per_1000km": 200, "states": 20, "workers": 1}
    limit = {"availability": 1 - backhoe.compare(MESH, "none", **settings).downtimes["none"].worst.minutes / 525_600}
    result = backhoe.compare(MESH, ["none", "dedicated"], require=limit, **settings)
    assert (result.recommended, result.to_json()["undecided"]) == ("dedicated", ["none"])
    assert list(answer(result))[-1].startswith("The cheaper none is undecided")


@pytest.mark.parametrize(
    ("require", "obstacles"),
    [
        ({"recovery_ms": 1}, ["fastest scheme is dedicated"]),
        ({"availability": 1}, ["The network itself", "best scheme is method3"]),
        ({"availability": 0.99999999, "recovery_ms": 20}, ["fast enough is dedicated", "available enough is method3"]),
    ],
)
def test_what_stands_in_the_way_is_named(ask, require, obstacles):
    result = ask(**require)
    assert result["recommended"] is None and result["helpful_link"]["saves_minutes"] <= result["floor_minutes"]
    assert all(words in sentence for words, sentence in zip(obstacles, result["obstacles"], strict=True))


@pytest.mark.parametrize(
    ("asked", "values"),
    [
        ("switch_ms=0:10", (0, 2, 4, 6, 8, 10)),
        ("switch-ms=100:0.01:5", (0.01, 0.1, 1, 10, 100)),
        ("switch_ms=5,1,5", (1, 5)),
        ({"switch_ms": range(3)}, (0, 1, 2)),
    ],
)
def test_a_range_is_divided_in_steps_or_in_ratios(asked, values):
    assert Variation.of(asked) == Variation("switch_ms", values)


def test_lines_cross_where_their_order_changes_and_not_where_they_touch():
    lines = {"steep": [0, 20, 40], "flat": [10, 10, 10], "touching": [12, 10, 12], "on a point": [25, 20, 15]}
    found = crossings("single", [0, 1, 2], lines, budget_ms=30)
    assert [one for one in found if "touching" not in (one.faster_below, one.faster_above)] == [
        Crossing("single", 0.5, 10, "steep", "flat"),
        Crossing("single", 1, 20, "steep", "on a point"),
        Crossing("single", 1.5, 30, "steep", None),
    ]
    assert len(found) == 4


def test_each_varied_point_is_the_sweep_with_that_time():
    """On a triangle of 100 km links, Method III takes 1.8 ms and three switches, so 50 ms at a switch of 16.07."""
    triangle = network_of(*(Link(a + b, a, b, 100) for a, b in ("AB", "BC", "CA")))
    result = backhoe.compare(triangle, ["method3", "none"], vary="switch_ms=0,10,20", states=2, workers=1)
    assert result.lines("single") == {"method3": (1.8, 31.8, 61.8)}
    assert result.crossings[0] == Crossing("single", 16.07, 50, "method3", None)
    frame = backhoe.dataframe(result, "varied")
    assert list(frame.single_ms[:3]) == [1.8, 31.8, 61.8] and frame.single_ms[3:].isna().all()
