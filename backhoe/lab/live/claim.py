"""Takes a lab's name, on a shared broker and among this user's labs, so that no two have the same."""

import contextlib
import secrets
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack
from dataclasses import replace

from backhoe.lab.live.finding import project_logins
from backhoe.lab.live.logins import HARNESS, Logins
from backhoe.lab.live.records import Record, Taken
from backhoe_wdm.errors import BadInput, Unreachable
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import Bus, Will

ANSWER_SECONDS = 2.0


@contextlib.contextmanager
def hold_name(lab: str) -> Iterator[Record]:
    """Give the record by which this user's commands find the lab. Raises `BadInput` if a running lab has the name."""
    record = Record.of_lab(lab)
    try:
        record.hold()
    except Taken:
        raise _in_use(lab, record.read()) from None
    try:
        yield record
    finally:
        record.release()


async def refuse_to_hide(lab: str, broker: Broker | None = None) -> None:
    """Raise `BadInput` if the project's folder leads to a running broker of this name, other than `broker`.

    That is a Compose stack or a `backhoe broker`. A new lab of its name would be found in its place.
    """
    try:
        logins = Logins.read(path) if (path := project_logins(lab)) else None
    except BadInput:  # then no command finds that lab anyway
        return
    if logins and HARNESS in logins.passwords and not (broker and broker.is_at(logins.broker)):
        # One that lets anyone in is some other broker, which has had the port since. It is sent no password.
        harness = replace(logins.broker, username=HARNESS, password=logins.passwords[HARNESS])
        if not await _lets_in(logins.broker, lab) and await _lets_in(harness, lab):
            raise _in_use(lab, logins.broker)


async def _lets_in(broker: Broker, lab: str) -> bool:
    with contextlib.suppress(Unreachable):
        async with Bus.connect(broker, lab):
            return True
    return False


def _in_use(lab: str, broker: Broker | None) -> BadInput:
    where = f"running on {broker}" if broker else "starting"
    return BadInput(f'a lab "{lab}" is already {where}. Choose another name with --lab.')


async def take_name(stack: AsyncExitStack, broker: Broker, name: str | None) -> str:
    """Check the broker, claim a name until `stack` closes, and clear what an earlier lab left under it.

    Without a `name` it is `lab`, or a made-up name if that is in use. Returns the name. Raises `BadInput` if the
    name that was asked for is in use, and `Unreachable` if the broker is away or lacks something that a lab needs.
    """
    wanted, attempt = name or topics.DEFAULT_LAB, AsyncExitStack()
    async with Bus.connect(broker, wanted) as bus:
        await bus.check_broker(topics.PLANT_CHECK)
    if await attempt.enter_async_context(_claim(broker, wanted)):
        await stack.enter_async_context(attempt)
        await _clear(broker, wanted)
        return wanted
    await attempt.aclose()
    if name:
        raise _in_use(name, broker)
    name = f"{topics.DEFAULT_LAB}-{secrets.token_hex(3)}"
    stack.push_async_callback(_tidy, broker, name)
    return name


@contextlib.asynccontextmanager
async def _claim(broker: Broker, lab: str) -> AsyncIterator[bool]:
    """Gives whether the name is free. The broker orders claims, so of two made at once, one is first."""
    own = f"claim/{secrets.token_hex(6)}"
    async with AsyncExitStack() as stack:
        connection = Bus.connect(broker, lab, Will(own, None))
        bus = await connection.__aenter__()
        stack.push_async_callback(_release, connection)
        await bus.subscribe([topics.PLANT_STATUS, "claim/+"])
        bus.publish(own, {"lab": lab}, retain=True)
        await bus.flush()  # so that a busy broker's delay does not count as silence
        yield await _is_free(bus, own, broker)


async def _release(connection: contextlib.AbstractAsyncContextManager[Bus]) -> None:
    with contextlib.suppress(Unreachable):  # the broker may have restarted since
        await connection.__aexit__(None, None, None)


async def _is_free(bus: Bus, own: str, broker: Broker) -> bool:
    echoed = plant_listed = False
    async for topic, payload, retained in bus.deliveries(ANSWER_SECONDS):
        if topic == own:
            if not plant_listed:
                return True
            echoed = True
            bus.publish(topics.ROLL_CALL, {})  # a broker that crashed may list a plant that is gone
        elif topic != topics.PLANT_STATUS:
            if payload and not echoed:
                return False
        elif b"true" in payload:
            if not retained:
                return False
            plant_listed = True
    if not echoed:
        raise Unreachable(f"the broker at {broker} passes no messages. May this user publish under backhoe/?")
    return True


async def _clear(broker: Broker, lab: str) -> None:
    nodes = [topic(topics.ANY) for topic in (topics.table, topics.status, topics.program)]
    async with Bus.connect(broker, lab) as bus:
        await bus.clear([*nodes, "controller/+", "plant/+", topics.NETWORK, topics.PLAN], "cleared")


async def _tidy(broker: Broker, lab: str) -> None:
    with contextlib.suppress(Unreachable):
        await _clear(broker, lab)
