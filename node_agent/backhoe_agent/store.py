"""Writes a node's state to its store, and takes it up again after a restart."""

from collections.abc import Mapping
from typing import TypeVar

from backhoe_agent.node import Node
from backhoe_wdm.model.link_reports import lit_fibres, with_reports
from backhoe_wdm.model.memory import Departure, Knowledge, Memory, Passage, Retired

T = TypeVar("T")


def stored(node: Node, since: Node | None = None) -> Memory:
    """Return what the node stores, or only what has changed `since` an earlier copy of it."""
    passages = _changed(node.passages, since.passages if since else {})
    settings = _changed(node.switch.settings, since.switch.settings if since else {})
    knowledge = _knowledge(node)
    return Memory(
        passages,
        {owner: tuple(table.items()) if table else None for owner, table in settings.items()},
        None if since and knowledge == _knowledge(since) else knowledge,
    )


def recall(node: Node, memory: Memory) -> None:
    """Give a new node the state that was stored."""
    node.passages = {name: passage for name, passage in memory.passages.items() if passage}
    said = [one.sequence for passage in node.passages.values() for one in passage.departures.values()]
    node.sequence = max(said, default=0)
    node.taken = set(memory.held)
    node.heading = {name: passage.taps for name, passage in node.passages.items() if passage.taps is not None}
    for owner, table in memory.settings.items():
        node.switch.set(owner, dict(table or ()))
    if known := memory.knowledge:
        node.faults, reports, node.cuts, node.waiting, timers, marks, node.recovery_time, node.switch.busy_until = known
        node.reports, node.timers, node.marks = with_reports({}, reports), dict(timers), dict(marks)
        node.own_cuts = {link: since for link, since in node.cuts.items() if link in node.rules.neighbours}
        node.lit = lit_fibres(node.reports)


def make_do(node: Node) -> None:
    """The store is lost too. Any neighbour may still hold detours from this node, so all of them are released."""
    departures = {}
    for link in node.rules.neighbours:
        departures[link] = Departure("inband", (), (), (Retired(node.rules.pools[link], (), (), 0),))
        node.taken.update(node.rules.pools[link])
    node.passages[""] = Passage("", {}, departures, {})


def _knowledge(node: Node) -> Knowledge:
    reports = tuple(report for said in node.reports.values() for report in said)
    timers, marks = tuple(node.timers.items()), tuple(node.marks.items())
    faults, cuts, waiting = dict(node.faults), dict(node.cuts), dict(node.waiting)
    return Knowledge(faults, reports, cuts, waiting, timers, marks, node.recovery_time, node.switch.busy_until)


def _changed(now: Mapping[str, T], before: Mapping[str, T]) -> dict[str, T | None]:
    gone: dict[str, T | None] = dict.fromkeys(key for key in before if key not in now)
    return gone | {key: value for key, value in now.items() if before.get(key) is not value}
