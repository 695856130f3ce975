"""Uses every public name of the release, with its arguments in their order, and prints what it found as JSON."""

import asyncio
import json
import sys
from pathlib import Path

import networkx

import backhoe
from backhoe import drawing, formats

scratch, virtual = Path(sys.argv[1]), sys.argv[2] == "virtual"
timing = backhoe.Timing(1.0, 4.9, 0.2, 7.0, 3.0)
design = {"options": {"prune": True}, "demands": "random:4", "seed": 2, "channel_rate": None}
found = {}


async def labs():
    events = []
    more = {"timing": timing, "signalling": True, "virtual": virtual, "broker": None, "name": None}
    async with backhoe.Lab("network.yaml", "method3", **design, **more, on_event=events.append) as lab:
        outcome = await lab.cut("Basel:Zürich", "link:Luzern-Bern")
        assert isinstance(outcome, backhoe.Outcome) and isinstance(events[0], backhoe.Event)
        found["cut"] = [outcome.passed, outcome.restored, outcome.lost, outcome.messages.signalling, outcome.down]
        found["repair"] = (await lab.repair("Basel:Zürich")).to_json() | {"step": None}
        state = await lab.state()
        found["state"] = [state.ready, state.settled, state.cuts, state.down, state.signalling, state.interference]
        found["state"] += [state.offline, state.controller_offline, state.outcome["lost"], lab.name]
        table = (await lab.tables())["Bern"]
        found["table"] = sorted([out.name, out.channel, fed.name, fed.channel] for out, fed in table.items())
        await lab.set_signalling(False)
        await lab.interfere(drop=0.5, repeat=0.1, reorder=0.1, delay_ms=1, seed=1)
        await lab.stop_role("Chur")
        found["offline"] = (await lab.state()).offline
        await lab.start_role("Chur")
        if not virtual:
            async with backhoe.Lab.attach(lab.broker, lab.name, on_event=None) as other:
                assert (await other.repair()).down == ()
        await lab.reset()
        assert any(e.topic == "plant/outcome" and e.payload["action"] == "cut" and not e.retained for e in events)

    lab = await backhoe.Lab("network.yaml", scheme="own_scheme.py", options={"by": "reacting"}, virtual=True)
    added = await lab.add("Basel", "Chur", 2, one_way=False)
    found["online"] = [added.connections, (await lab.remove(added.demand)).connections]
    found["reacting"] = (await lab.cut("Basel:Zürich")).reprovisioning
    try:
        await lab.cut("Basel:Paris")
    except backhoe.BadInput as error:
        found["refused"] = isinstance(error, backhoe.BackhoeError) and issubclass(
            backhoe.Unreachable, backhoe.BackhoeError
        )
    await lab.close()


def studies():
    where = {"workers": 1, "scheduler": None}
    swept = backhoe.sweep(
        "network.yaml", "method3", "double", **design, sample=20, timing=timing, signalling=True, **where
    )
    spread = swept.spread("recovery_ms")
    found["sweep"] = [swept.cases, swept.survivable, swept.survived, swept.failed, spread.mean, spread.max]
    found["graph"] = backhoe.sweep(networkx.cycle_graph(4), "p-cycle", **where).survived
    for by in ("detours", "pairs", "shared", "cycles", "covers"):
        found[by] = backhoe.sweep("network.yaml", "own_scheme.py", "double", options={"by": by}, **where).to_json()
    losses = backhoe.explain("network.yaml", "none", ["Basel:Zürich"], together=False, timing=timing, signalling=True)
    found["explain"] = [loss.to_json() for loss in losses]
    hazard = {"budget_ms": 40, "cuts_per_1000km": 3, "repair_hours": 10}
    compared = backhoe.compare(
        "network.yaml", ["method3", "dedicated"], **design, sample=None, timing=timing, **hazard, **where
    )
    frame = backhoe.dataframe(compared)[["scheme", "redundancy", "double_survived", "downtime_mean_minutes"]]
    found["compare"] = [frame.values.tolist(), len(backhoe.dataframe(compared, "worst_cuts"))]
    sizes = {"channels": 4, "requests": 100, "warmup": 10, "one_way": False, "cut_rate": 0.5, "repair_time": 0.2}
    offered = backhoe.traffic("network.yaml", "dedicated", [6], **sizes, options={}, seed=1, **where)
    found["traffic"] = [
        offered.loads[0].blocking,
        offered.loads[0].cuts.lost,
        backhoe.dataframe(offered)["load"].tolist(),
    ]


def files():
    reading = formats.read_network("network.yaml")
    network = formats.load_network("network.yaml")
    found["reading"] = [reading.network == network, reading.format, reading.notes, reading.warnings]
    demands = formats.load_demands(network, "network", channel_rate=None)
    found["demands"] = [[d.source, d.target, d.channels, d.one_way] for d in demands]
    assert (
        formats.read_demands(network, "network").demands == demands
        and not formats.read_demands(network, "mesh").warnings
    )
    plan = formats.load_plan("plans/method1.json")
    assert formats.read_plan("plans/method1.json").plan == plan and not formats.read_plan("plans/method1.json").warnings
    found["plan"] = [
        dict(plan.backups),
        sorted(plan.pool.items()),
        plan.signalling,
        plan.splice,
        plan.prune,
        plan.scheme,
    ]
    formats.save_network(network, scratch / "network.graphml")
    formats.save_plan(plan, scratch / "plan.yaml")
    drawing.save_map(network, scratch / "map.svg")
    found["saved"] = sorted(path.name for path in scratch.iterdir())


asyncio.run(labs())
studies()
files()
print(json.dumps(found))
