"""The spare that the ILP, SPPP and SFPP need when no demand leaves: Tables 2 to 4, and Figures 9 to 14."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from statistics import fmean
from typing import NamedTuple

from backhoe.studies.reproduce.estimates import Estimate, every
from backhoe.studies.reproduce.results import VARIANTS, Effort, Finding, Part, Table, cells, if_shown, spread
from backhoe.studies.reproduce.two_link_p_cycles.ablations import ONLY_SFPP, REUSING, provisioner_of
from backhoe.studies.reproduce.two_link_p_cycles.testbeds import (
    HEURISTICS,
    SIGNALLING,
    SIX_NODES,
    TESTBEDS,
    CycleSizes,
    network_of,
    one_way_demands,
    redundancy_of,
)
from backhoe_controller.schemes.catalog.finding import find_scheme

SCHEMES = ("p-cycle-ilp", *HEURISTICS)
TABLE_2 = {1: (592, 618, 600), 2: (448, 546, 561), 3: (373, 544, 535), 4: (306, 534, 498), 5: (302, 515, 502)}
PRINTED_DRAWS = 10
_UNIT = "spare, % of working"


def _seeds(effort: Effort, draws: int) -> range:
    return range(100 * effort.seed, 100 * effort.seed + draws)


def _static_case(job: tuple[str, str, str, int, int]) -> tuple[float, bool]:
    """The redundancy, and whether it is proven to be the least. The heuristics take the demands one at a time."""
    name, scheme, variant, count, seed = job
    network = network_of(name)
    plan = find_scheme(scheme).plan(network, one_way_demands(network, count, seed), SIGNALLING | {"variant": variant})
    return redundancy_of(plan), plan.optimal


def static(effort: Effort, sizes: CycleSizes) -> Part:
    """Return Table 2, and the ILP's result for five connections on each network that could be the paper's."""
    first, ilp, most = SIX_NODES[0], SCHEMES[0], max(TABLE_2)
    seeds, more_seeds = _seeds(effort, sizes.draws), _seeds(effort, 2 * sizes.draws)
    jobs = [
        *product([first], SCHEMES, VARIANTS, TABLE_2, seeds),
        *product(SIX_NODES, [ilp], ["paper"], [most], more_seeds),
    ]
    runs = effort.each(_static_case, jobs)

    def row(variant: str, count: int) -> list[Estimate]:
        return [Estimate.of(runs[first, scheme, variant, count, seed][0] for seed in seeds) for scheme in SCHEMES]

    proofs = [proven for job, (_, proven) in runs.items() if job[1:3] == (ilp, "paper")]
    table = Table(
        "Table 2: redundancy under static traffic",
        "6 nodes and 11 links",
        "stand-in",
        ("connections", "ILP", "SPPP", "SFPP"),
        {str(n): cells(row("paper", n), TABLE_2[n], row("backhoe", n), 0) for n in TABLE_2},
        f"Means of {len(seeds)} draws; the paper has {PRINTED_DRAWS}. Here and in the next table, the paper's ILP "
        f"proved {sum(proofs)} of {len(proofs)} optimal. The paper took 11,684 s for five connections.",
        _UNIT,
    )
    printed = TABLE_2[most][0]
    shapes = {name: Estimate.of(runs[name, ilp, "paper", most, seed][0] for seed in more_seeds) for name in SIX_NODES}
    candidates = Table(
        "The ILP for five connections, on each network that could be the paper's",
        "6 nodes and 11 links",
        "stand-in",
        ("links missing", _UNIT),
        {name: cells([mean], [printed], digits=0) for name, mean in shapes.items()},
        f"Means of {len(more_seeds)} draws. Table 2 is measured on the first.",
    )
    # The printed figure is itself a mean of a few draws, so its own error must be allowed for.
    widening = math.sqrt(1 + len(more_seeds) / PRINTED_DRAWS)
    too_high = every(Estimate(printed, 0).below(Estimate(e.mean, e.ci95 * widening)) for e in shapes.values())
    one, five = row("paper", 1)[0], row("paper", most)[0]
    return [table, candidates], [
        Finding(
            "The ILP's redundancy falls as more connections share cycles.",
            five.below(one),
            f"It goes from {one:.0f}% for one connection to {five:.0f}% for five.",
        ),
        Finding(
            f"It falls to {printed}% at five connections.",
            False if too_high and all(proofs) else None,
            f"The five possible networks give {spread(e.mean for e in shapes.values())}%. Allowing for chance in the "
            f"paper's {PRINTED_DRAWS} draws, each is good to ±{spread(e.ci95 * widening for e in shapes.values())}.",
        ),
    ]


class Growth(NamedTuple):
    """One run in which demands come and never leave."""

    redundancy: Mapping[int, float]  # in %, by the number of demands offered
    efficiency: float  # working channels protected for each spare one, as a mean over the cycles at the end
    ms: float  # for a demand
    rejected: float  # in % of the demands


def _grow(counts: Sequence[int], job: tuple[str, str, str, int]) -> Growth:
    name, scheme, variant, seed = job
    network = network_of(name)
    provisioner, redundancy, rejected = provisioner_of(scheme, variant, network), {}, 0
    started = time.process_time()
    for count, demand in enumerate(one_way_demands(network, counts[-1], seed), 1):
        rejected += not provisioner.admit(demand)
        if count in counts:
            working, spare = provisioner.usage()
            redundancy[count] = 100 * spare / working
    ms = 1000 * (time.process_time() - started) / counts[-1]
    plan = provisioner.plan()
    protects = Counter(segment.cycle for bridge in plan.all_protections for segment in bridge.segments)
    efficiency = fmean(protects[cycle.id] / len(cycle.links) for cycle in plan.cycles)
    return Growth(redundancy, efficiency, ms, 100 * rejected / counts[-1])


Growths = Mapping[tuple[str, str, str], Sequence[Growth]]  # by testbed, scheme and variant


def incremental(effort: Effort, sizes: CycleSizes) -> Part:
    """Return Figures 9 to 14 and Tables 3 and 4, and what SFPP saves if it reuses laid cycles."""
    seeds, counts = _seeds(effort, sizes.draws), sizes.connections
    kinds = [*product(TESTBEDS, HEURISTICS, VARIANTS), *product(TESTBEDS, ["sfpp"], [REUSING])]
    done = effort.each(partial(_grow, counts), ((*kind, seed) for kind in kinds for seed in seeds))
    runs = {kind: [done[*kind, seed] for seed in seeds] for kind in kinds}

    def saving(name: str, variant: str) -> Estimate:
        pairs = zip(runs[name, "sppp", ONLY_SFPP.get(variant, variant)], runs[name, "sfpp", variant], strict=True)
        return Estimate.of(fmean(100 - 100 * b.redundancy[n] / a.redundancy[n] for n in counts) for a, b in pairs)

    def said(variant: str) -> str:
        return ", ".join(f"{saving(name, variant):.1f}% on {name}" for name in TESTBEDS)

    bands = ", ".join("{:g} to {:g}%".format(*bed.saving) for bed in TESTBEDS.values())
    reuse_saves = every(saving(name, "paper").below(saving(name, REUSING)) for name in TESTBEDS)
    findings = [
        Finding(
            "SFPP needs less spare than SPPP.",
            every(saving(name, "paper").within(low=0) for name in TESTBEDS),
            f"It saves {said('paper')}.",
        ),
        Finding(
            f"The savings are {bands}.",
            every(saving(name, "paper").within(*bed.saving) for name, bed in TESTBEDS.items()),
            f"They are as above. Backhoe's variant saves {said('backhoe')}.",
            if_shown(
                reuse_saves,
                "Algorithm 2 lays a long cycle for every request. If it tries laid cycles first, it saves "
                f"{said(REUSING)}. The cause of any gap that is left is not known.",
            ),
        ),
    ]
    return [table for name in TESTBEDS for table in _growth_tables(runs, name, counts)], findings


def _growth_tables(runs: Growths, name: str, counts: Sequence[int]) -> Iterator[Table]:
    bed = TESTBEDS[name]
    paper, ours = ([runs[name, scheme, variant] for scheme in HEURISTICS] for variant in VARIANTS)
    rows = {
        str(count): cells(
            [Estimate.of(run.redundancy[count] for run in draws) for draws in paper],
            None,
            [Estimate.of(run.redundancy[count] for run in draws) for draws in ours],
            0,
        )
        for count in counts
    }
    title, header = "Figs. 9 to 14: redundancy under incremental traffic", ("connections", "SPPP", "SFPP")
    yield Table(title, bed.name, bed.basis, header, rows, f"Means of {len(paper[0])} draws.", _UNIT)

    rows = {}
    for label, figure, printed, digits in (
        ("efficiency", "efficiency", bed.efficiency, 2),
        ("ms a demand", "ms", bed.ms, 1),
        ("rejected, %", "rejected", None, 1),
    ):
        means = [[fmean(getattr(run, figure) for run in draws) for draws in side] for side in (paper, ours)]
        rows[label] = cells(means[0], printed, means[1], digits)
    note = (
        "At the end of those runs. Times are this machine's, with no limit on channels; the paper's are with 10. The "
        "paper's SFPP rejects a demand for which it finds no cycles, and its redundancy leaves those demands out."
    )
    yield Table("Tables 3 and 4: cycles", bed.name, bed.basis, ("", "SPPP", "SFPP"), rows, note)
