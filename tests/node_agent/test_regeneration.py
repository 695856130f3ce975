"""When a node puts a detoured lightpath through a regenerator, and which wavelength it gives it."""

import pytest

from backhoe_wdm.model.messages import Setup
from backhoe_wdm.model.program import Handling
from tests.node_agent.bench import Bench, detour, neighbours, ports, table


def noisy(ahead=0.0, regenerators=(0, 1), **program):
    """Light may gather 10 of noise, and the links to B and C add 3."""
    links = neighbours(B={"noise": 3.0, "ahead": ahead}, C={"noise": 3.0})
    return Bench(neighbours=links, noise_limit=10.0, regenerators=regenerators, **program)


def continuous(pool=(1, 2, 3), regenerators=(0, 1)):
    return Bench(neighbours=neighbours(pool), continuous=True, regenerators=regenerators)


def planned(*channels):
    return Handling(channels=channels)


@pytest.mark.parametrize(
    ("so_far", "ahead", "connected", "onward"),
    [(7.0, 0, "A1>B5", 10), (7.5, 0, "A1>R0 R0>B5", 3), (6.0, 4.5, "A1>R0 R0>B5", 3), (0.0, 11, "A1>B5", 3)],
)
def test_light_is_regenerated_at_the_last_node_before_it_would_be_too_noisy(so_far, ahead, connected, onward):
    n = noisy(ahead)
    assert n.setup("x", "ANB", "A1", noise=(so_far,)).to("B").labels[0].noise == (onward,)
    assert n.table == table(connected)


def test_each_lightpath_has_its_own_noise_and_a_change_of_that_alone_is_passed_on():
    n = noisy()
    assert n.setup("x", "ANB", "A1 A2", noise=(2.0, 8.0)).to("B").labels[0].noise == (5, 3)
    assert n.table == table("A1>B5 A2>R0 R0>B6")
    assert n.setup("x", "ANB", "A1 A2", noise=(4.0, 8.0)).to("B").labels[0].noise == (7, 3)


@pytest.mark.parametrize(("noise", "onward"), [((), 3), ((4.0,), 7)])
def test_a_head_end_starts_from_the_noise_of_the_working_route(noise, onward):
    n = noisy(detours=(detour("x", "NA", "NBA", noise=noise),))
    assert n.light(lost="A").to("B").labels[0].noise == (onward,)


def test_a_node_without_regenerators_passes_the_noise_on_until_it_is_given_one():
    n = noisy(regenerators=())
    assert n.setup("x", "ANB", "A1", noise=(9.0,)).to("B").labels[0].noise == (12,)
    assert (n.install(regenerators=(0,)).to("B").labels[0].noise, n.table) == ((3,), table("A1>R0 R0>B5"))


@pytest.mark.parametrize(("to_come", "connected"), [((), "A1>B0"), ((0.5,), "A1>B0"), ((1.0,), "A1>R0 R0>B0")])
def test_the_tail_end_allows_for_the_noise_of_the_rest_of_the_working_route(to_come, connected):
    n = noisy()
    n.setup("x", "CAN", "A1", "B0", Handling(to_come=to_come), noise=(9.5,))
    assert n.table == table(connected)


def test_light_that_is_not_landed_takes_no_regenerator():
    n = noisy(regenerators=(0,))
    n.setup("x", "CAN", "A1 A2", "- B0", Handling(to_come=(3.0, 3.0)), noise=(9.0, 9.0))
    assert n.table == table("A2>R0 R0>B0")


def test_the_last_regenerator_goes_to_the_first_detour_and_to_the_next_once_its_light_is_gone():
    n = noisy(regenerators=(0,))
    n.setup("y", "BNC", "B1", noise=(9.0,))
    n.setup("x", "ANB", "A1", noise=(9.0,))
    release = n.release("y", "B1", lit=True).to("C")
    assert n.table == table("B1>R0 R0>C5 A1>B5")
    n.confirm(release)
    assert (n.table, n.agent.node.queued) == (table("A1>R0 R0>B5"), {})


def test_a_lightpath_keeps_its_regenerator_through_a_restart_and_a_new_one_takes_an_idle_one():
    n = noisy(regenerators=(0, 1, 2))
    n.setup("y", "BNC", "B1", noise=(9.0,))
    n.setup("x", "ANB", "A1", noise=(9.0,))
    n.restart()
    n.setup("z", "ACN", "C2", "B0", Handling(to_come=(3.0,)), noise=(9.0,))
    assert n.table == table("B1>R0 R0>C5 A1>R1 R1>B5 C2>R2 R2>B0")


@pytest.mark.parametrize(
    ("channels", "named", "connected"),
    [
        ("A2", (), "A2>B2"),
        ("A2", (3,), "A2>R0 R0>B3"),
        ("A2", (1,), "A2>R0 R0>B1"),
        ("A2", (7,), "A2>B2"),
        ("A7", (), "A7>R0 R0>B1"),
        ("A2 A3", (None, 2), "A2>R0 R0>B1 A3>R1 R1>B2"),
        ("A1 A2 A3", (), "A1>B1 A2>B2 A3>B3"),
        ("A1 A2 A3 A4", (), ""),
    ],
)
def test_a_lightpath_takes_the_planned_wavelength_or_else_its_own_and_is_regenerated_to_change(
    channels, named, connected
):
    n = continuous()
    assert n.setup("x", "ANB", channels, handling=planned(*named)).to("B").labels[0].noise == ()
    assert n.table == table(connected)


def test_two_detours_on_one_wavelength_cannot_both_keep_it():
    n = continuous((1, 300))
    n.setup("x", "ANB", "A300")
    n.setup("y", "CNB", "C300")
    assert n.table == table("A300>B300 C300>R0 R0>B1")


def test_a_client_needs_no_regenerator_to_be_sent_or_received_on_any_wavelength():
    n = continuous()
    n.install(detours=(detour("x", "", "NBA", handling=planned(3)),))
    n.setup("y", "BAN", "A2", "y")
    assert n.table == table("x>B3 A2>y")


@pytest.mark.parametrize("wavelength", [1, 3])
def test_a_detour_that_missed_its_planned_wavelength_moves_to_it_once_it_is_free(wavelength):
    n = continuous(regenerators=())
    n.setup("other", "CNB", f"C{wavelength}")
    n.setup("x", "ANB", "A2", handling=planned(wavelength))
    moved = n.confirm(n.release("other", f"C{wavelength}").to("B")).to("B")
    assert (moved.gives_up, n.table) == (ports("B2"), table(f"A2>B2 A2>B{wavelength}"))
    n.confirm(moved)
    assert n.table == table(f"A2>B{wavelength}")


@pytest.mark.parametrize(("named", "out"), [(1, "B1"), (3, "B3"), (7, "B2"), (None, "B2")])
def test_a_detour_moves_if_the_plan_names_another_wavelength_that_is_to_be_had(named, out):
    n = continuous(regenerators=())
    n.setup("x", "ANB", "A1", handling=planned(2))
    assert n.setup("x", "ANB", "A1", handling=planned(named)).to("B").labels[0].ports == ports(out)


@pytest.mark.parametrize(("size", "names"), [(2, "xy"), (3, "xzy")])
def test_detours_that_each_hold_the_next_ones_planned_wavelength_do_not_wait_for_ever(size, names):
    n, ring = continuous(range(size), regenerators=()), {at: (at + 1) % size for at in range(size)}
    for held in ring:
        n.setup(names[held], "ANB", f"A{held}")
    said = [n.setup(names[at], "ANB", f"A{at}", handling=planned(wanted)).to("B") for at, wanted in ring.items()]
    assert [setup.gives_up for setup in said] == [()] * (size - 1) + [ports(f"B{size - 1}")]
    for setup in said:
        said += n.confirm(setup).of(Setup) if setup.gives_up else ()
    assert n.table == table(" ".join(f"A{held}>B{wanted}" for held, wanted in ring.items()))


def test_a_detour_keeps_its_wavelength_while_it_waits_for_one_that_does_not_wait_for_it():
    n = continuous(regenerators=())
    for held in (1, 2, 3):
        n.setup(held, "ANB", f"A{held}")
    n.setup(2, "ANB", "A2", handling=planned(3))
    assert not n.setup(1, "ANB", "A1", handling=planned(2)).to("B").gives_up


def test_lightpaths_of_one_detour_swap_wavelengths_only_after_a_confirmed_release():
    n = continuous(regenerators=())
    n.setup("x", "ANB", "A1 A2", "p q")
    said = n.setup("x", "ANB", "A1 A2", "p q", planned(2, 1)).to("B")
    assert (said.gives_up, n.table) == (ports("B1 B2"), {})
    n.confirm(said)
    assert n.table == table("A1>B2 A2>B1")


@pytest.mark.parametrize(("third", "gives_up"), [(3, ""), (4, "B1 B2"), (7, "")])
def test_it_lets_go_to_swap_only_if_all_that_it_wants_is_to_be_had(third, gives_up):
    n = continuous((1, 2, 3, 4), regenerators=())
    n.setup("other", "CNB", "C3")
    n.setup("x", "ANB", "A1 A2", "p q")
    assert n.setup("x", "ANB", "A1 A2", "p q", planned(2, third)).to("B").gives_up == ports(gives_up)
