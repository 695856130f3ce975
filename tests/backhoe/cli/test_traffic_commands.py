import json

import pytest

from backhoe.cli import run
from backhoe.formats import load_network

QUICK = ["--channels", "4", "--requests", "100", "--workers", "1"]


@pytest.mark.parametrize("loads", [["--load", "20", "60"], ["--load", "20", "--load", "60"]])
def test_traffic_takes_several_loads_and_prints_one_object(capsys, loads):
    assert run(["traffic", "cost239", *loads, *QUICK, "--set", "mas=3", "--json"]) == 0
    light, heavy = json.loads(capsys.readouterr().out)["loads"]
    assert light.keys() >= {"load", "requests", "blocked", "blocking", "blocking_ci95", "redundancy"}
    assert (light["load"], heavy["load"]) == (20, 60) and light["blocking"] < heavy["blocking"]


def test_traffic_shows_its_cuts_and_warns_of_a_short_run(capsys):
    assert run(["traffic", "cost239", "--load", "20", *QUICK, "--cut-rate", "1", "--demands", "random:9"]) == 0
    out, err = capsys.readouterr()
    assert "misconnected" in out and "under 1,000 requests" in err


def test_traffic_takes_the_optical_options_and_records_them(capsys):
    results = []
    for more in ([], ["--conversion", "regenerator", "--regenerators", "0"]):
        assert run(["traffic", "cost239", "--load", "60", *QUICK, *more, "--json"]) == 0
        results.append(json.loads(capsys.readouterr().out))
    free, transparent = results
    assert (transparent["optics"]["conversion"], transparent["optics"]["regenerators"]) == ("regenerator", 0)
    assert free["loads"][0]["blocked"] < transparent["loads"][0]["blocked"]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["traffic", "cost239", "--load", "-3", *QUICK], "--load"),
        (["traffic", "cost239", "--load", "3", "--scheme", "method1", *QUICK], "one at a time"),
        (["traffic", "cost239", "--load", "3"], "--channels"),
        (["express", "cost239", "--hubs", "4", "--super-hubs", "5"], "--super-hubs"),
    ],
)
def test_bad_input_ends_in_one_line(capsys, arguments, named):
    assert run(arguments) == 2
    out, err = capsys.readouterr()
    assert not out and named in err and err.count("\n") == 1


def test_express_writes_a_network_that_survives_every_span_cut(capsys, tmp_path):
    file, demands = str(tmp_path / "express.yaml"), ["--demands", "random:30"]
    assert run(["express", "arpanet", "--link-km", "80", *demands, "--hubs", "6", "--out", file, "--json"]) == 0
    cheapest = min(json.loads(capsys.readouterr().out)["designs"], key=lambda design: design["cost"])
    assert len(load_network(file).links) == 32 + len(cheapest["links"]) > 32
    plan = ["--scheme", "shared-path", *demands]
    assert run(["sweep", file, *plan, "--failures", "span", "--check", "--workers", "1"]) == 0
