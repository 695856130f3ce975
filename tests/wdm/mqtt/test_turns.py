"""Many roles with work at once leave the event loop time for its other duties."""

import asyncio
import time

from backhoe_wdm.mqtt import turns


async def test_the_loop_keeps_turning_while_many_roles_work_and_they_keep_their_order(monkeypatch):
    monkeypatch.setattr(turns, "SLICE_SECONDS", 0.002)
    shared, happened = turns.Turns.here(), []

    async def role(number):
        await shared.wait()
        time.sleep(0.001)
        happened.append(number)

    roles = asyncio.gather(*map(role, range(30)))
    while not roles.done():
        happened.append("|")
        await asyncio.sleep(0)
    assert [number for number in happened if number != "|"] == list(range(30))
    assert "xxxx" not in "".join("|" if number == "|" else "x" for number in happened)
