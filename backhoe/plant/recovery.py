"""How long a step's recovery took, read from its timeline."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise

from backhoe.plant.fabric import Switching
from backhoe.plant.outcome import Phases
from backhoe.plant.tracer import Tracer
from backhoe.plant.verdict import Verdict
from backhoe_wdm.model.timing import Nanoseconds, in_ms

Recovery = tuple[Nanoseconds, Nanoseconds, int]
"""How long it took, when it was done, and the lightpath's end."""


def recoveries(verdict: Verdict, names: Sequence[str], causes: Mapping[Nanoseconds, bool]) -> list[Recovery]:
    """Return the slowest recovery of each lightpath that the last step restored.

    Each counts from the cut or the repair that called for it. `causes` has their times, and whether each was a cut. In
    a step with several or none, an outage that no cut of this step began counts from when the connection went dark.
    """
    times, start = [*causes], verdict.timeline.start
    if times == [start]:
        return [(done - start, done, end) for end, done in verdict.restored.items()]

    def cause_of(at: Nanoseconds) -> Nanoseconds:
        earlier = bisect_right(times, at)
        return times[earlier - 1] if earlier else min(at, start)

    found = []
    for end, done in verdict.restored.items():
        spans = []
        for begin, to, _ in verdict.timeline.stretches.get(names[end], ()):
            if to <= done:  # or else it is the opposite direction's
                spans.append((to - (cause_of(begin) if causes.get(cause_of(begin)) else begin), to, end))
        # Beside a recovery from a cut, going back after the repair is none.
        if not spans or causes.get(cause_of(done)):
            spans.append((done - cause_of(done), done, end))
        found.append(max(spans))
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
    if not switchings or max(switchings)[0] < done:  # the light came back by itself
        return _phases(min(detection, length), min(detection, length), length, length)
    (_, began, late), (last_at, _, later) = min(switchings), max(switchings)
    detected = min(began - origin, detection)
    planned = (
        min(correlation[1] - correlation[0], began - origin - detected) if correlation and correlation[1] < began else 0
    )
    # A message that interference held up between two switches was no time spent on switching.
    switching = max(0, last_at - began - max(0, later - late))
    return _phases(detected, detected + planned, max(detected + planned, length - switching), length)


@lru_cache(maxsize=4096)  # a sweep meets the same few again and again
def _phases(*ends: Nanoseconds) -> Phases:
    """The ends of the phases are rounded, and not their lengths, so that these add up to the rounded whole."""
    return Phases(*(round(end - start, 3) for start, end in pairwise((0.0, *map(in_ms, ends)))))
