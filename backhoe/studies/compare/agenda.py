"""The batches of cases that every scheme of a comparison goes through, and the record of how far one has come."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Literal, NamedTuple

from backhoe.studies.availability.losses import Losses
from backhoe.studies.availability.survey import DowntimeSurvey, Drawn, Stratum
from backhoe.studies.cases import Cases, batch_size
from backhoe.studies.compare.jobs import Findings, Job, PlanFacts, fibres_of
from backhoe.studies.tally import Tally
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import Timing

SweepName = Literal["single", "double"]
SWEEPS: tuple[SweepName, ...] = ("single", "double")

TableSweep = Literal["single", "span", "double"]
"""Each link, each shared span, and pairs of links. Wherever one cut is set against two, a span counts as one."""
TABLE_SWEEPS: tuple[TableSweep, ...] = ("single", "span", "double")

FAILED_KEPT = 100


class Batch(NamedTuple):
    """One job's cases, and what their findings count towards.

    That is a `sweep` of the table, a `stratum` of downtime, or both. Or else it is a sweep at one `point` of a time
    that is varied.
    """

    cases: Cases | Drawn
    numbers: Sequence[int]
    timing: Timing
    sweep: TableSweep | None
    stratum: Stratum | None = None
    point: int | None = None

    @property
    def job(self) -> Job:
        """What a worker is sent."""
        for_table = self.sweep is not None and self.point is None
        return Job(list(map(self.cases.history, self.numbers)), spare=for_table, outages=self.stratum is not None)


@dataclass
class SchemeRecord:
    """All that is known of one scheme so far. It is plain data, so that a checkpoint can hold it.

    Attributes:
        document: The plan itself, if there is a checkpoint.
        error: Why the scheme cannot be measured.
        done: How many of the agenda's batches are counted.
        round: Which of the agenda's surveys its downtime comes from.
        misconnected: The cases that misconnected a client, of all that were tried.
        spare_used: For each fibre, in the order of `fibres_of`.
        sites_used: For each node, the most regenerators that the controller had placed there after any case.
        varied: For each sweep, the worst recovery at each point. It is 0 if nothing recovered.
    """

    plan: PlanFacts | None = None
    document: dict[str, Any] | None = None
    error: str | None = None
    done: int = 0
    round: int = 0
    tallies: dict[TableSweep, Tally] = field(default_factory=lambda: {sweep: Tally() for sweep in TABLE_SWEEPS})
    in_time: dict[TableSweep, int] = field(default_factory=lambda: dict.fromkeys(TABLE_SWEEPS, 0))
    misconnected: int = 0
    spare_used: dict[int, int] = field(default_factory=dict)
    sites_used: dict[str, int] = field(default_factory=dict)
    losses: Losses = field(default_factory=Losses)
    varied: dict[SweepName, dict[int, float]] = field(default_factory=lambda: {sweep: {} for sweep in SWEEPS})


class _Round(NamedTuple):
    survey: DowntimeSurvey | None
    anew: tuple[Stratum, ...]  # the strata that it tries again
    end: int  # of its batches


class Agenda:
    """The table's sweeps, the rest of the `survey`, and then the sweeps again for each timing in `varied`.

    That is the first round. Each later one is a larger survey, for the schemes whose downtime is in doubt. The batches
    do not depend on the workers, and are counted in order, so neither do the results.
    """

    def __init__(
        self,
        network: Network,
        survey: DowntimeSurvey | None,
        double: Cases,
        timing: Timing,
        varied: Sequence[Timing] = (),
    ) -> None:
        self.network, self._timing = network, timing
        shared = tuple(Target("span", span) for span in network.shared_spans)
        sweeps: dict[TableSweep, Cases] = {
            "single": Cases.of(network, "single"),
            "span": Cases.among(shared, "span"),
            "double": double,
        }
        self._fibres = {fibre: at for at, fibre in enumerate(fibres_of(network))}
        counted, rest = _division_of_work(survey, double) if survey else ({}, {})
        self.batches: list[Batch] = []
        self.cases_before = [0]
        self._add(Batch(cases, (), timing, sweep, counted.get(sweep)) for sweep, cases in sweeps.items())
        self._add(Batch(cases, (), timing, None, stratum) for stratum, cases in rest.items())
        self._add(Batch(sweeps[s], (), one, s, None, at) for at, one in enumerate(varied) for s in sweeps)
        self._rounds = [_Round(survey, (), len(self.batches))]

    def survey(self, record: SchemeRecord) -> DowntimeSurvey | None:
        """Return the survey of the record's round. There is none if a link has no length."""
        return self._rounds[record.round].survey

    def end(self, record: SchemeRecord) -> int:
        """Return how many batches the record has counted once its round is over."""
        return self._rounds[record.round].end

    def holds(self, record: SchemeRecord) -> bool:
        """Tell whether a record that was read from a file can be at such a point of this agenda."""
        return record.round >= 0 and self._reach(record.round) and 0 <= record.done <= self.end(record)

    def extend(self, record: SchemeRecord) -> None:
        """Begin the next round for a record whose own is over, if there is one."""
        if self._reach(record.round + 1):
            record.round += 1
            record.losses.forget(self._rounds[record.round].anew)

    def count(self, record: SchemeRecord, found: Findings) -> None:
        """Add the findings of the record's next batch to it."""
        batch = self.batches[record.done]
        record.done += 1
        if batch.point is not None:
            worst = record.varied["double" if batch.sweep == "double" else "single"]
            worst[batch.point] = max(worst.get(batch.point, 0.0), found.tally.slowest_ms or 0.0)
            return
        record.misconnected += found.tally.misconnected
        if batch.sweep:
            record.tallies[batch.sweep].merge(found.tally, FAILED_KEPT)
            record.in_time[batch.sweep] += found.in_time
            for fibre, channels in found.spare_used.items():
                at = self._fibres[fibre]
                record.spare_used[at] = max(channels, record.spare_used.get(at, 0))
            record.sites_used = dict(found.sites_used | Counter(record.sites_used))
        if batch.stratum and (survey := self.survey(record)):
            for number, outages in zip(batch.numbers, found.outages, strict=True):
                down = tuple(chain.from_iterable(batch.cases.history(number)))
                record.losses.count(survey, batch.stratum, down, *outages)

    def _reach(self, round: int) -> bool:
        """Work out the rounds up to this one, and tell whether there are so many."""
        while len(self._rounds) <= round:
            last = self._rounds[-1].survey
            if not (finer := last and last.finer()):
                return False
            survey, anew = finer
            self._add(Batch(survey.strata[s], (), self._timing, None, s) for s in anew if s in survey.strata)
            self._rounds.append(_Round(survey, anew, len(self.batches)))
        return True

    def _add(self, wholes: Iterable[Batch]) -> None:
        for batch in chain.from_iterable(map(_divided, wholes)):
            self.batches.append(batch)
            self.cases_before.append(self.cases_before[-1] + len(batch.numbers))


def _division_of_work(
    survey: DowntimeSurvey, double: Cases
) -> tuple[dict[TableSweep, Stratum], dict[Stratum, Cases | Drawn]]:
    """The strata that the table's sweeps count towards, and the cases of the survey that they leave to be tried."""
    counted: dict[TableSweep, Stratum] = {"single": "single", "span": "single"}
    rest: dict[Stratum, Cases | Drawn] = {s: cases for s, cases in survey.strata.items() if s != "single"}
    pairs, links = survey.pairs, len(double.targets)
    if pairs == double or (not survey.sampled and len(double) == links * (links - 1)):
        counted["double"] = "pair"
        numbers = pairs.numbers if pairs != double else ()
        rest["pair"] = replace(pairs, numbers=[n for n in numbers if any(t.kind == "span" for t in pairs.case(n))])
    return counted, rest


def _divided(whole: Batch) -> Iterator[Batch]:
    numbers = whole.cases.numbers
    size = max(8, batch_size(len(numbers)))
    return (whole._replace(numbers=numbers[start : start + size]) for start in range(0, len(numbers), size))
