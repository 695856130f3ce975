"""The commands on the clock: gaps, outages, timers and jitter."""

import asyncio

import pytest

from backhoe import Lab


def test_a_gap_times_each_cut_and_then_the_repair(backhoe):
    cuts = ("--cut", "London:Paris", "--cut", "Berlin:Prague", "--scheme", "none", "--us-per-km", 0)
    _, result, _ = backhoe("run", "cost239", *cuts, "--gap-ms", 7, "--repair", "--virtual", "--json")
    assert sorted((outage["from_ms"], outage["to_ms"]) for outage in result["outages"]) == [(0, 14), (7, 14)]
    assert (result["outage_ms"], result["lost"], len(result["steps"])) == (14, 0, 1)
    assert result["replay"].endswith("--gap-ms 7.0 --repair --virtual")


def test_the_outages_of_a_run_span_its_cuts_and_its_repair(backhoe):
    arguments = ("run", "cost239", "--scheme", "none", "--cut", "London:Paris", "--repair", "--virtual")
    _, result, _ = backhoe(*arguments, "--json")
    (cut, repair), (outage,) = result["steps"], result["outages"]
    assert (result["lost"], cut["outage_ms"], outage["from_ms"]) == (1, None, 0)
    assert result["outage_ms"] == outage["to_ms"] == repair["outage_ms"] > repair["at_ms"]
    assert "longest outage: " in backhoe(*arguments)[1]


@pytest.mark.parametrize("gap", ["-1", "nan", "inf"])
def test_a_gap_must_be_a_time(backhoe, gap):
    status, _, error = backhoe("run", "cost239", "--cut", "London:Paris", f"--gap-ms={gap}", "--virtual")
    assert status == 2 and "--gap-ms must be a number, zero or more" in error


@pytest.mark.slow
def test_a_log_changes_no_figure(backhoe, tmp_path):
    plan = tmp_path / "plan.json"
    backhoe("plan", "sndlib/germany50", "--demands=network", "--scheme=shared-path", "--optics=ideal", "--out", plan)
    line = ("run", plan, "--cut", "Fulda:Kassel", "--cut", "Bielefeld:Siegen", "--json")
    ways = (["--virtual"], ["--virtual", "--log", tmp_path / "log.jsonl"], [])
    plain, *others = ([step | {"wall_ms": 0, "step": 0} for step in backhoe(*line, *way)[1]["steps"]] for way in ways)
    assert others == [plain, plain] and plain[1]["restored"]


def test_the_timers_are_taken_wherever_times_are(backhoe, tmp_path):
    (ring := tmp_path / "ring.txt").write_text("A B 200\nB C 200\nC D 200\nD A 200\n")
    (file := tmp_path / "timers.yaml").write_text("hold_off_ms: 100\nwait_to_restore_ms: 7\nretry_ms: 9\n")
    for timers in (("--hold-off-ms=100", "--wait-to-restore-ms=7", "--retry-ms=9"), ("--timing", file)):
        assert backhoe("run", ring, *timers, "--cut", "A:B", "--virtual", "--json")[1]["outage_ms"] == 143.9
        swept = backhoe("sweep", ring, *timers, "--workers=1", "--json")[1]
        assert (swept["outage_ms"], swept["timing"]["retry_ms"]) == ({"mean": 143.9, "max": 143.9}, 9)
        compared = backhoe("compare", ring, *timers, "--scheme=method3", "--workers=1", "--json")[1]
        assert compared["rows"][0]["single"]["outage_ms"] == swept["outage_ms"]
        assert "--wait-to-restore-ms=7.0" in backhoe("compose", "njlata", *timers)[1]


async def test_status_names_the_planes_that_are_disturbed(backhoe):
    async with Lab("cost239") as lab:
        await lab.interfere(jitter_ms=2, planes=("signalling", "control"))
        _, said, _ = await asyncio.to_thread(backhoe, "status", "--broker", lab.broker.url, "--lab", lab.name)
    assert "signalling and control faults: jitter_ms 2.0\n" in said


def test_a_diagram_says_so_if_it_squeezes_a_wait(backhoe, tmp_path):
    line = ("run", "cost239", "--cut=London:Paris", "--gap-ms=50", "--repair", "--virtual")
    for wait_ms, squeezed in ((0, False), (300_000, True)):
        backhoe(*line, "--wait-to-restore-ms", wait_ms, "--diagram", diagram := tmp_path / "d.svg")
        assert ("but for the grey waits" in diagram.read_text("utf-8")) == squeezed
