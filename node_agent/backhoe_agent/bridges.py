"""The bridge mechanism: head ends feed structures that are already connected, and tail ends select a copy."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from backhoe_agent.knowledge import Failures, Stamp
from backhoe_agent.rules import IndexedProgram
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.program import Bridge, Selector


class Seen(NamedTuple):
    """The trace label last read on an input, since when, and the place of that reading among the others."""

    trace: str | None
    when: Stamp
    order: tuple[int, int]


def bridged(rules: IndexedProgram, failures: Failures) -> dict[Port, Bridge]:
    """The bridge that feeds each output. Where two want the same one, the older cut keeps it, as it carries traffic."""
    feeds: dict[Port, Bridge] = {}
    for link in sorted(failures.seen, key=lambda link: (failures.seen[link], link)):
        for bridge in rules.bridges.get(link, ()):
            cut = failures.heeding(notices=not bridge.every).keys()
            for copy in bridge.copies:
                if cut.isdisjoint(copy.unless):
                    feeds.setdefault(copy.out, bridge)
                    if not bridge.every:
                        break
    return feeds


def selecting(rules: IndexedProgram, failures: Failures) -> Iterator[Selector]:
    """The selectors that are called for: those that always run, and those of the links on which no light comes."""
    yield from rules.selectors.get(None, ())
    for link in failures.seen:
        if link in rules.selectors and rules.incoming(link) not in failures.lit:
            yield from rules.selectors[link]


def select(selector: Selector, sights: Mapping[Port, Seen], present: Port | None) -> tuple[Port | None, Stamp]:
    """The input to take, and when that became clear. None leaves the output on its working input."""
    when = (0, 0.0)
    for port in selector.inputs:
        seen = sights.get(port)
        if seen is None:  # the receiver has not reported yet
            return present if present in selector.inputs else None, when
        if seen.when > when:
            when = seen.when
        if seen.trace == selector.trace:
            return port, when
    return None, when
