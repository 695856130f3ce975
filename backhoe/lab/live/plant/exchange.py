"""Carries the conductor's entries to the roles as grants, and their reports back to it."""

from collections.abc import Sequence
from dataclasses import replace

from backhoe.clock.queue import Entry
from backhoe.lab.live.plant.roster import Roster
from backhoe.lab.steps.announcer import Announcer
from backhoe.lab.steps.conductor import Conductor
from backhoe_wdm.model.memory import Memory
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.grants import Grant, Report, Sent, seal_grant, sets_whole_table
from backhoe_wdm.mqtt.service import Service
from backhoe_wdm.mqtt.wire import MalformedPayload


class Exchange:
    """One conductor's dealings with the roles on the `roster`, over the connection of `service`."""

    def __init__(self, core: Conductor, roster: Roster, service: Service) -> None:
        self.core, self._roster, self._service = core, roster, service
        self.run: str | None = None
        """Which life of the lab this is. None until the roles have been met."""
        self.pending: dict[str, Grant] = {}
        """The grants that a report is owed on, by role."""
        self.doubted: set[str] = set()
        """The nodes whose retained table may be lost, or hold what their switch never took, until a step ends."""
        self._reports: dict[str, Report] = {}
        self._memories: dict[str, Memory] = {}
        core.memories = self._memories

    def has(self, role: str) -> bool:
        """Return whether this role belongs to the lab."""
        return role == CONTROLLER or role in self.core.network.node

    def follow_roster(self) -> tuple[str, ...]:
        """Tell the conductor who has been away since the last call. Return those that are back, and need a resync."""
        changed = sorted(filter(self.has, self._roster.changed))
        self._roster.changed.clear()
        for role in changed:
            self.core.went_offline(role)
        self.doubted |= self.core.offline - {CONTROLLER}
        return tuple(role for role in changed if role in self._roster.online)

    def grant(self, entries: Sequence[Entry], announcer: Announcer) -> None:
        """Send each role one grant for its entries."""
        by_role: dict[str, list[Entry]] = {}
        for entry in entries:
            by_role.setdefault(entry[2], []).append(entry)
        for role, own in by_role.items():
            if role in self._roster.online:
                due = [body.id if isinstance(body, Sent) else body for _, _, _, body, _, _ in own]
                grant = self.pending[role] = announcer.grant(role, own[0][0], due)
                self._service.publish(topics.light(role), seal_grant(grant))

    def take_report(self, role: str, report: Report) -> None:
        """File a report, unless it is too late. Raises `MalformedPayload` if it does not fit its grant."""
        grant = self.pending.get(role)
        if grant and (report.run, report.grant) == (grant.run, grant.id):
            sent = (effect for own in report.effects for effect in own if isinstance(effect, Sent))
            if len(report.effects) != len(grant.due) or not all(self._can_carry(one, role) for one in sent):
                raise MalformedPayload("the report does not fit its grant")
            del self.pending[role]
            self._reports[role] = report

    def absorb(self, entries: Sequence[Entry]) -> None:
        """Give the conductor what came of the granted entries. A role that did not report has done nothing."""
        reports, self._reports = self._reports, {}
        effects = {role: iter(report.effects) for role, report in reports.items()}
        for entry in entries:
            if (role := entry[2]) in reports:
                self.core.absorb(entry, next(effects[role]))
            else:
                self.core.record.missed.add(role)
                self._roster.changed.add(role)
        for role, report in reports.items():
            if report.stored:
                self._store(role, report.stored, whole=sets_whole_table(report.effects))

    def is_solving(self) -> bool:
        """Return whether the controller has an event of the plant's own in hand. Only that can set a solver to work."""
        return CONTROLLER in self.pending and not all(isinstance(due, str) for due in self.pending[CONTROLLER].due)

    def _store(self, node: str, stored: Memory, *, whole: bool) -> None:
        if whole:
            self._memories[node] = stored
        elif node in self._memories:
            memory = self._memories[node] = replace(self._memories[node])  # a resync on its way may hold the last
            memory.update(stored)

    def _can_carry(self, sent: Sent, role: str) -> bool:
        is_known = (sent.to is None or self.has(sent.to)) and (sent.link is None or sent.link in self.core.network.link)
        return sent.sender == role and is_known
