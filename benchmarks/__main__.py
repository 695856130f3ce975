"""Run from the checkout, on an idle machine: python -m benchmarks [GROUP]..."""

import os
import platform
import sys
from collections.abc import Iterator

from benchmarks import Row, clock, compare, cycle_schemes, live, optics, real_demands, shared_path, sweeps
from benchmarks.release import release_python


def traffic() -> Iterator[Row]:
    yield Row("A `shared-path` request in `traffic`, usnet", *shared_path.against_networkx(), "µs", 1)


def planning() -> Iterator[Row]:
    spare, seconds = shared_path.against_release(release_python())
    yield Row("Planning `shared-path`, gabriel/500/0 with `random:2000`", *seconds, "s")
    yield Row("Its spare channels", *spare, "", 1)
    yield from cycle_schemes.large_plans()


GROUPS = {
    "clock": clock.cases,
    "demands": real_demands.cases,
    "scaling": real_demands.more_demands,
    "planning": planning,
    "compare": compare.against_release,
    "compare-cores": compare.two_cores,
    "compare-defaults": compare.defaults,
    "optics": optics.sweeps,
    "case": sweeps.one_case,
    "cores": sweeps.two_cores,
    "traffic": traffic,
    "command": live.whole_command,
    "cut": live.one_cut,
    "cut-release": live.cut_against_release,
    "reactive-cut": live.reactive_cut,
    "agents": live.many_agents,
    "processes": live.agents_in_processes,
    "memory": live.peak_memory,
    "million": sweeps.million_cases,
}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(GROUPS):
        sys.exit(f"unknown group {', '.join(unknown)}: choose from {', '.join(GROUPS)}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores\n")
    print("| work | measured | baseline | ratio | target |\n|---|--:|--:|--:|---|")
    missed = 0
    for name in names or GROUPS:
        for row in GROUPS[name]():
            met = row.most is None or row.ratio <= row.most
            missed += not met
            target = "" if row.most is None else f"at most {row.most:.3g}{'' if met else ': **missed**'}"
            figures = " | ".join(f"{value:,.{0 if value >= 20 else 2}f} {row.unit}".strip() for value in row[1:3])
            print(f"| {row.work} | {figures} | {row.ratio:.2f} | {target} |", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
