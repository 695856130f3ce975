"""What the two ends of a link say of it, and what a listener concludes."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.timing import Nanoseconds

LinkState = Literal["whole", "dark", "defect"]
"""What a receiver sees: light, no light, or light with a remote defect indication: the outgoing fibre is dark."""


class LinkReport(NamedTuple):
    """What one end says of a link."""

    link: str
    node: str
    since: Nanoseconds
    down: bool = False
    # A node that has lost light cannot hear its neighbour, so it takes both fibres for dark. Only the node that a fibre
    # leads to can say that it is still lit.
    lit: Fibre | None = None


Reports = Mapping[str, tuple[LinkReport, ...]]
"""The latest word from each end of each link, the newest first. That one counts."""


def with_reports(known: Reports, reports: Iterable[LinkReport]) -> Reports:
    """Return what is known once these reports are taken in. It is the same object if they are no news."""
    for report in reports:
        was = known.get(report.link, ())
        now: tuple[LinkReport, ...] = (report,)
        for old in was:
            if old.node != report.node:
                now = (old, report) if (old.since, old.down) > (report.since, report.down) else (report, old)
            elif old.since > report.since or old == report:
                now = was
                break
        if not now[0].down:  # what the other end said of the last cut must not be taken for word of the next
            now = tuple(said._replace(lit=None) for said in now)
        if now != was:
            known = {**known, report.link: now}
    return known


def lit_fibres(known: Reports) -> frozenset[Fibre]:
    """Return the fibres that still carry light, of links that are down."""
    return frozenset([report.lit for said in known.values() for report in said if report.lit])
