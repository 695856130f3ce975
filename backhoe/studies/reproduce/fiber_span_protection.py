"""Links on shared spans: the worked examples, and the express links of Table 3."""

from collections.abc import Sequence
from functools import partial

from backhoe.lab.design import Design
from backhoe.studies.express import PIPE_MILES, Tier, express_study
from backhoe.studies.reproduce.examples import worked_examples
from backhoe.studies.reproduce.path_examples import fiber_span_examples, span_network
from backhoe.studies.reproduce.results import Effort, Finding, Part, Table, cells, if_shown, joined
from backhoe.studies.sweep import sweep

CITATION = 'Li, Doverspike and Kalmanek, "Fiber Span Failure Protection in Mesh Optical Networks"'

# The paper's network is not published. The links of one stand-in are shorter than its links, and the other's longer.
STAND_INS = ("sndlib/germany50", "usnet")
PRINTED_DEMANDS, USUAL_DEMANDS = 1159, 300
_POINTS = 3  # how far a saving may be from the printed one
# Pipes, miles, cost and % saved.
TABLE_3 = {
    "none": (3124, 495957, 1433157, 0),
    "express": (2290, 615900, 1302900, 9.1),
    "super-express": (2081, 614018, 1238318, 13.6),
}


def reproduce(effort: Effort) -> Part:
    """Return the paper's examples and table, and the findings."""
    return joined([worked_examples(fiber_span_examples), _spans(), _express(effort)])


def _spans() -> Part:
    options = ({"disjoint": disjoint, "variant": "paper"} for disjoint in ("link", "span"))
    designs = (Design(span_network(), "shared-path", each, "mesh", optics="ideal") for each in options)
    by_link, by_span = (sweep(design.plan(), "span") for design in designs)
    finding = Finding(
        "Backups that are only link-disjoint do not survive every span cut; span-disjoint ones do.",
        by_link.failures > 0 and not by_span.failures,
        f"On the paper's example network (published), they fail {by_link.failures} and {by_span.failures} of its "
        f"{by_span.cases} span cuts.",
    )
    return [], [finding]


def _tiers(count: int, seed: int, job: tuple[str, float]) -> Sequence[Tier]:
    name, pipe_miles = job
    network, demands = Design(name, demands=f"random:{count}", seed=seed, optics="ideal").read()
    return express_study(network, demands, hubs=15, super_hubs=10, pipe_miles=pipe_miles, seed=seed).tiers


def _express(effort: Effort) -> Part:
    count = PRINTED_DEMANDS if effort.full else USUAL_DEMANDS
    run = partial(_tiers, count, effort.seed)
    runs = {name: tiers for (name, _), tiers in effort.each(run, ((n, PIPE_MILES) for n in STAND_INS)).items()}
    # A pipe that costs more miles is the same as links that are shorter. This prices one as in the paper's network.
    printed_length = TABLE_3["none"][1] / TABLE_3["none"][0]
    lengths = {name: tiers[0].miles / tiers[0].pipes for name, tiers in runs.items()}
    jobs = ((name, PIPE_MILES * length / printed_length) for name, length in lengths.items())
    scaled = {name: tiers for (name, _), tiers in effort.each(run, jobs).items()}

    tables = []
    for name, tiers in runs.items():
        rows = {
            t.name: cells(
                [t.pipes, round(t.miles), round(t.cost), 100 * t.saving, 100 * other.saving],
                (*TABLE_3[t.name], TABLE_3[t.name][-1]),
            )
            for t, other in zip(tiers, scaled[name], strict=True)
        }
        header = ("links added", "pipes", "miles", "cost", "saved, %", "saved when scaled, %")
        note = (
            f"{count:,} demands; the paper has {PRINTED_DEMANDS:,} on 139 nodes. Only the savings can be compared. The "
            f"paper's planner is not published, so this is `backhoe express`. A pipe averages {lengths[name]:.0f} "
            f"miles; the last column scales the network to the paper's {printed_length:.0f}."
        )
        tables.append(Table("Table 3: express links", name, "stand-in", header, rows, note))

    def gap(tiers: Sequence[Tier]) -> float:
        return max(abs(100 * tier.saving - TABLE_3[tier.name][-1]) for tier in tiers)

    def said(found: dict[str, Sequence[Tier]]) -> str:
        return "; ".join(f"{name} {t[1].saving:.0%} and {t[2].saving:.0%}" for name, t in found.items())

    trades = {name: (t[1].pipes / t[0].pipes - 1, t[1].miles / t[0].miles - 1) for name, t in runs.items()}
    furthest, furthest_scaled = (max(map(gap, found.values())) for found in (runs, scaled))
    return tables, [
        Finding(
            "Express links trade pipes for miles.",
            all(pipes < 0 < miles for pipes, miles in trades.values()),
            "; ".join(f"{name}: pipes {pipes:+.1%}, miles {miles:+.1%}" for name, (pipes, miles) in trades.items())
            + ".",
        ),
        Finding(
            f"They save 9%, and 13% with super-express links, to within {_POINTS} points.",
            furthest <= _POINTS,
            f"Here: {said(runs)}. Scaled to the paper's length of a pipe: {said(scaled)}.",
            if_shown(
                furthest_scaled < furthest,
                f"The length of the links narrows the widest gap from {furthest:.0f} to {furthest_scaled:.0f} points. "
                "The cause of the rest is not known.",
            ),
        ),
    ]
