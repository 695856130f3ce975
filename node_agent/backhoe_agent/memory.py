"""What a node stores beside its cross-connects, and how an agent that restarts takes it up."""

from dataclasses import replace
from typing import get_args

from backhoe_agent.adjacency import Adjacencies, Session
from backhoe_agent.departures import NONE
from backhoe_agent.knowledge import IGNORANT, Knowledge
from backhoe_agent.rules import IndexedProgram
from backhoe_agent.settings import BLANK, Settings
from backhoe_wdm.model.messages import Memory, Release, StoredFibre
from backhoe_wdm.model.ports import Port, Table
from backhoe_wdm.model.program import SetupPlane


def held_channels(settings: Settings, adjacencies: Adjacencies) -> tuple[Port, ...]:
    """The spare channels and regenerators that carry a detour, and channels not yet confirmed to be free."""
    held = {*settings.regenerators.values()}
    for link, going in settings.departures.items():
        held.update(going.feeds)
        if going.releases:
            held.update([port for port, one in going.releases.items() if not adjacencies.is_confirmed(link, one)])
    return (*sorted(held),)


def store(knowledge: Knowledge, adjacencies: Adjacencies, settings: Settings) -> Memory:
    """Return what an agent in this state would need after a restart."""
    leaving = []
    for link, going in settings.departures.items():
        owed = tuple(pair for pair in going.releases.items() if not adjacencies.is_confirmed(link, pair[1]))
        leaving.append(StoredFibre(link, going.labels, tuple(going.holdings.items()), owed))
    return Memory(
        knowledge.seen,
        knowledge.heard,
        knowledge.lingering,
        knowledge.lit,
        tuple(said for said in adjacencies.arriving.values() if said.labels),
        tuple(leaving),
        tuple(adjacencies.sent.items()),
        tuple(settings.regenerators.items()),
        held_channels(settings, adjacencies),
        settings.landed,
    )


def recall(fabric: Table, memory: Memory) -> tuple[Knowledge, Adjacencies, Settings]:
    """The inverse of `store`, given the cross-connects that stand."""
    departures = {
        link: replace(NONE, served=None, labels=labels, holdings=dict(holdings), releases=dict(releases))
        for link, labels, holdings, releases in memory.leaving
    }
    return (
        Knowledge(memory.seen, memory.heard, memory.lit, memory.lingering),
        Adjacencies(arriving={(said.link, said.plane): said for said in memory.arriving}, sent=dict(memory.sequences)),
        replace(BLANK, home=fabric, departures=departures, regenerators=dict(memory.regenerators)),
    )


def make_do(fabric: Table, rules: IndexedProgram, step: int) -> tuple[Knowledge, Adjacencies, Settings]:
    """As `recall`, where the memory is lost too.

    Any neighbour may still hold labels from this node. So each is sent a list on both planes, and the spare channels
    that are lit are not used again until it has answered.
    """
    sent: dict[Session, int] = {(link, plane): 0 for link in rules.pools for plane in get_args(SetupPlane)}
    departures = {
        link: replace(NONE, served=None, releases=dict.fromkeys(lit, Release("inband", step, 1, 0.0)))
        for link, pool in rules.pools.items()
        if (lit := [port for port in pool if port in fabric])
    }
    return IGNORANT, Adjacencies(sent=sent), replace(BLANK, home=fabric, departures=departures)
