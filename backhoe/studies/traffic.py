"""Dynamic traffic: requests arrive as a Poisson process, hold for an exponential time and leave.

Time is counted in mean holding times, so the arrival rate is the load in Erlangs.
"""

import math
import random
import statistics
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from itertools import accumulate, count
from numbers import Integral
from typing import TYPE_CHECKING, Any

from backhoe.lab.design import Design
from backhoe.studies.provenance import optics_facts, origin, scheme_facts
from backhoe.studies.workers import map_jobs
from backhoe_controller.schemes.catalog.finding import find_scheme, named_by_user
from backhoe_wdm.errors import BadInput, some
from backhoe_wdm.model.network import Demand, Network
from backhoe_wdm.physics.reach import Reach

if TYPE_CHECKING:
    from backhoe.studies.traffic_cuts import CutTally

_BATCHES = 10
_STUDENT_T = 2.262  # 97.5th percentile at _BATCHES - 1 degrees of freedom
_NORMAL = 1.96
_SETTLING = 5  # holding times after which the network has all but forgotten its state
_MOST_LOAD = 1e6
_MOST_COUNTED = 10**9  # requests or channels
_MOST_CUTS = 1e6  # each takes milliseconds


@dataclass(frozen=True)
class Traffic:
    """All of an experiment but its load. Raises `BadInput`, which names the option, for a value out of range."""

    network: Network
    scheme: str = "shared-path"
    options: Mapping[str, Any] = field(default_factory=dict)
    channels: int | None = None  # on every fibre; None keeps the network's own
    requests: int = 10_000  # counted, after the warm-up
    warmup: int | None = None  # requests; by default those of five holding times
    demands: tuple[Demand, ...] = ()  # drawn from in proportion to their channels; by default all node pairs alike
    one_way: bool = False
    cut_rate: float = 0.0  # cuts in a holding time, in the whole network
    repair_time: float = 1.0  # mean
    seed: int = 0
    failures: str = "span"  # what each cut takes: a span, or one "fibre"

    def __post_init__(self) -> None:
        for option, value, least in (
            ("channels", self.channels, 1),
            ("requests", self.requests, 1),
            ("warmup", self.warmup, 0),
        ):
            if value is not None and not (isinstance(value, Integral) and least <= value <= _MOST_COUNTED):
                raise BadInput(f"--{option} must be a whole number from {least} to {_MOST_COUNTED:,}, not {value}.")
        if self.failures not in ("span", "fibre"):
            raise BadInput(f'--failures of traffic is span or fibre, not "{self.failures}".')
        if not 0 <= self.cut_rate < math.inf:
            raise BadInput(f"--cut-rate must be a number, zero or more, not {self.cut_rate:g}.")
        if not 0 < self.repair_time < math.inf:
            raise BadInput(f"--repair-time must be a number above 0, not {self.repair_time:g}.")
        if not self.network.links:
            raise BadInput(f"{self.network.name} has no links to carry traffic.")
        if self.channels is None and all(link.channels is None for link in self.network.links):
            raise BadInput(
                f"the links of {self.network.name} have no channel limit, so none would fill. Give --channels."
            )

    @classmethod
    def of(cls, design: Design, warn: Callable[[str], None], **model: Any) -> "Traffic":
        """Read the design's network and demands. `model` holds the other fields. Raises `BadInput`."""
        scheme = named_by_user(design.scheme or cls.scheme)
        options = find_scheme(scheme).options(design.options)
        network, matrix = design.read(warn)
        if design.demands is None and design.demands_used(network) == "links":
            matrix = ()
        if noisy := sorted(Reach(network).too_noisy):
            warn(f"too noisy to be lit: {some(noisy)}. --optics ideal leaves noise out.")
        return cls(network, scheme, options, demands=matrix, seed=design.seed, **model)

    def provenance(self, design: Design) -> dict[str, Any]:
        """Return all that made the result, as keys for its JSON."""
        keys = ("channels", "warmup", "one_way", "cut_rate", "repair_time", "failures")
        made = origin(design, self.network) | optics_facts(self.network) | scheme_facts(self.scheme, self.options)
        return made | ({} if self.demands else {"demands": "mesh"}) | {key: getattr(self, key) for key in keys}

    @property
    def equipped(self) -> Network:
        """The network with `channels` on every fibre."""
        if self.channels is None:
            return self.network
        return replace(self.network, links=tuple(replace(link, channels=self.channels) for link in self.network.links))


@dataclass(frozen=True, slots=True)
class LoadResult:
    """What one load gave. docs/traffic.md explains the figures."""

    load: float
    requests: int
    blocked: int
    blocking_ci95: float  # half the width of the interval
    redundancy: float  # spare over working channels, averaged over time
    link_load: float | None  # the share of all channels that are working or spare; None if some links have no limit
    left_over: int  # channels still booked once every connection has left
    cuts: "CutTally | None" = None

    @property
    def blocking(self) -> float:
        """The share of the requests that were blocked."""
        return self.blocked / self.requests

    @property
    def requests_needed(self) -> int:
        """The fewest requests for a sound interval. With fewer, the batches are too short to be independent."""
        return math.ceil(_BATCHES * _SETTLING * self.load)

    def to_json(self) -> dict[str, Any]:
        """Return the figures as plain data, with those of the cuts if there were any."""
        keys = ("load", "requests", "blocked", "blocking", "blocking_ci95", "redundancy", "link_load", "left_over")
        return {key: getattr(self, key) for key in keys} | (self.cuts.to_json() if self.cuts else {})


@dataclass(frozen=True, slots=True)
class TrafficResult:
    """The result of each load, the wall time that they took, and what made them."""

    loads: tuple[LoadResult, ...]
    seconds: float
    provenance: Mapping[str, Any] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        """Return what `backhoe traffic --json` prints."""
        return {"loads": [load.to_json() for load in self.loads], "seconds": round(self.seconds, 3), **self.provenance}


class Simulation:
    """One load, request by request. Every scheme is offered the same requests for the same seed."""

    def __init__(self, traffic: Traffic, load: float) -> None:
        self.traffic, self.load = traffic, float(load)
        self.network = traffic.equipped
        scheme = find_scheme(traffic.scheme)
        self.provisioner = scheme.online(self.network, traffic.options, traffic.seed)
        self.now = 0.0
        self._draw = random.Random(f"requests {traffic.seed} {self.load}")
        self._demands = self._requests()
        self._leaving: list[tuple[float, str]] = []
        self.cuts = None
        if traffic.cut_rate:
            from backhoe.studies.traffic_cuts import RandomCuts

            draw = random.Random(f"cuts {traffic.seed} {self.load}")
            cuts = traffic.cut_rate, traffic.repair_time, draw, traffic.failures
            self.cuts = RandomCuts(self.provisioner, *cuts, revertive=scheme.nodes_revert(traffic.options))

    def _requests(self) -> Iterator[Demand]:
        draw, matrix, one_way = self._draw, self.traffic.demands, self.traffic.one_way
        nodes, weights = list(self.network.node), list(accumulate(demand.channels for demand in matrix))
        others = len(nodes) - 1
        for number in count(1):
            if matrix:
                (like,) = draw.choices(matrix, cum_weights=weights)
                yield Demand(like.source, like.target, 1, one_way or like.one_way, f"r{number}", like.route)
            else:
                source, other = divmod(int(draw.random() * len(nodes) * others), others)
                yield Demand(nodes[source], nodes[other + (other >= source)], 1, one_way, f"r{number}")

    def _release_until(self, moment: float) -> None:
        leaving = self._leaving
        while leaving and leaving[0][0] <= moment:
            self.provisioner.release(heappop(leaving)[1])

    def advance(self) -> None:
        """Go on to the moment just before the next request."""
        self.now += self._draw.expovariate(self.load)
        while self.cuts and self.cuts.next_time <= self.now:
            self._release_until(self.cuts.next_time)
            self.cuts.step()
        self._release_until(self.now)

    def offer(self) -> bool:
        """Offer the next request now, and return whether it was admitted."""
        demand, holding = next(self._demands), self._draw.expovariate(1)
        admitted = self.provisioner.admit(demand, self.cuts.down) if self.cuts else self.provisioner.admit(demand)
        if admitted:
            heappush(self._leaving, (self.now + holding, demand.id))
        return admitted

    def skip(self, requests: int | None = None) -> None:
        """Let requests pass uncounted: by default, enough for the network to forget its present state."""
        for _ in range(math.ceil(_SETTLING * self.load) if requests is None else requests):
            self.advance()
            self.offer()

    def run(self) -> LoadResult:
        """Warm up, count the requests, let every connection leave, and return the figures."""
        requests = self.traffic.requests
        self.skip(self.traffic.warmup)
        if self.cuts:
            self.cuts.start(self.now)
        blocked, working, spare = [0] * _BATCHES, 0, 0
        for number in range(requests):
            self.advance()
            # Poisson arrivals see time averages.
            usage = self.provisioner.usage()
            working, spare = working + usage[0], spare + usage[1]
            if not self.offer():
                blocked[number * _BATCHES // requests] += 1
        self._release_until(math.inf)
        limits = [link.channels for link in self.network.links]
        capacity = 0 if None in limits else 2 * sum(filter(None, limits))
        return LoadResult(
            self.load,
            requests,
            sum(blocked),
            _half_width(blocked, requests),
            spare / working if working else 0.0,
            (working + spare) / requests / capacity if capacity else None,
            sum(self.provisioner.usage()),
            self.cuts.tally if self.cuts else None,
        )


def _half_width(blocked: Sequence[int], requests: int) -> float:
    """By batch means, since blocking comes in bursts. Never less than Wilson's interval, which holds at zero too."""
    by_batches = _STUDENT_T * statistics.stdev(blocked) * math.sqrt(_BATCHES) / requests
    share, z2 = sum(blocked) / requests, _NORMAL**2 / requests
    wilson = (abs(z2 / 2 - share * z2) + math.sqrt(z2 * share * (1 - share) + z2**2 / 4)) / (1 + z2)
    return min(1.0, max(by_batches, wilson))


def _run_load(job: tuple[Traffic, float]) -> LoadResult:
    return Simulation(*job).run()


def run_traffic(
    traffic: Traffic,
    loads: Sequence[float],
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> TrafficResult:
    """Simulate each load, in Erlangs. The result is the same however the work is spread.

    `progress` is told how many loads are done, and of how many. Raises `BadInput` for a load that is out of range, a
    run that would make too many cuts, and a scheme that cannot admit one demand at a time.
    """
    for load in loads:
        if not 0 < load <= _MOST_LOAD:
            raise BadInput(f"--load must be above 0 and at most {_MOST_LOAD:,.0f} Erlangs, not {load:g}.")
        if traffic.cut_rate * traffic.requests > _MOST_CUTS * load:
            raise BadInput(
                f"--cut-rate {traffic.cut_rate:g} would make over {_MOST_CUTS:,.0f} cuts during {traffic.requests:,} "
                f"requests at {load:g} Erlangs. Lower it, or --requests."
            )
    find_scheme(traffic.scheme).online(traffic.network, traffic.options)  # bad options fail here, not in a worker
    started = time.perf_counter()
    found: list[LoadResult] = []
    for one in map_jobs(_run_load, [(traffic, load) for load in loads], workers, scheduler):
        found.append(one)
        if progress:
            progress(len(found), len(loads))
    return TrafficResult(tuple(found), time.perf_counter() - started)
