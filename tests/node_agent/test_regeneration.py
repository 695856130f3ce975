"""When a node puts a detoured lightpath through a regenerator, and which wavelength it gives it."""

from dataclasses import replace

import pytest

from backhoe_wdm.model.program import Handling
from tests.node_agent.bench import PROCESS, SWITCH, Bench, detour, neighbours, port, ports, sent, table, times


def noisy(ahead=0.0, regenerators=(0, 1), **program):
    """Light may gather 10 of noise, and the link to B adds 3."""
    links = neighbours(B={"noise": 3.0, "ahead": ahead}, C={"noise": 3.0})
    return Bench(neighbours=links, noise_limit=10.0, regenerators=regenerators, **program)


def continuous(pool=(1, 2, 3), regenerators=(0, 1)):
    return Bench(neighbours=neighbours(pool), continuous=True, regenerators=regenerators)


@pytest.mark.parametrize(
    ("so_far", "ahead", "connected", "onward"),
    [
        (6.0, 0, "A1>B5", 9),
        (7.0, 0, "A1>B5", 10),
        (7.5, 0, "A1>R0 R0>B5", 3),
        (6.0, 4.5, "A1>R0 R0>B5", 3),
        (0.0, 11, "A1>B5", 3),
    ],
)
def test_light_is_regenerated_at_the_last_node_before_it_would_be_too_noisy(so_far, ahead, connected, onward):
    n = noisy(ahead)
    effects = n.tell("A", n.label("x", "ANB", "A1", ms=6, noise=(so_far,)))
    assert (n.table, sent(effects, "B").labels[0].noise) == (table(connected), (onward,))
    assert set(times(effects).values()) == {(6, 6 + PROCESS + SWITCH)}


def test_each_lightpath_of_a_detour_has_its_own_noise():
    n = noisy()
    effects = n.tell("A", n.label("x", "ANB", "A1 A2", noise=(2.0, 8.0)))
    assert (n.table, sent(effects, "B").labels[0].noise) == (table("A1>B5 A2>R0 R0>B6"), (5, 3))


@pytest.mark.parametrize(("noise", "onward"), [((), 3), ((4.0,), 7)])
def test_a_head_end_starts_from_the_noise_of_the_working_route(noise, onward):
    n = noisy(detours=(detour("x", "NA", "NBA", noise=noise),))
    assert sent(n.light(lost="A"), "B").labels[0].noise == (onward,)


def test_a_change_of_noise_alone_is_passed_on():
    n = noisy()
    n.tell("A", n.label("x", "ANB", "A1", noise=(2.0,)))
    for so_far in (4.0, 1.0):
        assert sent(n.next_step().tell("A", n.label("x", "ANB", "A1", noise=(so_far,))), "B").labels[0].noise == (
            so_far + 3,
        )


def test_a_node_without_regenerators_passes_the_noise_on():
    n = noisy(regenerators=())
    assert sent(n.tell("A", n.label("x", "ANB", "A1", noise=(9.0,))), "B").labels[0].noise == (12,)
    n.next_step().install(regenerators=(0,))
    assert n.table == table("A1>R0 R0>B5")
    assert sent(n.next_step().install(regenerators=()), "B").labels[0].noise == (12,)


@pytest.mark.parametrize(("to_come", "connected"), [((), "A1>B0"), ((0.5,), "A1>B0"), ((1.0,), "A1>R0 R0>B0")])
def test_the_tail_end_allows_for_the_noise_of_the_rest_of_the_working_route(to_come, connected):
    n = noisy()
    n.tell("A", n.label("x", "CAN", "A1", lands="B0", noise=(9.5,), handling=Handling(to_come=to_come)))
    assert n.table == table(connected)


@pytest.mark.parametrize("order", ["AB", "BA"])
def test_the_last_regenerator_goes_to_the_label_that_came_first(order):
    n = noisy(regenerators=(0,))
    labels = {"A": n.label("x", "ANB", "A1", 9, noise=(9.0,)), "B": n.label("y", "BNC", "B1", 3, noise=(9.0,))}
    for sender in order:
        n.tell(sender, labels[sender])
    assert n.table == table("B1>R0 R0>C5 A1>B5")


def test_a_lightpath_keeps_its_regenerator_through_a_restart_and_a_new_one_takes_an_idle_one():
    n = noisy(regenerators=(0, 1, 2))
    n.tell("B", n.label("y", "BNC", "B1", 3, noise=(9.0,)))
    n.tell("A", n.label("x", "ANB", "A1", 9, noise=(9.0,)))
    n.restart()
    n.wake()
    assert set(n.agent.memory().held) == set(ports("B5 C5 R0 R1"))
    n.next_step().tell("B", n.label("z", "BNC", "B2", noise=(9.0,)))
    assert n.table == table("A1>R1 R1>B5 B2>R2 R2>C6")


def test_a_lightpath_that_lands_and_one_that_passes_do_not_share_a_regenerator():
    n = noisy()
    n.tell("A", n.label("x", "ANB", "A1", noise=(9.0,)))
    n.next_step().tell("C", n.label("y", "ACN", "C1", lands="B0", noise=(9.0,), handling=Handling(to_come=(3.0,))))
    assert n.table == table("A1>R0 R0>B5 C1>R1 R1>B0")


@pytest.mark.parametrize(
    ("channels", "named", "connected"),
    [
        ("A2", (), "A2>B2"),
        ("A2", (3,), "A2>R0 R0>B3"),
        ("A2", (1,), "A2>R0 R0>B1"),
        ("A2", (7,), "A2>B2"),
        ("A7", (), "A7>R0 R0>B1"),
        ("A2 A3", (None, 2), "A2>R0 R0>B1 A3>R1 R1>B2"),
    ],
)
def test_a_lightpath_takes_the_planned_wavelength_or_else_its_own_and_is_regenerated_to_change(
    channels, named, connected
):
    n = continuous()
    effects = n.tell("A", n.label("x", "ANB", channels, handling=Handling(channels=named)))
    assert (n.table, sent(effects, "B").labels[0].noise) == (table(connected), ())


def test_two_detours_on_one_wavelength_cannot_both_keep_it():
    n = continuous()
    n.tell("A", n.label("x", "ANB", "A2"))
    n.tell("C", n.label("y", "CNB", "C2", ms=5))
    assert n.table == table("A2>B2 C2>R0 R0>B1")


def test_a_client_needs_no_regenerator_to_be_sent_or_received_on_any_wavelength():
    n = continuous()
    n.install(detours=(detour("x", "", "NBA", handling=Handling(channels=(3,))),))
    n.tell("A", n.label("y", "BAN", "A2", lands="y"))
    assert n.table == table("x>B3 A2>y")


@pytest.mark.parametrize("planned", [1, 3])
def test_a_detour_that_missed_its_planned_wavelength_moves_to_it_once_it_is_free(planned):
    n = continuous(regenerators=())
    other = n.label("other", "CNB", f"C{planned}")
    n.tell("C", other)
    n.tell("A", n.label("x", "ANB", "A2", 5, handling=Handling(channels=(planned,))))
    n.next_step().tell("C", other, n.label("dark", "CNB", ""))
    assert n.table == table(f"C{planned}>B{planned} A2>B2")
    n.confirm(sent(n.next_step().tell("C"), "B"))
    n.next_step().tell("C", n.label("dark", "CNB", ""))
    assert n.table == table(f"A2>B{planned}")


@pytest.mark.parametrize(("named", "out"), [(1, "B1"), (3, "B3"), (7, "B2"), (None, "B2")])
def test_a_detour_moves_if_the_plan_names_another_wavelength_that_is_to_be_had(named, out):
    n = continuous(regenerators=())
    n.tell("A", n.label("x", "ANB", "A1", handling=Handling(channels=(2,))))
    n.next_step().tell("A", n.label("x", "ANB", "A1", handling=Handling(channels=(named,))))
    assert n.table == table(f"A1>{out}")


def test_light_that_is_not_landed_takes_no_regenerator():
    n = noisy(regenerators=(0,))
    label = n.label("x", "CAN", "A1 A2", noise=(9.0, 9.0), handling=Handling(to_come=(3.0, 3.0)))
    n.tell("A", replace(label, lands=(port("x")._replace(name=""), port("B0"))))
    assert n.table == table("A2>R0 R0>B0")
