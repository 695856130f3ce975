"""An alternative scheme must come out exactly as a lab of that scheme would."""

from dataclasses import replace

import pytest

from backhoe import Lab
from backhoe.dashboard.alternative import name_alternative
from backhoe.dashboard.board import MOST_ALTERNATIVES, Board
from backhoe.dashboard.mirror import Mirror
from backhoe.lab.live.harness import Harness
from backhoe.lab.steps.script import MOST_PLAYED
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.checks import UnfitBroker
from tests.support import network_of

TIMING = Timing(switch_ms=3)


async def until(board, done):
    while not done():
        await board.wait(board.revision, 60)


def figures(outcome):
    return replace(outcome, wall_ms=0, step=0)


async def lesson(lab):
    return [
        await lab.cut("Brussels:Amsterdam"),
        await lab.set_signalling(False),
        await lab.stop_role("Zurich"),
        await lab.cut("Paris:Milan", "node:Berlin"),
        await lab.start_role("Zurich"),
        await lab.repair(),
    ]


@pytest.mark.parametrize("afterwards", [False, True], ids=["as-they-come", "afterwards"])
async def test_an_alternative_repeats_every_step_of_a_live_lab_that_was_joined_late(afterwards):
    settings = {"demands": "random:30", "seed": 2, "timing": TIMING}
    async with Lab("cost239", "method1", virtual=True, **settings) as lab:
        expected = [await lab.cut("London:Paris"), *await lesson(lab)]

    async with Lab("cost239", "method3", **settings) as lab:
        await lab.cut("London:Paris")
        async with Board.of_lab(lambda: lab.broker, lab.name) as board:
            await board.has_lab()
            await until(board, lambda: board.mirror.timing)
            if not afterwards:
                board.add_alternative("method1", {})
            own = await lesson(lab)
            await until(board, lambda: board.mirror.steps[-1].outcome == own[-1])
            alternative = board.alternatives[board.add_alternative("method1", {})]
            await until(board, lambda: len(alternative.repeated) == len(expected) or alternative.error)

            assert (alternative.error, alternative.caution) == (None, None)
            assert [step.outcome for step in board.mirror.steps][1:] == own
            found = [figures(alternative.repeated[step.key].outcome) for step in board.mirror.steps]
            assert [replace(o, targets=()) for o in found] == [replace(figures(o), targets=()) for o in expected]
            assert found[0].messages.signalling > 0 == own[0].messages.signalling


@pytest.mark.slow
async def test_an_alternative_plans_again_when_the_demands_change():
    async with (
        Lab("cost239", "shared-path", demands="random:3") as lab,
        Board.of_lab(lambda: lab.broker, lab.name) as board,
    ):
        await board.has_lab()
        board.add_alternative("none", {})
        await lab.add("London", "Paris")
        outcome = await lab.cut("London:Paris")
        await until(board, lambda: board.mirror.steps[-1].outcome == outcome)
        key = board.mirror.steps[-1].key
        await until(board, lambda: key in board.alternatives["none"].repeated)
        twin = board.alternatives["none"].repeated[key].outcome
        assert (twin.connections, outcome.lost) == (4, 0) and twin.lost >= 1


@pytest.mark.slow
async def test_an_alternative_keeps_a_route_that_the_labs_demands_fixed(tmp_path):
    (tmp_path / "d.yaml").write_text("demands: [{source: London, target: Paris, route: [London, Brussels, Paris]}]")
    mirror = Mirror()
    lab = Lab("cost239", demands=tmp_path / "d.yaml", virtual=True, on_event=mirror.take)
    async with lab, Board("log", mirror) as board:
        alternative = board.alternatives[board.add_alternative("none", {})]
        await until(board, lambda: alternative.repeated or alternative.error)
        [connection] = alternative.mirror.plan.connections
    assert connection.route == mirror.plan.connections[0].route and len(connection.route) == 2


@pytest.mark.slow
async def test_only_a_few_run_at_once():
    mirror = Mirror()
    async with Lab("cost239", virtual=True, on_event=mirror.take), Board("log", mirror) as board:
        for scheme in ("none", "method1", "method2", "none"):
            board.add_alternative(scheme, {})
        assert len(board.alternatives) == MOST_ALTERNATIVES
        with pytest.raises(BadInput, match="Remove one first"):
            board.add_alternative("dedicated", {})
        board.remove_alternative("none")
        assert board.add_alternative("dedicated", {}) == "dedicated"


@pytest.mark.parametrize(
    ("scheme", "options"),
    [("mine.py", {}), ("../catalog", {}), ("p-cycle", {"time_limit": "1e9"}), ("method3", {"planner": "mine.py"})],
)
def test_the_page_may_choose_only_what_is_built_in(scheme, options):
    with pytest.raises(BadInput):
        name_alternative(scheme, options)


def test_an_alternative_is_named_by_its_unusual_options():
    assert name_alternative("method3", {"planner": "loopback", "prune": "true"}) == "method3 planner=loopback"


@pytest.mark.slow
async def test_an_alternative_has_the_labs_optics_and_timing_and_repeats_fibres_and_discs():
    settings = {"demands": "mesh", "optics": "estimate", "mode": "200G", "timing": "mems", "setup": "pipelined"}
    settings |= {"control_network": "in-fibre", "controller_at": "Vienna"}
    cuts = ("fibre:London:Paris", "disc:8.5,47.4,40", "Berlin:Prague")
    async with Lab("cost239", "restoration", virtual=True, **settings) as lab:
        expected = [await lab.cut(cut) for cut in cuts][-1]
    async with Lab("cost239", "method3", **settings) as lab:
        for cut in cuts:
            await lab.cut(cut)
        async with Board.of_lab(lambda: lab.broker, lab.name) as board:
            await board.has_lab()
            name = board.add_alternative("restoration", {})  # perhaps before the lab's timing has come
            await until(board, lambda: board.mirror.timing and not board.alternatives[name].outdated)
            await until(board, lambda: board.alternatives[name].repeated or board.alternatives[name].error)
            [step] = board.alternatives[name].repeated.values()
    assert expected.margin_db and expected.phases.correlation
    assert figures(step.outcome) == figures(expected)


async def test_a_broker_that_is_unfit_ends_the_wait_with_its_reason(monkeypatch):
    async def refuse(harness):
        raise UnfitBroker("the broker refuses subscriptions.")

    monkeypatch.setattr(Harness, "serve", refuse)
    async with Board.of_lab(lambda: Broker.parse("mqtt://127.0.0.1:1"), "lab") as board:
        for wait in (board.has_lab, board.stay):
            with pytest.raises(UnfitBroker, match="refuses"):
                await wait()


@pytest.mark.slow
async def test_an_alternative_repeats_a_play_at_the_same_instants():
    steps = [
        {"cut": "London:Paris"},
        {"stop": "Zurich", "after_ms": 2},
        {"interfere": {"delay_ms": 3}, "after_ms": 0},
        {"flap": "Paris:Milan", "times": 2, "period_ms": 30, "after_ms": 9},
        {"start": "Zurich", "after_ms": 100},
    ]
    async with Lab("cost239", "shared-path", virtual=True) as lab:
        expected = await lab.play(steps)
    mirror = Mirror()
    async with Lab("cost239", virtual=True, on_event=mirror.take) as lab, Board("log", mirror) as board:
        await lab.play(steps)
        alternative = board.alternatives[board.add_alternative("shared-path", {})]
        await until(board, lambda: len(alternative.repeated) == 2 or alternative.error)
        assert figures(alternative.repeated[mirror.steps[-1].key].outcome) == figures(expected)


@pytest.mark.slow
async def test_an_alternative_repeats_the_longest_flap_and_a_revert():
    async def lesson(lab):
        return [await lab.play([{"flap": "A:B", "times": MOST_PLAYED, "period_ms": 1}]), await lab.revert()]

    ring, mirror = network_of("A B", "B C", "C A"), Mirror()
    async with Lab(ring, "dedicated", virtual=True, hold_off_ms=5) as lab:
        expected = await lesson(lab)
    async with Lab(ring, virtual=True, hold_off_ms=5, on_event=mirror.take) as lab, Board("log", mirror) as board:
        await lesson(lab)
        alternative = board.alternatives[board.add_alternative("dedicated", {})]
        await until(board, lambda: len(alternative.repeated) == 3 or alternative.error)
    assert [figures(step.outcome) for step in alternative.repeated.values()][1:] == [*map(figures, expected)]
