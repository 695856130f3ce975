"""The figures in docs/link-methods.md. Run on an idle machine: python benchmarks/link_methods.py [--sweep]

With --sweep, each cheaper plan is also run through every ordered pair of cuts.
"""

import sys
import time

from backhoe.lab.design import Design
from backhoe.studies.sweep import sweep
from backhoe_controller.capacity.solver import new_model

CASES = (
    ("method3", "sndlib/nobel-us", "network"),
    ("method3", "sndlib/janos-us", "mesh"),
    ("method3", "cost239", "mesh"),
    ("method2", "cost239", "mesh"),
    ("method1", "cost239", "mesh"),
)
STEPS = ({}, {"objective": "capacity"}, {"routing": "joint"})


def main(check: bool) -> None:
    new_model()  # loads the solver
    print("network, scheme, option: working, spare, total, bound, CPU s, pairs lost")
    for scheme, network, demands in CASES:
        for options in STEPS:
            measure(scheme, network, demands, options, check)


def measure(scheme: str, network: str, demands: str, options: dict[str, str], check: bool) -> None:
    started = time.process_time()
    plan = Design(network, scheme, options, demands, optics="ideal").plan(lambda _remark: None)
    seconds = time.process_time() - started
    working, spare = plan.working.total(), plan.spare.total()
    lost = sweep(plan, "double").failures if check and options else ""
    print(network, scheme, *options.values(), working, spare, working + spare, plan.bound, f"{seconds:.1f}", lost)


if __name__ == "__main__":
    main("--sweep" in sys.argv[1:])
