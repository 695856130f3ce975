"""Timers, stopped roles and interference, met at chosen instants of a recovery."""

import pytest

import backhoe
from backhoe.cli import run

LINKS = "A B 200\nB C 200\nC D 200\nD A 200\nA C 300\nB D 300\n"


@pytest.fixture
def network(tmp_path):
    (file := tmp_path / "four.txt").write_text(LINKS)
    return file


@pytest.mark.parametrize("scheme", ["method3", "p-cycle", "dedicated", "shared-path", "restoration"])
async def test_a_flapping_link_darkens_its_traffic_once(network, scheme):
    async with backhoe.Lab(network, scheme, virtual=True, wait_to_restore_ms=1000) as lab:
        tables = await lab.tables()
        outcome = await lab.play([{"flap": "A:B", "times": 3, "period_ms": 400}])
        assert [(outage.connection, outage.from_ms) for outage in outcome.outages] == [("c1", 0)]
        assert await lab.tables() == tables


async def test_the_wait_for_a_stopped_agent_is_no_switching(network):
    async with backhoe.Lab(network, "dedicated", virtual=True) as lab:
        outcome = await lab.play([{"stop": "A"}, {"cut": "A:B", "after_ms": 5}, {"start": "A", "after_ms": 500}])
        assert outcome.recovery_ms > 500 and outcome.phases.switching == pytest.approx(10.1)


async def test_a_resync_does_not_cut_a_selectors_hold_off_short(network):
    async with backhoe.Lab(network, "dedicated", virtual=True, hold_off_ms=100) as lab:
        steps = [{"stop": "A", "after_ms": 5}, {"start": "A", "after_ms": 5}, {"repair": "A:B", "after_ms": 40}]
        assert (await lab.play([{"cut": "A:B"}, *steps])).outage_ms == 51


async def test_interference_that_begins_during_a_hold_off_strikes_the_recovery(network):
    async with backhoe.Lab(network, "shared-path", virtual=True, hold_off_ms=100) as lab:
        assert (await lab.play([{"cut": "A:B"}, {"interfere": {"drop": 1}, "after_ms": 1}])).lost == 1
        assert (await lab.interfere(drop=1)).lost == 0  # what a resync says is left alone


async def test_a_connection_that_comes_back_and_is_cut_again_is_affected(network):
    async with backhoe.Lab(network, "none", virtual=True) as lab:
        await lab.cut("A:B")
        outcome = await lab.play([{"repair": "A:B"}, {"cut": "A:B", "after_ms": 40}])
        assert (outcome.affected, outcome.lost, outcome.recovery_ms) == (1, 1, None)


@pytest.mark.parametrize(("scheme", "status"), [("none", 1), ("method3", 0)])
def test_a_timed_repair_does_not_hide_a_loss_from_the_check(network, scheme, status):
    timed = ["--cut", "A:B", "--repair", "--gap-ms", "5000"]
    assert run(["run", str(network), "--scheme", scheme, *timed, "--virtual", "--check"]) == status
