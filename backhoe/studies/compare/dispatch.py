"""Shares a comparison's jobs out among the lanes of a pool, so that no lane is idle and few labs are built twice."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from backhoe.studies.compare.agenda import Agenda, SchemeRecord
from backhoe.studies.compare.entries import Entry
from backhoe.studies.compare.jobs import Findings, PlanFacts, Planner, Tester
from backhoe.studies.workers.pool import Pool
from backhoe_controller.plan.document import plan_to_document
from backhoe_controller.plan.model import Plan
from backhoe_wdm.errors import BackhoeError

ComparisonProgress = Callable[[int, int, float | None], None]
"""Called with the cases done, the cases in all, and the seconds left, once those can be estimated."""


@dataclass(eq=False)
class _SchemeWork:
    """The work on one scheme."""

    entry: Entry
    record: SchemeRecord
    plan: Plan | None
    planning: bool = False
    tester: Tester | None = None
    sent: int = 0  # batches
    early: dict[int, Findings | BackhoeError] = field(default_factory=dict)  # waiting for an earlier batch
    cases: int = 0  # timed in this run
    seconds: float = 0.0
    lab_seconds: float = 0.0


class Dispatcher:
    """Brings each entry's record to the end of the agenda, and on through further rounds while it is `in_doubt`.

    `plans` has, by label, those of the records that were begun before. With `keep_plans` a new one goes in its record.
    """

    def __init__(
        self,
        entries: Sequence[Entry],
        records: Mapping[str, SchemeRecord],
        plans: Mapping[str, Plan],
        *,
        planner: Planner,
        agenda: Agenda,
        budget_ms: float,
        in_doubt: Callable[[SchemeRecord], bool],
        keep_plans: bool,
    ) -> None:
        self._planner, self._agenda, self._budget_ms = planner, agenda, budget_ms
        self._in_doubt, self._keep_plans = in_doubt, keep_plans
        # A plan cannot be shared out, so those that may take long are begun first.
        slow_first = sorted(entries, key=lambda entry: "time_limit" not in entry.options)
        self._rows = [_SchemeWork(entry, records[entry.label], plans.get(entry.label)) for entry in slow_first]
        for row in self._rows:
            row.sent = row.record.done
            self._go_on_or_let_go(row)

    def run(self, pool: Pool, progress: ComparisonProgress) -> None:
        """Run every job. `progress` is called whenever the records are whole. Raises as `Pool.finished` does."""
        last: dict[int, _SchemeWork] = {}
        running: dict[int, int | None] = {}  # each busy lane's batch, or None if it is planning
        started = time.perf_counter()
        while True:
            for lane in range(pool.lanes):
                if lane not in running and (row := self._choose(last.get(lane), pool.pinned)):
                    last[lane], running[lane] = row, self._start(pool, lane, row)
            if not running:
                return
            lane, result = pool.finished()
            if (batch := running.pop(lane)) is None:
                self._planned(last[lane], result)
            else:
                self._tested(last[lane], batch, result)
            # A cluster's lanes are only places in its queue, so its speed has to be measured.
            speed = pool.lanes if pool.pinned else max(1.0, self._worked() / (time.perf_counter() - started))
            self._report(progress, speed)

    def _finished(self, row: _SchemeWork) -> bool:
        record = row.record
        return record.error is not None or (record.plan is not None and record.done == self._agenda.end(record))

    def _choose(self, last: _SchemeWork | None, pinned: bool) -> _SchemeWork | None:
        """A lane keeps to the lab that it has, then takes a scheme that nobody has, and only then helps another."""
        unfinished = [row for row in self._rows if not self._finished(row)]
        ready = [row for row in unfinished if row.plan and row.sent < self._agenda.end(row.record)]
        if pinned and last in ready:
            return last
        if unplanned := next((row for row in unfinished if not (row.plan or row.planning)), None):
            return unplanned
        if not pinned:  # any worker may get the job, so all keep to one scheme
            return next(iter(ready), None)
        worth_a_lab = [row for row in ready if not row.cases or self._seconds_for(row, row.sent) > row.lab_seconds]
        return max(worth_a_lab, key=lambda row: self._seconds_for(row, row.sent), default=None)

    def _start(self, pool: Pool, lane: int, row: _SchemeWork) -> int | None:
        if row.plan is None:
            row.planning = True
            pool.start(lane, self._planner, row.entry)
            return None
        batch = self._agenda.batches[row.sent]
        if row.tester is None or row.tester.timing != batch.timing:
            row.tester = Tester(row.plan, batch.timing, self._budget_ms)
        pool.start(lane, row.tester, batch.job)
        row.sent += 1
        return row.sent - 1

    def _planned(self, row: _SchemeWork, result: tuple[Plan, PlanFacts] | BackhoeError) -> None:
        if isinstance(result, BackhoeError):
            row.record.error = str(result)
            return
        row.plan, row.record.plan = result
        if self._keep_plans:
            row.record.document = plan_to_document(row.plan)

    def _tested(self, row: _SchemeWork, batch: int, result: Findings | BackhoeError) -> None:
        row.early[batch] = result
        while not self._finished(row) and row.record.done in row.early:
            found = row.early.pop(row.record.done)
            if isinstance(found, BackhoeError):
                row.record.error = str(found)
            else:
                self._agenda.count(row.record, found)
                row.cases, row.seconds = row.cases + found.tally.cases, row.seconds + found.seconds
                row.lab_seconds = max(row.lab_seconds, found.lab_seconds)
        self._go_on_or_let_go(row)

    def _go_on_or_let_go(self, row: _SchemeWork) -> None:
        if self._finished(row) and row.record.error is None and self._in_doubt(row.record):
            self._agenda.extend(row.record)
        if self._finished(row):
            row.plan = row.tester = None  # and with them the lab, if it is in this process

    def _worked(self) -> float:
        return sum(row.seconds for row in self._rows)

    def _seconds_for(self, row: _SchemeWork, batch: int) -> float:
        """What the row's cases will take from this batch on: at its own pace, or else at the mean of those known."""
        paces = [one.seconds / one.cases for one in ([row] if row.cases else self._rows) if one.cases] or [1.0]
        return self._cases_from(row, batch) * sum(paces) / len(paces)

    def _cases_from(self, row: _SchemeWork, batch: int) -> int:
        before = self._agenda.cases_before
        return before[self._agenda.end(row.record)] - before[batch]

    def _report(self, progress: ComparisonProgress, speed: float) -> None:
        cases = sum(self._cases_from(row, 0) for row in self._rows)
        unfinished = [row for row in self._rows if not self._finished(row)]
        left = sum(self._cases_from(row, row.record.done) for row in unfinished)
        seconds = sum(self._seconds_for(row, row.record.done) for row in unfinished) / speed
        progress(cases - left, cases, seconds if self._worked() else None)
