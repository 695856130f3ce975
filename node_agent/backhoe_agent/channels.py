"""Shares out what a node holds spare: the channels of each outgoing fibre, and its regenerators."""

from itertools import filterfalse, islice

from backhoe_agent.node import Node
from backhoe_wdm.model.memory import Passage
from backhoe_wdm.model.messages import Label
from backhoe_wdm.model.ports import REGENERATOR, Port, Table
from backhoe_wdm.physics.regeneration import must_regenerate


def take_channels(node: Node, link: str, light: Label, own: tuple[Port, ...]) -> tuple[Port, ...]:
    """Return a channel on `link` for each lightpath, or none at all. The detour keeps those that are its `own`."""
    free, width = filterfalse(node.taken.__contains__, node.rules.pools[link]), len(light.ports)
    ports = _tuned(light, own, list(free)) if node.rules.program.continuous else own or tuple(islice(free, width))
    if len(ports) < width:
        return ()
    node.taken.update(ports)
    return ports


def is_served(light: Label, ports: tuple[Port, ...]) -> bool:
    """Return whether a detour has channels, and on the wavelengths that the plan names for it."""
    named = light.handling.channels
    return bool(ports) and (not named or None in named or named == tuple([port.channel for port in ports]))


def is_deadlocked(node: Node, detour: str, link: str, light: Label, own: tuple[Port, ...]) -> bool:
    """Return whether the detour can get its planned wavelengths only by first letting go of its `own`.

    That is so if they are held by others that, in the end, wait for those. It is so too if its own lightpaths must
    swap: a channel never passes from one lightpath to another without a confirmed release.
    """
    named, present = light.handling.channels, [port.channel for port in own]
    open_to_all = {port.channel for port in node.rules.pools[link] if port not in node.taken}.union(present)
    if any(channel in present and channel != mine for channel, mine in zip(named, present, strict=False)):
        return all(channel in open_to_all for channel in named if channel is not None)
    waiting = (
        node.passages[name].departures.get(link) for pool, name in node.queued if pool == link and name != detour
    )
    holders = [label for departure in waiting if departure for label in departure.labels if label.ports]
    # Unless that lets one of them move, it would only take the same channels again, and so on for ever.
    if not any(open_to_all.union(port.channel for port in one.ports) >= {*one.handling.channels} for one in holders):
        return False
    wanted = {*named}.difference(present)
    while found := [label for label in holders if any(port.channel in wanted for port in label.ports)]:
        holders = [label for label in holders if label not in found]
        wanted.update(*[label.handling.channels for label in found])
    return any(channel in wanted and channel not in named for channel in present)


def _tuned(light: Label, own: tuple[Port, ...], free: list[Port]) -> tuple[Port, ...]:
    """Each lightpath takes the wavelength that the plan names, or else its present one, or else the first."""
    named = light.handling.channels or (None,) * len(light.ports)
    left: dict[int | None, Port] = {port.channel: port for port in free}
    if own:  # it moves only if that puts it on its planned wavelengths
        left |= {port.channel: port for port in own}
        return tuple(left[n] for n in named) if all(n in left for n in named) else own
    if len(free) < len(named):
        return ()
    # All first choices before any second, so that no lightpath takes the channel of another in its own detour.
    firsts = [left.pop(channel, None) for channel in named]
    seconds = [
        port or (left.pop(source.channel, None) if source.on_link else None)
        for port, source in zip(firsts, light.ports, strict=True)
    ]
    return tuple(port or left.pop(next(iter(left))) for port in seconds)


def needing_regenerators(
    node: Node, light: Label, outs: tuple[Port, ...], ahead: tuple[float, ...], added: float = 0.0
) -> tuple[list[Port], tuple[float, ...]]:
    """Return the outputs that must be fed through a regenerator, and each lightpath's noise once `added` is gathered.

    `ahead` is the noise that each still meets before it can next be regenerated.
    """
    program, regenerated, noise = node.rules.program, [], []
    for at, (source, out) in enumerate(zip(light.ports, outs, strict=False)):
        so_far = light.noise[at] if light.noise else 0.0
        retuned = program.continuous and source.on_link and out.on_link and source.channel != out.channel
        if must_regenerate(so_far, ahead[at] if ahead else 0.0, node.rules.noise_limit, retuned=retuned):
            regenerated.append(out)
            so_far = 0.0 if program.regenerators else so_far
        noise.append(so_far + added)
    return regenerated, () if program.noise_limit is None else tuple(noise)


def regenerate(node: Node, passage: Passage, table: Table, outs: list[Port]) -> bool:
    """Feed these outputs of the table through regenerators. Return whether the detour has given any up.

    An output that gets none is fed directly until one is free, and the tracer says what comes of that.
    """
    had = dict(passage.regenerators)
    given = {out: had.pop(out) for out in outs if out in had and had[out] not in node.rules.home}
    for regenerator in had.values():
        if _is_tapped(node, passage.detour, regenerator):
            node.to_free.append(regenerator)
        else:
            node.taken.discard(regenerator)
    free = filterfalse(node.taken.__contains__, node.rules.pools[REGENERATOR])
    given.update(zip([out for out in outs if out not in given], free, strict=False))
    node.taken.update(given.values())
    for out, regenerator in given.items():
        table[regenerator], table[out] = table[out], regenerator
    passage.regenerators = tuple(given.items())
    if len(given) < len(outs):
        node.queued[REGENERATOR, passage.detour] = None
    else:
        node.queued.pop((REGENERATOR, passage.detour), None)
    return bool(had)


def _is_tapped(node: Node, detour: str, regenerator: Port) -> bool:
    """Whether another detour or a bridge takes its light. That one would pass the next user's on to its own client."""
    others = node.switch.settings.items() if node.heading or node.marks else ()
    return any(regenerator in table.values() for owner, table in others if owner != detour)
