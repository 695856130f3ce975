"""The paper's experiment: fill a network with dynamic traffic, take snapshots, and cut fibres of each in turn.

As in the paper, connections are one-way, and give up their working channels once they have switched. The figures are
those that the controller's planner reports. It is told of each cut directly, which gives the same figures as a lab.
"""

import copy
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal

from backhoe.studies.reproduce.backup_reprovisioning.testbeds import network_of
from backhoe.studies.reproduce.estimates import Estimate
from backhoe.studies.reproduce.results import Effort
from backhoe.studies.traffic import Simulation, Traffic
from backhoe_controller.capacity.clock import Clock
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.online import Situation
from backhoe_controller.planners.paths.allowance import Allowance
from backhoe_controller.planners.paths.book import Book
from backhoe_controller.planners.paths.graph import Graph
from backhoe_controller.planners.paths.options import PathOptions, Policy, Reprovision, Variant
from backhoe_controller.planners.paths.provisioner import PathProvisioner
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.model.targets import Target

CutModel = Literal["one fibre", "both fibres", "fibres apart"]
"""What a cut takes. The first two are Backhoe's `fibre:` and link cuts.

Backhoe keeps backups off both fibres of a link when one is dark, and shares spare by links. The paper treats the two
fibres as unrelated links. `fibres apart` plans as it does, though Backhoe's nodes could not run such a plan.
"""

CUT_MODELS: tuple[CutModel, ...] = ("one fibre", "both fibres", "fibres apart")
_SPACING = 2  # holding times between snapshots, in which six connections in seven are replaced


@dataclass(frozen=True)
class Setting:
    """One point of a curve. With `extra_channels`, reprovisioning may add channels without limit."""

    topology: str
    load: int
    snapshots: int
    cuts: int | None  # in each snapshot; None is every fibre whose loss leaves the network two-connected
    channels: int = 32
    mas: int = 5
    model: CutModel = "one fibre"
    policy: Policy = "mv"
    reprovision: Reprovision = "mbr"
    variant: Variant = "paper"
    extra_channels: bool = False
    orders: int = 200  # that the paper's GBR tries
    ilp_seconds: float = 10
    seed: int = 0


@dataclass(frozen=True)
class Point:
    """For each figure, its mean over the cuts of each snapshot.

    `link_load`, `primary_hops` and `backup_hops` are from before the cut. The others are those of an outcome's
    `reprovisioning`, with `unprotected` and `selected` as shares of all connections.
    """

    samples: Mapping[str, Sequence[float]]

    def __getitem__(self, figure: str) -> Estimate:
        return Estimate.of(self.samples[figure])


def pooled(points: Iterable[Point], figure: str) -> Estimate:
    """Return a figure's mean over points that have as many snapshots as each other."""
    return Estimate.of(map(fmean, zip(*(point.samples[figure] for point in points), strict=True)))


def measure(effort: Effort, settings: Iterable[Setting]) -> dict[Setting, Point]:
    """Return the point of each setting. Settings with the same traffic share their snapshots and their cuts."""
    groups = defaultdict[object, list[Setting]](list)
    for s in dict.fromkeys(settings):
        groups[s.topology, s.load, s.snapshots, s.channels, s.mas, s.model == "fibres apart", s.seed].append(s)
    done = effort.each(_measure_group, map(tuple, groups.values()))
    return {setting: point for group, points in done.items() for setting, point in zip(group, points, strict=True)}


def _measure_group(settings: tuple[Setting, ...]) -> list[Point]:
    first = settings[0]
    fibres = _fibres_to_cut(network_of(first.topology), first.seed)
    samples = [defaultdict[str, list[float]](list) for _ in settings]
    for number, plan in enumerate(snapshots_of(first)):
        before = {
            "link_load": (plan.working.total() + plan.spare.total()) / (2 * first.channels * len(plan.network.links)),
            "primary_hops": fmean(len(connection.route) for connection in plan.connections),
            "backup_hops": fmean(map(len, plan.first_backups().values())),
        }
        for setting, found in zip(settings, samples, strict=True):
            # The fibres are dealt out over the snapshots, so that few cuts still cover many fibres.
            dealt = [fibres[(number + n * setting.snapshots) % len(fibres)] for n in range(setting.cuts or 0)]
            rows = list(cut_each(plan, setting, dealt or fibres))
            for figure, value in (before | {key: fmean(row[key] for row in rows) for key in rows[0]}).items():
                found[figure].append(value)
    return [Point(dict(found)) for found in samples]


def _fibres_to_cut(network: Network, seed: int) -> list[Fibre]:
    """In a random order. The paper leaves out a link whose loss would leave some pair of nodes only one route."""
    cuts = Cuts(network)
    weak = {*cuts.bridges, *(link for group in cuts.series for link in group)}
    fibres = [fibre for link in network.links if link.id not in weak for fibre in link.fibres]
    return random.Random(seed).sample(fibres, len(fibres))


def snapshots_of(setting: Setting) -> Iterator[Plan]:
    """Yield the state of the setting's traffic at well-spaced moments. Requests are routed as the paper routes them."""
    traffic = Traffic(network_of(setting.topology), channels=setting.channels, one_way=True, seed=setting.seed)
    simulation = Simulation(traffic, setting.load)
    simulation.provisioner = _provisioner(simulation.network, replace(setting, variant="paper"))
    for number in range(setting.snapshots):
        simulation.skip(_SPACING * setting.load if number else None)
        yield simulation.provisioner.plan()


def cut_each(plan: Plan, setting: Setting, fibres: Iterable[Fibre]) -> Iterator[dict[str, float]]:
    """Cut each fibre of a snapshot on its own, reprovision, and yield the figures of a `Point`."""
    network, count = plan.network, len(plan.connections)
    if setting.extra_channels:
        network = replace(network, links=tuple(replace(link, channels=None) for link in network.links))
    whole = _provisioner(network, setting, count)
    whole.adopt(plan)
    backups = plan.first_backups()
    working = [(connection, frozenset(connection.fibres(network))) for connection in plan.connections]
    for fibre in fibres:
        dark = frozenset(network.link[fibre.link].fibres if setting.model == "both fibres" else [fibre])
        down = Target.of_fibre(fibre).id if setting.model == "fibres apart" else fibre.link
        switched = {c.demand: backups[c.id] for c, used in working if not dark.isdisjoint(used)}
        figures = copy.deepcopy(whole).react(Situation(frozenset([down]), switched, dark))
        # A cut that hits nothing gives no figures.
        yield (
            {key: figures.get(key, 0) / count for key in ("unprotected", "selected")}
            | {key: figures.get(key, 0) for key in ("vulnerability", "vulnerability_after")}
            | {key: figures.get(key, 1) for key in ("success_rate", "capacity_ratio", "optimal")}
        )


def _provisioner(network: Network, setting: Setting, connections: int = 1) -> PathProvisioner:
    options = PathOptions(
        mas=setting.mas,
        reprovision=setting.reprovision,
        policy=setting.policy,
        revertive=False,
        variant=setting.variant,
        seed=setting.seed,
    )
    if setting.reprovision == "gbr-ilp":
        options = replace(options, time_limit=setting.ilp_seconds)
    elif (setting.reprovision, setting.variant) == ("gbr", "paper"):  # it tries as many orders as it has time for
        searches_a_second = Allowance(Clock(1, counted=True), len(network.links)).searches
        options = replace(options, time_limit=(setting.orders + 0.5) * connections / searches_a_second)
    provisioner = PathProvisioner(network, options)
    if setting.model == "fibres apart":
        provisioner.graph = _FibresApart(network, options)
        provisioner.book = Book(provisioner.graph, options)
    return provisioner


class _FibresApart(Graph):
    """A graph in which each fibre is a risk of its own. What is down is named as in a `fibre:` target."""

    def __init__(self, network: Network, options: PathOptions) -> None:
        super().__init__(network, options)
        self.risk_count = len(self.fibres)
        self.span_risks = (1 << self.risk_count) - 1
        self.mask = [1 << number for number in range(self.risk_count)]
        self._bit = {Target.of_fibre(fibre).id: 1 << number for number, fibre in enumerate(self.fibres)}

    def cut_mask(self, links: Iterable[str]) -> int:
        return sum(self._bit[name] for name in links)
