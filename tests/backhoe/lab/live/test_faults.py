"""Faults of the control plane, made on command."""

import random
from dataclasses import replace

import pytest

from backhoe import BadInput, Lab
from backhoe_wdm.model.interference import Interference
from tests.support import plan_of

PRECOMPUTED = ["method1", "method2", "method3", "p-cycle", "p-cycle-ilp", "sppp", "sfpp", "ldccl", "dcc"]
PRECOMPUTED += ["dedicated", "shared-path"]


def verdict(outcome):
    return outcome.lost_connections, outcome.misconnected, outcome.unreachable, outcome.controller_unreachable


def switches(events):
    return [event for event in events if event.topic.endswith("/switched")]


@pytest.mark.parametrize("scheme", PRECOMPUTED)
async def test_a_precomputed_scheme_recovers_with_the_controller_killed(small_lab, scheme):
    events = []
    async with small_lab(scheme, on_event=events.append) as lab:
        await lab.backend.roles.kill("")
        outcome = await lab.cut("A:B")
        assert (outcome.restored, outcome.lost, outcome.controller_unreachable) == (1, 0, True)

        events.clear()
        lab.backend.roles.launch("")
        assert not (await lab.start_role("controller")).controller_unreachable
        assert switches(events) == []


async def test_restoration_waits_for_the_controller(small_lab):
    async with small_lab("restoration") as lab:
        await lab.stop_role("controller")
        assert (await lab.cut("A:B")).lost == 1
        assert (await lab.start_role("controller")).lost == 0


@pytest.mark.parametrize(("scheme", "options"), [("restoration", {}), ("shared-path", {"reprovision": "mbr"})])
async def test_a_restarted_controller_keeps_the_plan_that_it_had_changed(small_lab, scheme, options):
    events = []
    async with small_lab(scheme, options, on_event=events.append) as lab:
        await lab.add("A", "C", id="late")
        await lab.cut("A:B")
        plan = await lab.plan()
        events.clear()
        await lab.stop_role("controller")
        outcome = await lab.start_role("controller")
        assert (outcome.connections, outcome.lost, switches(events)) == (7, 0, [])
        assert (await lab.plan()).connections == plan.connections
        assert (await lab.remove("late")).connections == 6


@pytest.mark.parametrize("virtual", [False, True])
async def test_a_stopped_agent_is_offline_and_named_until_it_starts(small_lab, virtual):
    async with small_lab(virtual=virtual) as lab:
        start = await lab.tables()
        stopped = await lab.stop_role("A")
        assert (stopped.action, stopped.lost, (await lab.state()).offline) == ("stop", 0, ("A",))
        assert verdict(await lab.cut("A:B")) == (("c1",), 0, ("A",), False)
        assert (await lab.tables())["A"] == start["A"]
        assert verdict(await lab.start_role("node:A")) == ((), 0, (), False)

        await lab.stop_role("controller")
        await lab.interfere(drop=1)
        await lab.set_signalling(False)
        await lab.reset()
        state = await lab.state()
        assert (state.cuts, state.controller_offline, state.interference, state.signalling) == ((), False, None, True)
        assert await lab.tables() == start
        with pytest.raises(BadInput, match='unknown node "Z"'):
            await lab.stop_role("Z")


@pytest.mark.parametrize("virtual", [False, True])
async def test_each_fault_of_the_signalling_plane_shows(small_lab, virtual):
    async with small_lab("shared-path", virtual=virtual) as lab:

        async def cut_under(**faults):
            await lab.repair()
            await lab.interfere(**faults)
            return replace(await lab.cut("A:B"), step=0, wall_ms=0, at_ms=0)

        clean = await cut_under()
        assert await cut_under(repeat=1) == clean
        muddled = await cut_under(reorder=1)
        assert (muddled.lost, muddled.cross_connects) == (0, clean.cross_connects)
        assert muddled.recovery_ms > clean.recovery_ms
        late = await cut_under(delay_ms=20)
        assert (late.lost, late.recovery_ms) == (0, pytest.approx(clean.recovery_ms + 20 * clean.hops))
        assert verdict(await cut_under(drop=1)) == (("c1",), 0, (), False)
        assert (await lab.interfere()).lost == 0


@pytest.mark.parametrize("scheme", ["method2", "shared-path", "restoration"])
async def test_a_control_network_in_fibre_behaves_live_as_in_virtual_time(small_lab, scheme):
    async def story(virtual):
        async with small_lab(scheme, virtual=virtual, control_network="in-fibre", controller_at="D") as lab:
            outcomes = [await lab.cut("A:B"), await lab.cut("fibre:C:A"), await lab.cut("node:D"), await lab.repair()]
            return [replace(outcome, wall_ms=0) for outcome in outcomes], await lab.tables()

    assert await story(False) == await story(True)


async def test_a_controller_at_an_unknown_node_is_refused_at_once(small_lab):
    with pytest.raises(BadInput, match='unknown node "Z"'):
        await small_lab(control_network="in-fibre", controller_at="Z")


async def test_method3_does_not_notice_that_all_signalling_is_dropped(small_lab):
    async with small_lab() as lab:
        await lab.interfere(drop=1)
        assert [(await lab.cut(link)).lost for link in ("A:B", "A:C")] == [0, 0]


async def test_a_seed_drops_the_same_messages_live_and_in_virtual_time(small_lab):
    async def outages(virtual):
        found = []
        async with small_lab("shared-path", virtual=virtual) as lab:
            for seed in range(8):
                await lab.interfere(drop=0.2, seed=seed)
                found.append((await lab.cut("A:B")).outage_ms)
                await lab.repair()
        return found

    live = await outages(False)
    assert live == await outages(True)
    assert min(live) < 50 < max(live)  # a set-up that is dropped is sent again after 50 ms


@pytest.mark.parametrize("faults", [{"drop": 1.5}, {"repeat": float("nan")}, {"delay_ms": -1}])
def test_an_impossible_fault_is_refused(faults):
    with pytest.raises(BadInput, match=next(iter(faults))):
        Interference(**faults)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["method2", "method3", "sppp", "shared-path"])
async def test_random_faults_end_alike_live_and_in_virtual_time(mosquitto, scheme):
    plan, rng = plan_of("cost239", scheme), random.Random(scheme)
    async with Lab(plan, broker=mosquitto, name=f"faults-{scheme}") as live, Lab(plan, virtual=True) as virtual:
        start, cuts, stopped = await live.tables(), [], []
        for number in range(60):
            draw, faults = rng.random(), {}
            if draw < 0.6 and (len(cuts) == 2 or (cuts and draw < 0.2)):
                call = ("repair", cuts.pop(rng.randrange(len(cuts))))
            elif draw < 0.6:
                cuts.append(f"link:{rng.choice(plan.network.links).id}")
                call = ("cut", cuts[-1])
            elif draw < 0.85 and stopped:
                call = ("start_role", stopped.pop())
            elif draw < 0.85:
                stopped.append(rng.choice(["controller", *plan.network.node]))
                call = ("stop_role", stopped[-1])
            else:
                call, faults = ("interfere",), rng.choice([{}, {"drop": 0.3}, {"repeat": 0.5, "reorder": 0.5}])
            outcomes = [await getattr(lab, call[0])(*call[1:], **faults) for lab in (live, virtual)]
            assert replace(outcomes[0], wall_ms=0) == replace(outcomes[1], wall_ms=0), (number, call)
        await live.reset()
        assert await live.tables() == start
