"""The two programs by which a node goes from one plan to the next."""

from collections.abc import Container
from dataclasses import fields
from operator import attrgetter

from backhoe_controller.plan.compile import with_pool
from backhoe_wdm.model.ports import REGENERATOR
from backhoe_wdm.model.program import Program

_BODY = [field.name for field in fields(Program)[2:]]
"""All of a program that follows its node and its version."""
_body = attrgetter(*_BODY)
_CROSS_CONNECTS, _NEIGHBOURS, _REGENERATORS = map(_BODY.index, ("cross_connects", "neighbours", "regenerators"))


def first_round(program: Program, target: Program, version: int) -> Program | None:
    """Return the program with the target's pools added, and without the outputs that the target does not connect.

    Channels that it has connected until now stay out of the pools. Returns None if this changes nothing.
    """
    same_table = program.cross_connects is target.cross_connects
    if same_table and program.neighbours is target.neighbours and program.regenerators == target.regenerators:
        return None
    busy = {} if same_table else dict(program.cross_connects)
    kept = busy.keys() & dict(target.cross_connects) if busy else set()
    # A regenerator that is taken out of a cycle stays until the second round connects past it: the cycle may be in use.
    if going := {out for out in busy.keys() - kept if out.name == REGENERATOR}:
        kept |= going.intersection(map(busy.get, kept))
    regenerators = _joined(REGENERATOR, program.regenerators, target.regenerators, busy)
    neighbours, grew = list(program.neighbours), regenerators != program.regenerators
    for at, new in enumerate(target.neighbours):
        old = neighbours[at]
        if old is not new and (pool := _joined(old.link, old.pool, new.pool, busy)) != old.pool:
            # The target's own neighbour if possible, so that the second round finds the same object.
            alike = pool == new.pool and old.bypasses == new.bypasses and old.ahead == new.ahead
            neighbours[at], grew = new if alike else with_pool(old, pool), True
    body = list(_body(program))
    if len(kept) < len(busy):
        body[_CROSS_CONNECTS] = tuple(pair for pair in program.cross_connects if pair[0] in kept)
    elif not grew:
        return None
    body[_NEIGHBOURS], body[_REGENERATORS] = tuple(neighbours), regenerators
    return Program(program.node, version, *body)


def second_round(program: Program, target: Program, version: int) -> Program | None:
    """Return the target under this version, or None if the node has it already."""
    if _body(target) == _body(program):
        return None
    return target if target.version == version else Program(program.node, version, *_body(target))


def _joined(name: str, old: tuple[int, ...], new: tuple[int, ...], busy: Container[object]) -> tuple[int, ...]:
    """Two pools of one link as one, without the new channels whose port is busy."""
    if not busy and new[: len(old)] == old:
        return new
    pool = tuple(sorted({*old, *[channel for channel in new if (name, channel) not in busy]}))
    return old if pool == old else pool
