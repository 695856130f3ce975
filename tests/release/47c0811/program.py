"""Uses what this release added to the public names. It asserts only what its manual promised of any later one."""

import asyncio
import sys
from pathlib import Path

import backhoe
from backhoe import drawing, formats

scratch, virtual = Path(sys.argv[1]), sys.argv[2] == "virtual"
light = {"optics": "estimate", "mode": "200G", "required_db": None, "conversion": "free", "regenerators": None}


async def labs():
    times = {"timing": "timing.yaml", "signal_ms": 1}
    async with backhoe.Lab("network.yaml", "method3", **light, **times, virtual=virtual) as lab:
        outcome = await lab.cut("fibre:Basel:Zürich")
        assert outcome.passed and outcome.dark_fibres and outcome.margin_db > 0
        assert 0 < outcome.phases.switching < outcome.recovery_ms
        outcome = await lab.cut("node:Chur")
        assert outcome.lost > outcome.avoidable == len(outcome.avoidable_connections)
        assert (await lab.repair()).to_json()["lost"] == 0


def studies():
    checked = {"strict": True, "workers": 1, "resume": scratch / "sweep.json"}
    swept = backhoe.sweep("network.yaml", "dedicated", "span", **light, timing="mems", setup="pipelined", **checked)
    assert swept.passed and not swept.objections and not swept.failed and swept.to_json()["strict_count"] == 0
    assert swept.spread("recovery_ms").max >= swept.spread("recovery_ms").mean > 0
    swept = backhoe.sweep("plans/none.json", None, "disc", radius=5, workers=1)
    assert not swept.passed and backhoe.explain("plans/none.json", None, swept.failed[0])
    assert f"{swept.spread('recovery_ms').max:.1f}"
    asked = {"require": {"availability": 0.99, "recovery_ms": 50}, "prices": {"port": 250}, "states": 4, "sample": 10}
    compared = backhoe.compare("network.yaml", ["dedicated"], **asked, vary={"switch_ms": [1, 20]}, workers=1)
    assert compared.recommended == "dedicated" and len(backhoe.dataframe(compared, "varied")) == 2


def files():
    plan = formats.load_plan("plans/regenerated.json")
    drawing.save_disaster_map(plan, 5, scratch / "disasters.svg", timing=backhoe.Timing(setup="pipelined"), workers=1)
    for name in ("network.xlsx", "network.geojson"):
        formats.save_network(formats.load_network(name), scratch / name)


asyncio.run(labs())
studies()
files()
