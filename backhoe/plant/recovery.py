"""How long a step's recovery took, read from its timeline."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from backhoe.plant.fabric import Switching
from backhoe.plant.outcome import Phases
from backhoe.plant.tracer import Tracer
from backhoe.plant.verdict import Verdict
from backhoe_wdm.model.timing import NEVER, Nanoseconds, in_ms

Recovery = tuple[Nanoseconds, Nanoseconds, int]
"""How long it took, when it was done, and the lightpath's end."""


def recoveries(verdict: Verdict, names: Sequence[str], causes: Sequence[Nanoseconds]) -> list[Recovery]:
    """Return the slowest recovery of each lightpath that the last step restored.

    Each counts from the cut or the repair that called for it; `causes` has their times. In a step with none, such as a
    start of a role, it counts from when the connection went dark.
    """
    if causes and causes[-1] == verdict.timeline.start:
        return [(done - causes[0], done, end) for end, done in verdict.restored.items()]

    def cause_of(at: Nanoseconds) -> Nanoseconds:
        earlier = bisect_right(causes, at)
        return causes[earlier - 1] if earlier else min(at, verdict.timeline.start)

    found = []
    for end, done in verdict.restored.items():
        stretches = verdict.timeline.stretches.get(names[end], ())
        spans = [(to - cause_of(begin), to, end) for begin, to, _ in stretches if to < NEVER]
        found.append(max([(done - cause_of(done), done, end), *spans]))
    return found


def phases(
    tracer: Tracer, recovery: Recovery, detection: Nanoseconds, correlation: tuple[Nanoseconds, Nanoseconds] | None
) -> Phases:
    """Split a recovery. `correlation` is from when until when the controller gathered alarms and computed."""
    length, done, end = recovery
    origin, switched = done - length, tracer.fabric.switched
    switchings = []
    for output in tracer.follow(end, done, tracer.shades())[0]:
        last: Switching | None = switched.get(output)
        while last and last.at > done:
            last = last.earlier.get(output)
        if last and last.began >= origin:
            switchings.append((last.at, last.began, last.late))
    if not switchings:  # the light came back by itself
        return _phases(0, 0, length, length)
    (_, began, late), (_, _, later) = min(switchings), max(switchings)
    detected = min(began - origin, detection)
    planned = (
        min(correlation[1] - correlation[0], began - origin - detected) if correlation and correlation[1] < began else 0
    )
    # A message that interference held up between two switches was no time spent on switching.
    return _phases(detected, detected + planned, min(began - origin + max(0, later - late), length), length)


@lru_cache(maxsize=4096)  # a sweep meets the same few again and again
def _phases(*ends: Nanoseconds) -> Phases:
    """The ends of the phases are rounded, and not their lengths, so that these add up to the rounded whole."""
    return Phases(*(round(end - start, 3) for start, end in pairwise((0.0, *map(in_ms, ends)))))
