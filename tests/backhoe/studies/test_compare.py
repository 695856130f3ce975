import json
import warnings

import pytest

import backhoe
from backhoe.lab.design import Design
from backhoe.studies.availability.hazard import Hazard
from backhoe.studies.compare import compare_schemes
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Link
from tests.support import network_of, plan_of


def ring(km=500):
    return network_of(*(Link(a + b, a, b, km) for a, b in ("AB", "BC", "CD", "DA")))


def measured(network, scheme, **settings):
    return backhoe.compare(network, [scheme], workers=1, **settings).rows[0].measured


@pytest.mark.parametrize("scheme", ["method1", "method3", "sppp", "shared-path", "restoration"])
def test_each_figure_is_the_one_from_plan_or_sweep(scheme):
    same = {"demands": "random:12", "seed": 3, "workers": 1}
    row = backhoe.compare("njlata", scheme, sample=40, states=2, **same).to_json()["rows"][0]
    plan = plan_of("njlata", scheme, "random:12", 3)
    assert (row["working"], row["spare"]) == (plan.working.total(), plan.spare.total())
    for failures in ("single", "double"):
        swept = backhoe.sweep("njlata", scheme, failures, sample=40, **same).to_json()
        del row[failures]["within_budget"]
        assert row[failures] == {key: swept[key] for key in row[failures]}


def test_a_plan_is_compared_on_its_own_demands():
    plan = plan_of(ring(), "dedicated", "random:2", 1)
    result = backhoe.compare(plan, ["none", "method3"], workers=1)
    ends = [(one.source, one.target) for one in plan.connections]
    assert [list(row.connections.values()) for row in result.measured.values()] == [ends, ends]
    assert (result.to_json()["demands"], result.basis[0]) == ("plan", "demands: the plan's own")


def test_the_central_contrast():
    rows = backhoe.compare(
        "cost239", ["method1", "method2", "method3", "sppp"], sample=40, states=2, workers=1
    ).measured
    seen = {
        name: (row.double.spread("signalling").max > 0, row.double.spread("reconfigured_transit_nodes").max > 0)
        for name, row in rows.items()
    }
    assert seen == {"method1": (True, True), "method2": (True, True), "method3": (False, True), "sppp": (False, False)}


def test_the_budget_counts_only_cases_survived_in_time():
    assert measured(ring(), "dedicated", budget_ms=50).single_in_time == 4
    assert measured(ring(), "dedicated", budget_ms=5).single_in_time == 0
    assert measured(ring(), "none").single_in_time == 0


def test_a_scheme_that_cannot_run_gets_a_row_that_says_why():
    dedicated, none = backhoe.compare(network_of("A B", "B C"), ["dedicated", "none"], workers=1).rows
    assert dedicated.measured is None and "none of the demands" in dedicated.error
    assert none.measured.single.cases == 2


def test_options_go_to_the_schemes_that_have_them():
    schemes = ["method1", "method3", "method3:planner=madpa,prune=true"]
    rows = backhoe.compare(ring(), schemes, options={"prune": "false"}, workers=1).rows
    assert [row.options.get("prune") for row in rows] == [None, False, True]
    assert rows[2].options["planner"] == "madpa"
    with pytest.raises(BadInput, match='Did you mean "prune"'):
        backhoe.compare(ring(), schemes, options={"prun": "false"})


def test_a_long_comparison_is_announced_before_it_starts():
    with pytest.raises(UserWarning, match=r"may take hours\. --sample"), warnings.catch_warnings(action="error"):
        backhoe.compare("gabriel/500/0")


def timeless(comparison):
    return comparison.to_json() | {"seconds": 0}


def test_workers_change_nothing():
    one, three = (backhoe.compare("njlata", ["method2", "none"], sample=30, workers=n) for n in (1, 3))
    assert timeless(one) == timeless(three)


def test_progress_counts_cases_and_ends_with_no_time_left():
    seen = []
    settings = {"hazard": Hazard(), "workers": 1, "warn": print, "progress": lambda *told: seen.append(told)}
    compare_schemes(Design(ring()), ["method3", "none"], states=2, **settings)
    done = [cases for cases, _, _ in seen]
    assert done == sorted(done) and len(set(done)) > 4 and seen[-1] == (36, 36, 0)
    assert seen[0][2] is None and seen[1][2] > 0


@pytest.mark.parametrize(("scheme", "held", "needed"), [("restoration", 0, 8), ("method3", 8, 8), ("none", 0, 0)])
def test_the_spare_needed_is_each_fibres_worst_case(scheme, held, needed):
    """Each link of the ring is on the way round each other link, and no two are gone round at once."""
    row = measured(ring(), scheme, states=2)
    assert (row.spare, row.spare_needed, row.ports, row.channel_km) == (held, needed, 8 + needed, 500 * (8 + needed))


def test_a_backup_that_is_always_lit_is_always_needed():
    row = measured(ring(), "dedicated", states=2)
    assert row.spare_needed == row.spare == 24


def test_a_scheme_that_fails_in_a_cut_gets_a_row_that_says_so(tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "from backhoe_controller.schemes import restoration\n"
        "def plan(network, demands): return restoration.plan(network, demands)\n"
        "def online(network):\n"
        "    made = restoration.online(network)\n"
        "    made.__class__ = type('Failing', (type(made),), {'react': lambda self, situation: 1 / 0})\n"
        "    return made\n"
    )
    mine, none = backhoe.compare(ring(), [str(file), "none"], states=2, workers=2).rows
    assert "ZeroDivisionError" in mine.error and none.measured.single.cases == 4


def test_real_light_shows_regenerators_and_the_margin_and_ideal_light_warns():
    with pytest.warns(UserWarning, match="some backups of dedicated could not be lit at 100G") as notes:
        ideal = backhoe.compare(ring(3000), ["dedicated", "none"], optics="ideal", workers=1).to_json()["rows"][0]
    real = backhoe.compare(ring(3000), "dedicated", workers=1).to_json()["rows"][0]
    assert (len(notes), ideal["regenerators"], ideal["margin_db"]) == (1, 0, None)
    assert real["regenerators"] > 0 and real["margin_db"] >= 0 and real["single"]["survived"] == 4
    assert real["cost"] == ideal["cost"] + 1000 * real["regenerators"]


def test_the_regenerators_that_restoration_takes_after_a_cut_are_counted():
    """No two of these links can be crossed without one. A node is on the way round one link at a time, both ways."""
    row = measured(ring(3000), "restoration", optics="estimate", states=2)
    assert (row.sites, row.regenerators, row.single.survived) == ({}, 8, 4)


def test_results_load_into_pandas_with_what_made_them(tmp_path):
    result = backhoe.compare(ring(), ["method3", "none"], seed=7, workers=1)
    (file := tmp_path / "result.json").write_text(json.dumps(result.to_json()))
    frame = backhoe.dataframe(file)
    assert frame.equals(backhoe.dataframe(result))
    assert frame.set_index("scheme").single_survived.to_dict() == {"method3": 4, "none": 0}
    assert (frame.attrs["backhoe"], list(frame.seed)) == (backhoe.__version__, [7, 7])
    assert json.loads(frame.options[0])["planner"] == "negotiated"
    assert len(backhoe.dataframe(result, "connection_downtime")) == 8
    swept = backhoe.dataframe(backhoe.sweep(ring(), "none", workers=1))
    assert (swept.cases[0], swept.scheme[0], swept.lost_max[0]) == (4, "none", 1)
    file.write_text('{"format": 2}')
    with pytest.raises(BadInput, match="format 2"):
        backhoe.dataframe(file)
