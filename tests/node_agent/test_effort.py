"""A node can carry hundreds of detours, and a sweep gives it millions of messages. So a message must not make it go
through them all. Effort is counted in calls of the agent's functions, which no load on the machine can change."""

import sys
from pathlib import Path

import pytest

from backhoe_agent import agent
from backhoe_wdm.model.program import Handling
from tests.node_agent.bench import Bench, detour, neighbours, walk

SOURCE = Path(agent.__file__).parent
SPLICES = Handling(splice=True)


def calls(action):
    counted = []
    sys.setprofile(lambda frame, event, _: event == "call" and counted.append(frame.f_code))
    try:
        action()
    finally:
        sys.setprofile(None)
    return sum(Path(code.co_filename).parent == SOURCE and not code.co_name.startswith("<") for code in counted)


def busy(detours, beyond, **label):
    """A node with so many detours from A, which also heads one and lands one."""
    links = neighbours(pool=range(5, 50), C={"bypasses": (walk("NBC"),)})
    n = Bench("B0>far", neighbours=links, detours=(detour("own", "", "NAD"),))
    n.tell("B", n.label("ending", "DBN", "B1"))
    labels = [n.label(f"{at:02}", "DAN" + beyond, f"A{at}", lands=f"c{at}", **label) for at in range(detours)]
    n.tell("A", *labels)
    return n, labels


@pytest.mark.parametrize("label", [{}, {"skipped": "BD", "handling": SPLICES}], ids=["plain", "splicing"])
def test_one_more_detour_on_a_fibre_takes_no_more_effort_if_many_are_there(label):
    def effort(detours):
        n, labels = busy(detours, "B", **label)
        return calls(lambda: n.tell("A", *labels, n.label("new", "DANB", "A99", ms=5, **label)))

    assert effort(30) == effort(2)


@pytest.mark.parametrize("label", [{}, {"skipped": "BD DE", "handling": SPLICES}], ids=["plain", "spliced"])
@pytest.mark.parametrize("message", ["set-up", "release", "repeat"])
def test_a_message_takes_no_effort_for_the_detours_on_other_fibres(message, label):
    def effort(detours):
        n, _ = busy(detours, "B", **label)
        n.tell("B", n.label("ending", "DBN", "B1"), other := n.label("other", "DBNC", "B2", **label))
        said = {"set-up": [other, n.label("new", "DBNC", "B3", 5, **label)], "release": [], "repeat": [other]}[message]
        return calls(lambda: n.tell("B", n.label("ending", "DBN", "B1"), *said))

    assert effort(30) == effort(2)


def test_a_list_that_says_nothing_new_takes_no_effort_even_where_detours_share_regenerators():
    def effort(detours):
        n = Bench(neighbours=neighbours(pool=range(5, 50)), regenerators=(0,))
        labels = [n.label(str(at), "ANB", f"A{at}") for at in range(detours)]
        n.tell("A", *labels)
        return calls(lambda: n.tell("A", *labels))

    assert effort(30) == effort(2)
