"""Works a node's table out afresh, as the agent never does. It keeps no state, and shares no code with the agent.

It holds for a lab that has settled with every role running and no link waiting to restore. History decides only which
spare channel or regenerator a detour took, and which of two cuts is the older. So those are given.
"""

from dataclasses import replace
from typing import NamedTuple

from backhoe_wdm.model.messages import Label
from backhoe_wdm.model.ports import REGENERATOR, Port
from backhoe_wdm.model.walk import visits_kept

NOWHERE = Port("")


class Known(NamedTuple):
    """All that a node's table may depend on, beside its program."""

    cuts: dict  # each cut link, and since when
    lit: set  # the fibres of those links that still carry light
    arrivals: dict  # by detour, the labels that the neighbours send
    traces: dict  # by input, the trace label that it brings


class Want(NamedTuple):
    """A detour goes on from here, with its light on these inputs or with none."""

    detour: str
    label: Label
    sources: tuple


def afresh(program, known):
    """Return what may feed each output that needs no spare channel, and the detours that go on.

    An output has more than one possible input only if several detours land on it.
    """
    home, own = dict(program.cross_connects), {neighbour.link: neighbour for neighbour in program.neighbours}
    dark = {link for link in own if link in known.cuts and (link, own[link].node) not in known.lit}
    table, wants = {}, []
    for labels in known.arrivals.values():
        for label, sources in _visits(program, known, labels):
            if label.hop == len(label.walk.links) and (label.handling.link, label.walk.nodes[0]) not in known.lit:
                for out, source in zip(label.lands, sources, strict=False):
                    table.setdefault(out, set()).add(source)
    table.pop(NOWHERE, None)
    for selector in program.selectors:
        chosen = [port for port in selector.inputs if known.traces[port] == selector.trace]
        if chosen and (selector.link is None or selector.link in dark) and chosen[0] != home.get(selector.out):
            table.setdefault(selector.out, set()).add(chosen[0])

    # Whatever reads a working input reads the light that has replaced it.
    replaced = {home[out]: sources for out, sources in table.items() if out in home}
    for bridge, out in _bridged(program, known):
        table[out] = replaced.get(bridge.source, {bridge.source})
    heads = {detour.id: label for detour in program.detours if (label := _first_label(program, known, detour))}
    for detour in {*heads, *known.arrivals}:
        labels = list(known.arrivals.get(detour, ()))
        if head := heads.get(detour):
            working = [home.get(port, port) if port.name == REGENERATOR else port for port in head.ports]
            gone = [program.bypassed and port.name in dark and port not in replaced for port in working]
            lands = tuple(NOWHERE if is_gone else out for out, is_gone in zip(head.lands, gone, strict=True))
            labels.append(replace(head, lands=lands, started=max([one.started for one in labels], default=0)))
        for label, sources in _visits(program, known, labels):
            if label.hop < len(label.walk.links) and label.walk.links[label.hop] not in known.cuts:
                tapped = head and sources == head.ports
                wants.append(Want(detour, label, [replaced.get(s, {s}) if tapped else {s} for s in sources]))
    return {out: {source} for out, source in home.items()} | table, wants


def _heeded(program, known, notices):
    own = {neighbour.link for neighbour in program.neighbours}
    return {link: since for link, since in known.cuts.items() if notices or link in own}


def _bridged(program, known):
    """Each bridge with an output that it feeds. The oldest cut comes last, and so has the output."""
    called = [bridge for bridge in program.bridges if bridge.link in known.cuts]
    for bridge in sorted(called, key=lambda one: (known.cuts[one.link], one.link, one.trace), reverse=True):
        cuts = _heeded(program, known, not bridge.every)
        whole = [copy.out for copy in bridge.copies if not any(link in cuts for link in copy.unless)]
        yield from ((bridge, out) for out in (whole if bridge.every else whole[:1]))


def _first_label(program, known, detour):
    cuts = _heeded(program, known, detour.handling.notices)
    causes = [fibre.link for fibre in detour.triggers if fibre.link in cuts and fibre not in known.lit]
    if detour.triggers and not causes:
        return None
    if detour.handling.splice and causes:
        routes, skipped = _ways_round(detour.routes, cuts, causes[0]), (causes[0],)
    else:
        routes, skipped = [route for route in detour.routes if not any(link in cuts for link in route.links)], ()
    return Label(routes[0], 0, detour.sources, detour.lands, detour.handling, 0, skipped) if routes else None


def _ways_round(routes, cuts, link):
    """Those that no cut as old as the link's rules out, or else all."""
    older = {other for other in cuts if cuts[other] <= cuts[link]}
    return [route for route in routes if older.isdisjoint(route.links)] or routes


def _spliced(program, known, label):
    bypasses = {neighbour.link: neighbour.bypasses for neighbour in program.neighbours}
    link = label.walk.links[label.hop] if label.hop < len(label.walk.links) else None
    if not (label.handling.splice and link in known.cuts and link not in label.skipped and bypasses[link]):
        return label
    bypass = _ways_round(bypasses[link], _heeded(program, known, label.handling.notices), link)[0]
    walk = label.walk.splice(label.hop, bypass)
    return _spliced(program, known, replace(label, walk=walk, skipped=(*label.skipped, link)))


def _visits(program, known, labels):
    """Each of a detour's labels as it goes on, with the inputs that bring its light.

    Once all has settled they lie on one walk, and the last visit knows the most of it.
    """
    labels = sorted((_spliced(program, known, label) for label in labels), key=lambda label: label.hop)
    sources = {label.hop: label.ports for label in labels}
    if len(labels[-1].skipped) > 1 and labels[-1].handling.prune:
        kept = visits_kept(labels[-1].walk.nodes)
        came_by = dict(zip(kept, [0, *(hop + 1 for hop in kept)], strict=False))
        sources = {label.hop: sources.get(came_by.get(label.hop), ()) for label in labels}
    return [(label, sources[label.hop]) for label in labels]
