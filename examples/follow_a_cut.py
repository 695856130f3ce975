"""python examples/follow_a_cut.py: the same cut under three schemes, and which nodes had to switch."""

import asyncio

import backhoe


async def follow(scheme: str) -> None:
    events: list[backhoe.Event] = []
    async with backhoe.Lab("cost239", scheme, on_event=events.append) as lab:
        outcome = await lab.cut("London:Paris")
    switched = sorted({e.payload["node"] for e in events if e.topic.endswith("/switched")})
    print(f"{scheme}: {outcome.lost} lost in {outcome.recovery_ms:.0f} ms, ", end="")
    print(f"{outcome.messages.signalling} signalling messages, switched: {', '.join(switched)}")


for scheme in ("method1", "method3", "p-cycle"):
    asyncio.run(follow(scheme))
