"""A node can carry hundreds of detours, and a sweep gives it millions of messages. So a message must not make it go
through them all. Effort is counted in the lines of the agent that run, which no load on the machine can change."""

import sys
from pathlib import Path

import pytest

from backhoe_agent import agent
from backhoe_wdm.model.messages import Confirmation, Release, Setup
from tests.node_agent.bench import PLAIN, SPLICES, TIMING, WAITS, Bench, detour, label, neighbours, ports, walk

SOURCE = str(Path(agent.__file__).parent)


def lines_run(action):
    counted, tracing = [], sys.gettrace()

    def count(frame, event, _):
        counted.append(event)
        return count if frame.f_code.co_filename.startswith(SOURCE) else None

    sys.settrace(count)
    try:
        action()
    finally:
        sys.settrace(tracing)
    return counted.count("line")


@pytest.mark.parametrize(("handling", "skipped"), [(PLAIN, ""), (SPLICES, "BD DE")], ids=["plain", "spliced"])
@pytest.mark.parametrize("program", [{"timing": TIMING}, {"timing": WAITS, "inventory": True, "noise_limit": 9.0}])
def test_one_more_detour_takes_no_more_effort_when_many_are_there(handling, skipped, program):
    def effort(detours):
        links = neighbours(pool=range(5, 50), C={"bypasses": (walk("NBC"),)})
        n = Bench("B0>far", neighbours=links, detours=(detour("own", "", "NAD"),), **program)
        n.setup("ending", "DBN", "B1")
        labels = [(label("DANB", f"A{at}", f"c{at}", handling, skipped=skipped),) for at in range(detours + 1)]
        *others, setup = (n.message(Setup, "A", str(at), one) for at, one in enumerate(labels))
        for other in others:
            n.agent.handle(n.now, other)
        release = n.message(Release, "A", setup.detour, ports(f"A{detours}"), True)
        life = setup, setup, release, n.message(Confirmation, "B", setup.detour, 10**20)
        return [lines_run(lambda message=message: n.agent.handle(n.now, message)) for message in life]

    assert effort(30) == effort(2)
