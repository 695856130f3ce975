"""The rows of a sequence diagram, against the outcome of the same run."""

from dataclasses import asdict

from backhoe import Lab
from backhoe.report.sequence import sequence, sequence_diagram


async def test_one_fibre_in_fibre_shows_the_defect_each_flood_once_and_the_phases():
    events = []
    async with Lab("cost239", "restoration", virtual=True, control_network="in-fibre", on_event=events.append) as lab:
        outcome = await lab.cut("fibre:London:Paris")
    rows = sequence(events)
    assert [(row.kind, row.at) for row in rows if row.kind in ("loss", "defect")] == [
        ("loss", "Paris"),
        ("defect", "London"),
    ]
    floods = [row for row in rows if " floods: " in row.text]
    copies = [event for event in events if event.payload.get("type") == "notice"]
    assert len(floods) == 2 * 11  # each end's notice, at each node
    assert sum(len(row.to) for row in floods) == len(copies)
    assert dict(next(row.phases for row in rows if row.phases)) == asdict(outcome.phases)
    assert f"switching {outcome.phases.switching:.2f}".encode() in sequence_diagram(events, "", "svg")


async def test_each_step_has_its_outages_as_bars_with_its_cuts_and_repairs():
    events = []
    async with Lab("cost239", "none", virtual=True, on_event=events.append) as lab:
        await lab.cut("London:Paris")
        outcome = await lab.play([{"cut": "Zurich:Milan"}, {"repair": "London:Paris", "after_ms": 40}])
    rows = sequence(events)
    first, still_dark, earlier = (row for row in rows if row.kind == "outage")
    assert (first.label, first.text, first.bars) == ("c1", "still dark", ((0, None, 1),))
    assert earlier.bars[0][:2] == (outcome.outages[0].from_ms, outcome.outages[0].to_ms)
    assert earlier.text.endswith("from an earlier step") and still_dark.bars[0].to_ms is None
    assert [(cue.kind, cue.ms) for cue in earlier.cues] == [("cut", 0), ("repair", 40)]
    assert [row.text for row in rows if row.kind == "cue"] == ["cut Zurich:Milan", "repair London:Paris"]
    assert b"from an earlier step" in sequence_diagram(events, "", "svg")
