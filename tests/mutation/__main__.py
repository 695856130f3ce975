"""Changes the agent, the clock and the plant in small ways, and counts how often a test notices.

It needs cosmic-ray, and a system with fork(). It prints each mutant that survives, and the score. It fails if the
score is below 90%, or if a hand-made mutant survives.
"""

import argparse
import random
import sys
import warnings
from collections import Counter

import pytest

from tests.mutation.mutants import BY_HAND, ROOT, SOURCES, by_hand, sites
from tests.mutation.runner import PYTEST, Runner

TESTS = {
    "core": [
        "tests/node_agent",
        "tests/backhoe/clock",
        "tests/backhoe/plant",
        *(f"tests/backhoe/lab/test_{name}.py" for name in ("play", "settling")),
    ],
    "sizing": [f"tests/controller/capacity/test_{name}.py" for name in ("spare", "in_use")],
}
TARGET = 0.9


def sample(sources, size, seed):
    """A random sample of the mutants that compile."""
    every = list(sites(sources))
    random.Random(seed).shuffle(every)
    print(f"The operators make {len(every)} mutants.")
    chosen = []
    for site in every:
        mutant = site.mutant(sources[site.path])
        try:
            compile(mutant.apply(sources[site.path]), site.path, "exec")
        except SyntaxError:
            continue
        chosen.append(mutant)
        if len(chosen) == size:
            break
    return sorted(chosen)


def main():
    parser = argparse.ArgumentParser("python -m tests.mutation", description=__doc__)
    parser.add_argument("tests", nargs="*", help="the test files or folders to use (default: those of the part)")
    parser.add_argument("--part", choices=SOURCES, default="core", help="sizing is that of spare capacity")
    parser.add_argument("--sample", type=int, help="try this many mutants, drawn at random (default: all)")
    parser.add_argument("--seed", type=int, default=0, help="for the draw")
    parser.add_argument("--only", default="", metavar="TEXT", help="mutate only the files whose path has this text")
    parser.add_argument("--longest", type=float, default=0.15, metavar="SECONDS", help="leave slower tests out")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SyntaxWarning)  # a mutant may compare with a literal by `is`

    sources = {path: (ROOT / path).read_text("utf-8") for path in SOURCES[arguments.part]}
    chosen = {path: source for path, source in sources.items() if arguments.only in path}
    mutants = [*by_hand(chosen), *sample(chosen, arguments.sample, arguments.seed)]
    tried, dead = Counter(), Counter()

    def report(mutant, killed):
        group = "by hand" if mutant.name in BY_HAND else mutant.path
        tried[group] += 1
        dead[group] += killed
        if not killed:
            line, mutated = mutant.line(sources[mutant.path]), mutant.apply(sources[mutant.path])
            print(f"SURVIVED {mutant.path}:{line} {mutant.name}: {mutated.splitlines()[line - 1].strip()}", flush=True)

    tests = [str(ROOT / path) for path in TESTS[arguments.part]]
    if pytest.main([*PYTEST, *(arguments.tests or tests)], [Runner(sources, mutants, arguments.longest, report)]):
        return 2
    for group in tried:
        print(f"{dead[group]:5} of {tried[group]:4}  {group}")
    hand_made_die = dead.pop("by hand", 0) == tried.pop("by hand", 0)
    score = dead.total() / tried.total()
    print(f"{dead.total():5} of {tried.total():4}  made by the operators die: {score:.1%}")
    return 0 if score >= TARGET and hand_made_die else 1


if __name__ == "__main__":
    sys.exit(main())
