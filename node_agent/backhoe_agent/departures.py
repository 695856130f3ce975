"""The detours that leave on one fibre: their channels, their cross-connects and the labels for the next node."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from backhoe_agent.detours import Hop, newest
from backhoe_agent.pools import Choices, Claim, Holdings, share_out
from backhoe_agent.regeneration import regenerate, wanted_channels
from backhoe_agent.rules import IndexedProgram
from backhoe_wdm.model.messages import Label, Release
from backhoe_wdm.model.ports import Port, Table
from backhoe_wdm.model.program import SetupPlane

Cause = tuple[Iterable[Port], int, float, float]
"""Outputs; the step and the time at which the reason to switch them arose; and the time at which that is done."""

INSTANT = 1e-6
"""Even where every time is set to zero, an effect comes this long after its cause."""

Turn = tuple[int, float, Claim, int]
"""A place in the queue for channels: when the label came, its claim, and how many channels it wants."""


@dataclass(slots=True)
class Departures:
    """What leaves on one fibre."""

    hops: list[Hop]
    holdings: Holdings
    feeds: Table  # the input of each channel held
    causes: list[Cause]
    labels: tuple[Label, ...]
    news: dict[SetupPlane, int]  # set-ups and releases, against the departures before these
    releases: dict[Port, Release]  # channels given up in this step, or not yet confirmed to be free
    regenerated: list[tuple[int, float, Port]]  # the outputs that need a regenerator, each with its label's time
    waiting: bool  # some detour's channels have yet to be confirmed free
    served: Turn | None  # the last in the queue; None if no newcomer may simply join it
    names: set[str]  # the detours that are here, or held channels here when the step began

    def copy(self) -> "Departures":
        """The same departures, to which more can be added."""
        return Departures(
            self.hops.copy(),
            self.holdings.copy(),
            self.feeds.copy(),
            self.causes.copy(),
            self.labels,
            self.news,
            self.releases,
            self.regenerated,
            self.waiting,
            self.served,
            self.names.copy(),
        )


_FRONT: Turn = (0, 0.0, ("", 0), 0)
NONE = Departures([], {}, {}, [], (), {}, {}, [], False, _FRONT, set())


class Handshake(Protocol):
    """How the next node is told of a release, and whether it has answered."""

    def release(self, link: str, label: Label) -> Release:
        """The release of the channels that this outgoing label had."""

    def is_confirmed(self, link: str, release: Release) -> bool:
        """Whether the next node has answered it."""


def depart(
    hops: list[Hop],
    link: str,
    rules: IndexedProgram,
    before: Departures,
    last: Departures,
    step: int,
    handshake: Handshake,
) -> Departures:
    """Return what leaves on `link` now. `before` is what left when the step began, and `last` what left until now."""
    pool, tuned = rules.pools[link], _UNTUNED
    claims, wanting = _claims(hops)
    # First come, in modelled time, is first served.
    queue = sorted([(hop[0].step, hop[0].ms, claim, len(hop[1])) for claim, hop in wanting.items()])
    if rules.program.continuous:
        tuned = {claim: wanted_channels(hop) for claim, hop in wanting.items()}
    held = _still_tuned(before.holdings, pool, wanting) if tuned else before.holdings
    holdings = share_out(pool, held, before.releases, queue, tuned)
    releases = _releases(link, holdings, before, last, handshake) if before.holdings or last.releases else {}
    earlier = {(label.detour, label.walk.links, label.hop): label for label in last.labels} if last.labels else {}

    timing, neighbour = rules.timing, rules.neighbours[link]
    labels: dict[tuple[str, tuple[str, ...], int], Label] = {}
    feeds: Table = {}
    causes: list[Cause] = []
    regenerated: list[tuple[int, float, Port]] = []
    news: dict[SetupPlane, int] = {}
    waiting = False
    for claim, hop in zip(claims, hops, strict=True):
        label, sources, _, switch_ms = hop
        plane, key = label.handling.plane, (label.detour, label.walk.links, label.hop + 1)
        ports = holdings.get(claim, ()) if wanting.get(claim) is hop else ()
        handle_ms, free_ms = rules.handling_ms[plane], 0.0
        start = label.ms if label.step == step else timing.detect_ms
        if releases and (owed := [releases[port] for port in ports if port in releases]):
            if all(handshake.is_confirmed(link, release) for release in owed):
                free_ms = max(_free_ms(release, neighbour.delay_ms, rules, step) for release in owed)
                start = max(start, free_ms)
            else:
                # Lit now, the channel would run into the cross-connect that the next node still has for it.
                ports, waiting = (), True
                del holdings[claim]
        noise: tuple[float, ...] = ()
        if ports:
            feeds.update(zip(ports, sources, strict=True))
            if label.step == step:
                causes.append((ports, step, label.ms, start + (handle_ms + switch_ms)))
            elif free_ms:
                causes.append((ports, step, start, start + (handle_ms + switch_ms)))
            if rules.optical:
                ahead = (max(neighbour.noise, neighbour.ahead),) * len(ports)
                outs, noise = regenerate(rules.program, hop, ports, ahead, neighbour.noise)
                regenerated += [(label.step, label.ms, out) for out in outs]
        elif key in labels:
            continue

        old = earlier.get(key)
        if old is None and key not in labels:
            news[plane] = news.get(plane, 0) + 1
        if old is None or (ports and claim not in before.holdings and _is_stale(old, label)):
            # In sequence, the label goes on once the cross-connect is made, and at once where none has to be.
            switching = 0.0 if rules.pipelined or claim in before.holdings else switch_ms
            began, ms = step, start + switching + (handle_ms + neighbour.delay_ms or INSTANT)
        elif old.ports == ports and old.noise == noise and _says_the_same(old, label):
            labels[key] = old
            continue
        else:
            began, ms = old.step, old.ms
        walk, skipped, lands, handling = label.walk, label.skipped, label.lands, label.handling
        labels[key] = Label(key[0], walk, key[2], skipped, lands, ports, began, ms, handling, noise, label.preset)
    leaving = []
    for key, label in earlier.items():  # those that stay keep their order, so the next node sees only what is new
        if key in labels:
            leaving.append(labels.pop(key))
        else:
            news[label.handling.plane] = news.get(label.handling.plane, 0) + 1
    said, served = (*leaving, *labels.values()), None if waiting else queue[-1] if queue else _FRONT
    names = {name for name, _ in (*claims, *before.holdings)}
    return Departures(hops, holdings, feeds, causes, said, news, releases, regenerated, waiting, served, names)


_UNTUNED: Mapping[Claim, Sequence[Choices]] = {}


def _still_tuned(holdings: Holdings, pool: Sequence[Port], wanting: dict[Claim, Hop]) -> Holdings:
    """The holdings to keep. A detour that is off its planned wavelengths moves, once those are to be had."""
    named = {claim: hop.label.handling.channels for claim, hop in wanting.items() if claim in holdings}
    astray = {
        claim
        for claim, channels in named.items()
        if channels and None not in channels and channels != tuple(port.channel for port in holdings[claim])
    }
    taken = {port.channel for claim in named.keys() - astray for port in holdings[claim]}
    free = {port.channel for port in pool} - taken
    return {
        claim: ports for claim, ports in holdings.items() if not (claim in astray and free.issuperset(named[claim]))
    }


def _says_the_same(old: Label, arriving: Label) -> bool:
    same_rules = old.handling is arriving.handling or old.handling == arriving.handling
    return same_rules and old.lands == arriving.lands and old.skipped == arriving.skipped


def _is_stale(old: Label, arriving: Label) -> bool:
    """Whether the time of an outgoing label is from before its light came.

    With such a time, a detour that crosses a fibre twice could take the channel of its own first crossing, go dark,
    give the channel back, and so on for ever.
    """
    return not old.ports or (arriving.hop > 0 and (old.step, old.ms) <= (arriving.step, arriving.ms))


def _claims(hops: list[Hop]) -> tuple[list[Claim], dict[Claim, Hop]]:
    """Each hop's claim, and for each claim that has light to carry, the hop whose light that is."""
    claims: list[Claim] = []
    wanting: dict[Claim, Hop] = {}
    dark: list[tuple[Claim, Hop]] = []
    for hop in hops:
        label = hop.label
        claims.append(claim := (label.detour, 0 if label.handling.prune else _crossings(label)))
        if not hop.sources:
            dark.append((claim, hop))
        elif claim not in wanting or newest(hop) >= newest(wanting[claim]):
            wanting[claim] = hop
    # A label that has been spliced more often outranks another even without light. If light decided, two labels of an
    # unpruned detour could each put the other out at a different node, in turn and for ever.
    for claim, (label, *_) in dark:
        if not label.handling.prune and claim in wanting and len(label.skipped) > len(wanting[claim].label.skipped):
            del wanting[claim]
    return claims, wanting


def _releases(
    link: str, holdings: Holdings, before: Departures, last: Departures, handshake: Handshake
) -> dict[Port, Release]:
    """The channels that their holders have given up: in this step, or earlier with no answer from the next node."""
    releases = last.releases.copy()
    label_of: dict[Port, Label] = {}
    for claim, ports in before.holdings.items():
        if holdings.get(claim) != ports:
            if ports[0] not in releases:
                label_of = label_of or {label.ports[0]: label for label in before.labels if label.ports}
                releases.update(dict.fromkeys(ports, handshake.release(link, label_of[ports[0]])))
        elif ports[0] in releases:  # it has come back for them
            for port in ports:
                del releases[port]
    return releases


def _free_ms(release: Release, delay_ms: float, rules: IndexedProgram, step: int) -> float:
    """When a released channel can be used: word goes to the next node, which disconnects it and says so."""
    if release.step != step:
        return 0.0
    return release.ms + 2 * (rules.handling_ms[release.plane] + delay_ms) + rules.timing.switch_ms


def _crossings(label: Label) -> int:
    """How often the walk has taken the fibre ahead already. An unpruned detour needs channels each time."""
    if len(label.skipped) < 2:
        return 0
    fibres = list(zip(*label.walk, strict=False))
    return fibres[: label.hop].count(fibres[label.hop])
