"""Runs many histories on all cores, and prints the shortest form of each kind of failure."""

import argparse
import sys
from collections import Counter
from functools import partial
from multiprocessing import Pool

from tests.histories.drawing_up import SCHEMES, history_of
from tests.histories.promises import broken_promise, shrunk

BATCH = 100


def failures(draw, seeds):
    """Each seed that breaks a promise, with its scheme and what goes wrong."""
    histories = map(draw, seeds)
    return [(one.seed, one.plan.scheme, wrong) for one in histories if (wrong := broken_promise(one))]


def main():
    parser = argparse.ArgumentParser("python -m tests.histories", description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--scheme", action="append", choices=SCHEMES, help="draw only this scheme; may be repeated")
    parser.add_argument("--scarce", action="store_const", const=True, help="draw only networks that are short of room")
    asked = parser.parse_args()
    draw = partial(history_of, schemes=tuple(asked.scheme or SCHEMES), scarce=asked.scarce)
    seeds, kinds = range(asked.first, asked.first + asked.count), Counter()
    with Pool(asked.workers) as pool:
        batches = [seeds[at : at + BATCH] for at in range(0, len(seeds), BATCH)]
        for found in pool.imap(partial(failures, draw), batches):
            for seed, scheme, wrong in found:
                kinds[scheme, wrong] += 1
                if kinds[scheme, wrong] == 1:
                    print(wrong, shrunk(draw(seed)), sep="\n  ", flush=True)
    for (scheme, wrong), count in kinds.items():
        print(f"{count:6}  {scheme}: {wrong}")
    print(f"{asked.count:,} histories, {kinds.total():,} with a broken promise")
    return bool(kinds)


if __name__ == "__main__":
    sys.exit(main())
