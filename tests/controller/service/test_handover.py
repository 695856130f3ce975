"""The checkpoint that a controller leaves in the retained plan."""

from pathlib import Path

from backhoe.controller.plan.document import plan_from_document
from backhoe.controller.service.shell import Handover
from backhoe.lab.observe.event_log import read_log
from backhoe.wdm.mqtt import topics, wire

RELEASE_LOG = Path(__file__).parents[2] / "release" / "0.1.0" / "live.jsonl"


def test_the_releases_form_and_the_short_one_give_the_same_numbers():
    document = next(event.payload for event in read_log(RELEASE_LOG) if event.topic == topics.PLAN)
    plan, released = plan_from_document(document), wire.load(Handover, document["checkpoint"])
    short = Handover(released.run, released.version, released.pools, tuple(n for _, n in sorted(released.fixed)))
    assert released.fixed and short.numbering(plan) == released.numbering(plan)
