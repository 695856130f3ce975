"""Methods I, II and III on every ordered pair of cuts: Tables I to III, and what spare and signalling cost."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

from backhoe.lab.design import Design
from backhoe.studies.reproduce.results import (
    CHOI_NETWORKS,
    VARIANTS,
    Effort,
    Finding,
    Part,
    Table,
    cells,
    if_shown,
    joined,
    spread,
)
from backhoe.studies.sweep import sweep
from backhoe.studies.tally import Tally
from backhoe_controller.capacity.spare import pool_for
from backhoe_controller.plan.model import Plan
from backhoe_wdm.model.timing import Timing

CITATION = 'Choi, Subramaniam and Choi, "On Double-Link Failure Recovery in WDM Optical Networks"'

LOOPBACK, SHORTEST, MADPA, NEGOTIATED = "III loopback", "III shortest", "III MADPA", "III negotiated"
PAPERS_METHODS = ("I", "II", LOOPBACK, SHORTEST, MADPA)
METHODS = (*PAPERS_METHODS, NEGOTIATED)
HEADER = ("method", "survived", "mean hops", "worst hops", "no spare", "100%", "200%", "more")
# For each of PAPERS_METHODS, the columns of HEADER but the last.
PRINTED = {
    "arpanet": (
        (992, 6.8, 16, 0, 0, 32),
        (992, 6.4, 19, 0, 0, 32),
        (938, 14.0, 23, 2, 2, 28),
        (938, 6.4, 11, 2, 4, 26),
        (980, 12.2, 18, 0, 0, 32),
    ),
    "njlata": (
        (500, 3.9, 7, 0, 10, 13),
        (500, 3.9, 6, 0, 2, 21),
        (482, 5.3, 7, 5, 6, 12),
        (484, 4.1, 6, 2, 11, 10),
        (500, 7.6, 12, 0, 1, 22),
    ),
    "national": (
        (1868, 5.0, 10, 0, 8, 36),
        (1868, 5.0, 9, 0, 5, 39),
        (1818, 11.0, 19, 5, 0, 39),
        (1828, 5.0, 8, 3, 8, 33),
        (1868, 8.3, 17, 0, 4, 40),
    ),
}
TABLE_OF = {"arpanet": "I", "njlata": "II", "national": "III"}
PUBLISHED = "njlata"  # the one network that is known exactly, so the experiments run on it

# Each row adds to the one before. The flag tells Methods I and II to set their detours up by signalling.
ASSUMPTIONS: Mapping[str, tuple[Timing, bool]] = {
    "the default times": (Timing(), False),
    "nodes switch at the same time": (Timing(setup="pipelined"), False),
    "a message costs 5 ms at each node": (Timing(setup="pipelined", signal_ms=5), False),
    "I and II set up by signalling": (Timing(setup="pipelined", signal_ms=5), True),
}


class MethodRun(NamedTuple):
    """One method's sweep with all the spare that its routes need, and the spare that the method itself reserves."""

    tally: Tally
    links_with: Counter[int]  # how many links have 0, 1, 2, or 3 and more spare channels each way
    redundancy: float  # spare, in % of working

    def figures(self) -> list[float]:
        """Return the columns of `HEADER`."""
        hops = self.tally.spread("backup_links")
        return [self.tally.survived, hops.mean, hops.max, *(self.links_with[spare] for spare in range(4))]


Runs = Mapping[tuple[str, str, str], MethodRun]  # by network, method and variant


def reproduce(effort: Effort) -> Part:
    """Return the paper's tables and the findings. They always run at the paper's size."""
    runs = effort.each(partial(_run, effort.seed), product(CHOI_NETWORKS, METHODS, VARIANTS))
    main = list(_tables(runs)), list(_findings(runs))
    return joined([main, _capacity(runs), _limited_spare(runs, effort), _recovery_times(effort)])


def _plan(network: str, method: str, variant: str, seed: int, **more: object) -> Plan:
    numeral, _, planner = method.partition(" ")
    options = {"variant": variant, **more} | ({"planner": planner.lower()} if planner else {})
    if (method, variant) == (NEGOTIATED, "paper"):  # the paper lacks this planner; unpruned is the nearest to its rules
        options |= {"variant": "backhoe", "prune": False}
    return Design(network, f"method{len(numeral)}", options, "links", seed, optics="ideal").plan()


def _run(seed: int, job: tuple[str, str, str]) -> MethodRun:
    plan = _plan(*job, seed)
    spare = plan.spare
    links_with = Counter(min(3, max(spare[fibre] for fibre in link.fibres)) for link in plan.network.links)
    # The paper counts a pair as survived if its routes are up. `_limited_spare` asks whether the spare suffices too.
    tally = sweep(replace(plan, pool=pool_for(plan)), "double")
    return MethodRun(tally, links_with, 100 * spare.total() / plan.working.total())


def _printed(network: str) -> dict[str, tuple[float, ...]]:
    return dict(zip(PAPERS_METHODS, PRINTED[network], strict=True))


def _tables(runs: Runs) -> Iterator[Table]:
    for network, basis in CHOI_NETWORKS.items():
        rows, printed = {}, {method: (*figures, 0) for method, figures in _printed(network).items()}
        for method in METHODS:
            paper, ours = (runs[network, method, variant].figures() for variant in VARIANTS)
            rows[method] = cells(paper, printed.get(method), ours)
        tally = runs[network, "I", "paper"].tally
        note = (
            f"{tally.survivable:,} of {tally.cases:,} ordered pairs are survivable. As in the paper, no pair is lost "
            "for lack of spare. Hops are the distinct links in use for rerouting. The last four columns count links by "
            "their spare. The paper's variants of II and III do not prune loops, and Backhoe's do. The negotiated "
            "planner is not the paper's: its first figure is with prune=false."
        )
        yield Table(f"Table {TABLE_OF[network]}: double cuts", network, basis, HEADER, rows, note)


def _across(runs: Runs, method: str, variant: str = "paper") -> str:
    tallies = {network: runs[network, method, variant].tally for network in CHOI_NETWORKS}
    return ", ".join(f"{network} {t.survived:,} of {t.survivable:,}" for network, t in tallies.items())


def _findings(runs: Runs) -> Iterator[Finding]:
    def complete(variant: str, *methods: str) -> bool:
        return not any(runs[network, method, variant].tally.failures for network in CHOI_NETWORKS for method in methods)

    def survived(network: str, method: str) -> int:
        return runs[network, method, "paper"].tally.survived

    yield Finding(
        "Methods I and II survive every survivable pair.",
        complete("paper", "I", "II"),
        f"Method I: {_across(runs, 'I')}. Method II: {_across(runs, 'II')}.",
        if_shown(
            complete("backhoe", "I", "II"),
            "The paper keeps one backup where two disjoint ones do not exist. Backhoe's variant keeps two that "
            "share only the links that they must, and survives them all.",
        ),
    )
    yield Finding(
        "MADPA survives more pairs than loopback or shortest backups.",
        all(survived(n, MADPA) > survived(n, other) for n in CHOI_NETWORKS for other in (LOOPBACK, SHORTEST)),
        f"MADPA: {_across(runs, MADPA)}.",
    )
    for methods in (("I", "II"), (SHORTEST, LOOPBACK, MADPA)):
        gaps = [
            runs[network, method, "paper"].tally.spread("backup_links").mean / _printed(network)[method][1] - 1
            for network, method in product(CHOI_NETWORKS, methods)
        ]
        claim = f"The mean hops of {', '.join(methods)} are as printed, to within 10%."
        yield Finding(claim, all(abs(gap) <= 0.1 for gap in gaps), f"They differ by {spread(gaps, '+.0%')}.")
    yield Finding(
        "Method III can survive every survivable pair, which MADPA does not promise.",
        complete("backhoe", NEGOTIATED),
        f"planner=negotiated: {_across(runs, NEGOTIATED, 'backhoe')}.",
        trap=True,
    )


def _capacity(runs: Runs) -> Part:
    tables = []
    for network, basis in CHOI_NETWORKS.items():
        rows, printed = {}, {}
        for method, (survived, _, _, none, single, double) in _printed(network).items():
            survivable = runs[network, method, "paper"].tally.survivable
            shares = 100 * (single + 2 * double) / (none + single + double), 100 * survived / survivable
            printed[method] = [round(share, 1) for share in shares]
        for method in METHODS:
            both = (runs[network, method, variant] for variant in VARIANTS)
            paper, ours = ([run.redundancy, 100 * run.tally.survived / run.tally.survivable] for run in both)
            rows[method] = cells(paper, printed.get(method), ours)
        header = ("method", "spare, % of working", "survived, % of survivable")
        note = "The printed figures are worked out from the paper's counts."
        tables.append(Table("Backup capacity against restorability", network, basis, header, rows, note))

    paper_runs = {n: {m: runs[n, m, "paper"] for m in (LOOPBACK, SHORTEST, MADPA)} for n in CHOI_NETWORKS}
    said = "; ".join(f"{n} " + ", ".join(f"{r.redundancy:.0f}%" for r in by.values()) for n, by in paper_runs.items())
    return tables, [
        Finding(
            "Of Method III's three planners, MADPA needs the most spare.",
            all(by[MADPA].redundancy >= run.redundancy for by in paper_runs.values() for run in by.values()),
            f"Loopback, shortest and MADPA need: {said}.",
        ),
        Finding(
            "Loopback needs the least spare, and survives the fewest pairs.",
            all(
                by[LOOPBACK].redundancy <= run.redundancy and by[LOOPBACK].tally.survived <= run.tally.survived
                for by in paper_runs.values()
                for run in by.values()
            ),
            f"Loopback survives {_across(runs, LOOPBACK)}, and shortest backups {_across(runs, SHORTEST)}.",
        ),
    ]


def _survived_on(seed: int, job: tuple[str, str, int]) -> int:
    """The pairs survived if each link has at most so many of the spare channels that its routes need."""
    method, variant, most = job
    plan = _plan(PUBLISHED, method, variant, seed)
    return sweep(replace(plan, pool={fibre: min(most, n) for fibre, n in pool_for(plan).items()}), "double").survived


def _limited_spare(runs: Runs, effort: Effort) -> Part:
    methods = ("I", "II", MADPA)
    held = effort.each(partial(_survived_on, effort.seed), product(methods, VARIANTS, (1, 2)))
    rows = {}
    for method in methods:
        paper, ours = (
            [held[method, variant, 1], held[method, variant, 2], runs[PUBLISHED, method, variant].tally.survived]
            for variant in VARIANTS
        )
        rows[method] = cells(paper, (None, _printed(PUBLISHED)[method][0], None), ours)
    header = ("method", "100%", "200%", "no limit")
    table = Table("Pairs survived, by the most spare on a link", PUBLISHED, CHOI_NETWORKS[PUBLISHED], header, rows)
    lost, lost_pruned = (runs[PUBLISHED, MADPA, v].tally.survived - held[MADPA, v, 2] for v in VARIANTS)
    finding = Finding(
        "200% spare is not always enough for Method III.",
        lost > 0,
        f"Held to 200% on {PUBLISHED}, MADPA loses {lost} more pairs. Backhoe's variant loses {lost_pruned} more.",
        if_shown(
            not lost_pruned, "The paper's detour of a detour can cross one fibre twice. Backhoe prunes that loop."
        ),
        trap=True,
    )
    return [table], [finding]


def _worst_ms(seed: int, job: tuple[str, str]) -> float:
    assumption, method = job
    timing, signalled = ASSUMPTIONS[assumption]
    plan = _plan(PUBLISHED, method, "paper", seed, setup="signalled" if signalled and method != MADPA else "inband")
    return sweep(replace(plan, pool=pool_for(plan)), "double", timing=timing).spread("recovery_ms").max


def _recovery_times(effort: Effort) -> Part:
    methods = ("I", "II", MADPA)
    worst = effort.each(partial(_worst_ms, effort.seed), product(ASSUMPTIONS, methods))
    rows = {assumption: cells([worst[assumption, method] for method in methods]) for assumption in ASSUMPTIONS}
    note = "The paper models no time. Each row keeps the assumptions of the rows above it."
    table = Table("Worst recovery, ms", PUBLISHED, CHOI_NETWORKS[PUBLISHED], ("assumption", *methods), rows, note)
    fastest = {assumption: min(methods, key=lambda method: worst[assumption, method]) for assumption in ASSUMPTIONS}
    finding = Finding(
        "The paper expects Methods I and II to recover more slowly than III. That depends on the assumptions.",
        MADPA in fastest.values() and len(set(fastest.values())) > 1,
        f"The fastest under each of the four, in turn: {', '.join(fastest.values())}.",
        trap=True,
    )
    return [table], [finding]
