"""The table of overlapping cuts in docs/timing.md: python -m benchmarks.overlapping [NETWORK [SCHEME]...]"""

import sys
from collections.abc import Sequence

from backhoe.lab.design import Design
from backhoe.studies.sweep import sweep
from backhoe_controller.schemes.catalog.finding import scheme_names

HEADER = (
    '| scheme | cases | pairs that fail "after" | "at once" | only in between | misconnected '
    '| worst outage "after", ms | at any gap |\n|---|--:|--:|--:|--:|--:|--:|--:|'
)


def row(network: str, scheme: str) -> str:
    plan = Design(network, scheme, optics="ideal").plan()
    swept, settled = sweep(plan, "overlapping"), sweep(plan, "double")
    assert swept.failures == len(swept.failed), "too many cases failed to be listed"
    failed = [(tuple(pair), gap) for pair, gap in zip(swept.failed, swept.failed_gaps_ms, strict=True)]
    after, at_once = ({pair for pair, gap in failed if gap == end} for end in (None, 0))
    between = {pair for pair, _ in failed} - after - at_once
    counts = (swept.cases, len(after), len(at_once), len(between), swept.misconnected)
    times = ("-" if result.darkest_ms is None else f"{result.darkest_ms:.1f}" for result in (settled, swept))
    return f"| `{scheme}` | {' | '.join((*(f'{count:,}' for count in counts), *times))} |"


def main(network: str = "cost239", *schemes: str) -> None:
    print(HEADER)
    wanted: Sequence[str] = schemes or [name for name in scheme_names() if name != "none"]
    for scheme in wanted:
        print(row(network, scheme), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
