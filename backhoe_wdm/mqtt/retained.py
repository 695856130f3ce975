"""Reads what a broker retains for a lab."""

import contextlib
from collections.abc import Iterator, Sequence

from backhoe_wdm.errors import Unreachable
from backhoe_wdm.mqtt import wire
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import CONNECT_SECONDS, Bus
from backhoe_wdm.mqtt.client import PATIENT_SECONDS
from backhoe_wdm.mqtt.wire import Json, MalformedPayload

SILENCE_SECONDS = 1.0


async def read_retained(
    broker: Broker, lab: str, filters: Sequence[str], last: str, *, patient: bool = False
) -> dict[str, Json]:
    """Return the retained payloads of `filters` and of the topic `last`, by topic.

    MQTT does not say when all have come. So `last`, which every lab retains, is asked for last and marks the end.
    Raises `Unreachable` if the broker does not have it. Be `patient` with a broker that is known to be there.
    """
    found, silent_rounds = {}, 0
    async with Bus.connect(broker, lab, seconds=PATIENT_SECONDS if patient else CONNECT_SECONDS) as bus:
        if filters:
            await bus.subscribe(filters)
        # A busy broker can be quiet for a while. One that answers a subscription in between has nothing more.
        while silent_rounds < 2:
            await bus.subscribe([last])
            silent_rounds += 1
            async for topic, payload, retained in bus.deliveries(SILENCE_SECONDS):
                if retained and topic not in found:
                    silent_rounds = 1
                with contextlib.suppress(MalformedPayload):
                    found[topic] = wire.parse(payload)
                if topic == last and retained:
                    return found
    raise Unreachable(f'no lab "{lab}" is running on {broker}.')


@contextlib.contextmanager
def making_sense(lab: str) -> Iterator[None]:
    """Turn the errors of using a malformed retained payload into `Unreachable`.

    Any client of an open broker can replace a retained message.
    """
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError):
        cause = "holds a retained message that is not Backhoe's. Restart its plant, and the roles will replace it"
        raise Unreachable(f'lab "{lab}" {cause}.') from None
