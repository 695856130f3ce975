"""What two cuts of ARPANET switch, and what each scheme reserves for them: Table 5."""

import random
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product
from statistics import fmean

from backhoe.formats import load_network
from backhoe.lab.design import Design
from backhoe.studies.reproduce.results import VARIANTS, Effort, Finding, Part, Table, cells, if_shown, spread
from backhoe.studies.reproduce.two_link_p_cycles.testbeds import SIGNALLING, CycleSizes, redundancy_of
from backhoe.studies.sweep import sweep
from backhoe.studies.tally import Tally
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.model.network import Demand

SIGNALLED, SILENT = "SPPP, signalling", "SPPP, none"
# The scheme, its options, and as printed: % survived, % redundancy, and the worst and the mean of nodes switched.
TABLE_5: Mapping[str, tuple[str, Mapping[str, object], tuple[float, ...]]] = {
    "I": ("method1", {}, (100, 200, 26, 9.34)),
    "II": ("method2", {}, (100, 200, 18, 8.64)),
    "MADPA": ("method3", {"planner": "madpa"}, (98.8, 200, 24, 7.3)),
    SIGNALLED: ("sppp", SIGNALLING, (100, 259, 6, 4.4)),
    SILENT: ("sppp", {}, (100, 259, 4, 4)),
}


def double_cuts(effort: Effort, sizes: CycleSizes) -> Part:
    """Return Table 5, and how far SPPP's redundancy in it depends on the order of the demands."""
    runs = effort.each(partial(_swept, effort.seed), product(TABLE_5, VARIANTS))

    def row(method: str, variant: str) -> list[float]:
        redundancy, tally = runs[method, variant]
        nodes = tally.spread("reconfigured_nodes")
        return [100 * tally.survived / tally.cases, round(redundancy), nodes.max, nodes.mean]

    rows = {method: cells(row(method, "paper"), TABLE_5[method][2], row(method, "backhoe"), 2) for method in TABLE_5}
    header = ("method", "survived, %", "redundancy, %", "worst nodes", "mean nodes")
    note = "Each scheme has only the spare that it reserves itself. A node that switches at both cuts counts twice."
    table = Table("Table 5: nodes switched by two cuts", "arpanet", "reconstructed", header, rows, note)

    orders = effort.each(partial(_in_random_orders, sizes.orders, effort.seed), product((SIGNALLED, SILENT), VARIANTS))
    printed, rows = TABLE_5[SIGNALLED][2][1], {}
    for method in (SIGNALLED, SILENT):
        paper, ours = ([of(orders[method, variant]) for of in (min, fmean, max)] for variant in VARIANTS)
        rows[method] = cells(paper, (None, printed, None), ours, 0)
    title, note = "SPPP's redundancy, %, by the order of the demands", f"{sizes.orders} random orders."
    by_order = Table(title, "arpanet", "reconstructed", ("method", "least", "mean", "most"), rows, note)
    found = orders[SIGNALLED, "paper"]
    finding = Finding(
        f"Some order of the demands gives SPPP the printed {printed}% redundancy.",
        min(found) <= printed <= max(found),
        f"{len(found)} orders give {spread(found)}%, and {fmean(found):.0f}% on average.",
    )
    tallies = {job: tally for job, (_, tally) in runs.items()}
    return [table, by_order], [finding, *_findings(tallies), _sharing_without_signalling(effort)]


def _sfpp_swept(seed: int, job: tuple[str, bool]) -> Tally:
    options = {"variant": job[0], "signalling": job[1]}
    return sweep(Design("cost239", "sfpp", options, "random:100", seed, optics="ideal").plan(), "double")


def _sharing_without_signalling(effort: Effort) -> Finding:
    jobs = ("paper", True), ("paper", False), ("backhoe", False)
    signalled, silent, repaired = effort.each(partial(_sfpp_swept, effort.seed), jobs).values()
    return Finding(
        "Sharing that is safe with signalling (Theorem 2) is not safe without it.",
        silent.failures > signalled.failures == 0,
        f"On cost239 (published) with 100 connections, SFPP loses {signalled.failures} of {silent.cases} double cuts "
        f"with signalling and {silent.failures} without. Backhoe's variant loses {repaired.failures} without.",
        trap=True,
    )


def _swept(seed: int, job: tuple[str, str]) -> tuple[float, Tally]:
    scheme, options, _ = TABLE_5[job[0]]
    plan = Design("arpanet", scheme, {**options, "variant": job[1]}, "links", seed, optics="ideal").plan()
    return redundancy_of(plan), sweep(plan, "double")


def _in_random_orders(orders: int, seed: int, job: tuple[str, str]) -> list[float]:
    """The redundancy of each order. As in the paper, each direction of a link is a demand of its own."""
    scheme, options, _ = TABLE_5[job[0]]
    network, draw, found = load_network("arpanet"), random.Random(seed), []
    demands = [
        Demand(fibre.source, link.other(fibre.source), one_way=True, id=f"{link.id}:{fibre.source}", route=(link.id,))
        for link in network.links
        for fibre in link.fibres
    ]
    for _ in range(orders):
        provisioner = find_scheme(scheme).online(network, {**options, "variant": job[1]})
        for demand in draw.sample(demands, len(demands)):
            provisioner.admit(demand)
        working, spare = provisioner.usage()
        found.append(100 * spare / working)
    return found


def _findings(tallies: Mapping[tuple[str, str], Tally]) -> Iterator[Finding]:
    nodes = {method: tallies[method, "paper"].spread("reconfigured_nodes") for method in TABLE_5}
    signalled, silent = tallies[SIGNALLED, "paper"], tallies[SILENT, "paper"]
    transit = max(tally.spread("reconfigured_transit_nodes").max for tally in (signalled, silent))
    yield Finding(
        "SPPP survives every double cut with signalling, and switches only the ends of the cuts.",
        not signalled.failures and not transit,
        f"It survives {signalled.survived} of {signalled.cases}, and switches at most {transit} transit nodes.",
    )
    yield Finding(
        "On ARPANET it survives them all without signalling too.",
        not silent.failures,
        f"It survives {silent.survived} of {silent.cases}.",
    )
    yield Finding(
        "Without signalling, SPPP switches at most 4 nodes.",
        nodes[SILENT].max <= 4,
        f"Here up to {nodes[SILENT].max}.",
        if_shown(
            not transit,
            "No transit node switches, so these are the four ends, and some switch at both cuts. The paper counts each "
            "once.",
        ),
    )
    yield Finding(
        "MADPA switches fewer nodes on average than Methods I and II.",
        nodes["MADPA"].mean < min(nodes["I"].mean, nodes["II"].mean),
        f"Here {nodes['MADPA'].mean:.1f}, against {nodes['I'].mean:.1f} and {nodes['II'].mean:.1f}.",
    )
