"""Loopback, the double cycle cover and LDCCL on every single cut: Table 1."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product
from statistics import fmean
from typing import NamedTuple

from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.studies.cases import Cases
from backhoe.studies.reproduce.results import (
    CHOI_NETWORKS,
    VARIANTS,
    Effort,
    Finding,
    Part,
    Table,
    cells,
    if_shown,
    spread,
)
from backhoe.studies.sweep import outcomes
from backhoe_controller.plan.model import Plan

CITATION = 'Choi, Choi and Subramaniam, "Fast Restoration in WDM Mesh Networks"'

LOOPBACK, COVER, EVERY, SHORT = METHODS = ("loopback", "double cycle cover", "LDCCL, every link", "LDCCL, short")
HEADER = ("method", "protected", "mean hops", "worst hops", "spare links", "mean transit", "worst transit")


class CutFigures(NamedTuple):
    """A row of Table 1. The means and the worst cases are over the protected links."""

    protected: int
    hops: float
    worst_hops: int
    spare_links: int
    transit: float
    worst_transit: int


PRINTED: Mapping[str, Mapping[str, CutFigures]] = {
    "arpanet": {
        LOOPBACK: CutFigures(32, 6.3, 12, 29, 3.53, 7),
        EVERY: CutFigures(32, 14.25, 20, 21, 0, 0),
        SHORT: CutFigures(29, 7.85, 10, 21, 0, 0),
    },
    "njlata": {
        LOOPBACK: CutFigures(23, 2.5, 4, 19, 1.09, 2),
        COVER: CutFigures(23, 2.7, 5, 23, 0, 0),
        EVERY: CutFigures(23, 4.1, 6, 16, 0, 0),
        SHORT: CutFigures(22, 3.0, 4, 20, 0, 0),
    },
    "national": {
        LOOPBACK: CutFigures(44, 5.2, 10, 36, 1.86, 4),
        COVER: CutFigures(44, 6.2, 19, 44, 0, 0),
        EVERY: CutFigures(44, 13, 23, 24, 0, 0),
        SHORT: CutFigures(41, 3.65, 5, 34, 0, 0),
    },
}

Runs = Mapping[tuple[str, str, str], CutFigures]  # by network, method and variant


def reproduce(effort: Effort) -> Part:
    """Return the paper's table and the findings. They always run at the paper's size."""
    jobs = (job for job in product(CHOI_NETWORKS, METHODS, VARIANTS) if job[1:] != (COVER, "backhoe"))
    runs = effort.each(partial(_run, effort.seed), jobs)
    tables = [
        Table(
            "Table 1: single cuts",
            network,
            basis,
            HEADER,
            {
                m: cells(runs[network, m, "paper"], PRINTED[network].get(m), runs.get((network, m, "backhoe")), 2)
                for m in METHODS
            },
            f"Short is max_hops={PRINTED[network][SHORT].worst_hops}, the paper's worst. Transit: nodes switched that "
            "are not an end of the cut. The double cycle cover has only one variant.",
        )
        for network, basis in CHOI_NETWORKS.items()
    ]
    return tables, [*_claims(runs), *_traps(runs, effort)]


def _measure(plan: Plan) -> CutFigures:
    """With one connection on each link, a link is protected if its cut loses nothing."""
    cases = Cases.of(plan.network, "single")
    survived = [cut for (cut,) in outcomes(VirtualLab(plan), cases, cases.numbers) if not cut.lost]
    hops, transit = [cut.hops for cut in survived] or [0], [cut.reconfigured_transit_nodes for cut in survived] or [0]
    spare_links = len({fibre.link for fibre in +plan.spare})
    return CutFigures(len(survived), fmean(hops), max(hops), spare_links, fmean(transit), max(transit))


def _run(seed: int, job: tuple[str, str, str]) -> CutFigures:
    network, method, variant = job
    schemes: dict[str, tuple[str, dict[str, object]]] = {
        LOOPBACK: ("method3", {"planner": "loopback", "variant": variant}),
        COVER: ("dcc", {}),
        EVERY: ("ldccl", {"variant": variant}),
        SHORT: ("ldccl", {"max_hops": PRINTED[network][SHORT].worst_hops, "variant": variant}),
    }
    return _measure(Design(network, *schemes[method], "links", seed, optics="ideal").plan())


def _listed(runs: Runs, method: str, figure: str, variant: str = "paper") -> str:
    return ", ".join(f"{network} {getattr(runs[network, method, variant], figure):.3g}" for network in CHOI_NETWORKS)


def _claims(runs: Runs) -> Iterator[Finding]:
    every = {network: runs[network, EVERY, "paper"] for network in CHOI_NETWORKS}
    yield Finding(
        "LDCCL protects every link, and switches no transit node.",
        all(run.protected == PRINTED[n][EVERY].protected and not run.worst_transit for n, run in every.items()),
        f"Protected: {_listed(runs, EVERY, 'protected')}. Transit: {max(r.worst_transit for r in every.values())}.",
    )

    def fewest(variant: str) -> bool:
        pairs = product(CHOI_NETWORKS, (LOOPBACK, COVER))
        return all(runs[n, EVERY, variant].spare_links < runs[n, other, "paper"].spare_links for n, other in pairs)

    savings = [1 - run.spare_links / runs[n, LOOPBACK, "paper"].spare_links for n, run in every.items()]
    yield Finding(
        "It needs spare on fewer links than loopback or the double cycle cover.",
        fewest("paper"),
        f"{spread(savings, '.0%')} fewer than loopback.",
        if_shown(
            fewest("backhoe"),
            "The paper's problem takes any cycles. It holds with Backhoe's, which have the fewest links.",
        ),
    )
    yield Finding(
        "With backups no longer than the printed ones, it protects at least 29, 22 and 41 links.",
        all(runs[n, SHORT, "paper"].protected >= PRINTED[n][SHORT].protected for n in CHOI_NETWORKS),
        f"Here: {_listed(runs, SHORT, 'protected')}.",
    )
    yield Finding(
        "Loopback switches 3.53, 1.09 and 1.86 transit nodes on average, to within 10%.",
        all(abs(runs[n, LOOPBACK, "paper"].transit / PRINTED[n][LOOPBACK].transit - 1) <= 0.1 for n in CHOI_NETWORKS),
        f"Here: {_listed(runs, LOOPBACK, 'transit')}.",
    )


def _traps(runs: Runs, effort: Effort) -> Iterator[Finding]:
    ours, printed = runs["njlata", EVERY, "backhoe"], PRINTED["njlata"][EVERY]
    yield Finding(
        f"NJ LATA can be protected with spare on fewer than the printed {printed.spare_links} links.",
        ours.protected == printed.protected and ours.spare_links < printed.spare_links,
        f"Backhoe's variant protects {ours.protected} links with spare on {ours.spare_links}.",
        trap=True,
    )
    cover = runs["arpanet", COVER, "paper"]
    yield Finding(
        "A network that is not planar may have a double cycle cover, though the paper found none for ARPANET.",
        cover.protected == PRINTED["arpanet"][EVERY].protected,
        f"A search finds cycles that protect {cover.protected} links of the reconstruction.",
        trap=True,
    )
    plan = Design("sndlib/cost266", "ldccl", {}, "links", effort.seed, optics="ideal").plan()
    protected, links = _measure(plan).protected, len(plan.network.links)
    yield Finding(
        "LDCCL cannot protect every link of every two-connected network.",
        protected < links and (plan.optimal or None),
        f"On sndlib/cost266 (stand-in) it protects {protected} of {links}"
        + (", and the solver proves that no cycles protect more." if plan.optimal else "."),
        trap=True,
    )
