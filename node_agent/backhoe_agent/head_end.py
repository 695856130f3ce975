"""The detours that a node heads. Most news of a cut, and most new programs, change nothing but these."""

from backhoe_agent import detours
from backhoe_agent.adjacency import ALL_HEAR
from backhoe_agent.departures import NONE
from backhoe_agent.joining import Queues, only_in
from backhoe_agent.sending import Sender
from backhoe_agent.settings import Settings
from backhoe_wdm.model.messages import Effects, Label


def heading(sender: Sender, before: Settings) -> list[Label]:
    """The detours that the node heads. One that has been lit since an earlier step keeps its label."""
    rules, failures, lit = sender.rules, sender.failures, {}
    if not (rules.detours and (failures.known or None in rules.detours)):
        return []
    for label in before.started:
        if (label.detour, 0) in before.departures.get(label.walk.links[0], NONE).holdings:
            lit[label.detour] = label
    labels = detours.starting(rules, failures, lit)
    if rules.program.bypassed:
        arriving = (label for said in sender.adjacencies.arriving.values() for label in said.labels)
        return detours.without_dark_light(labels, arriving, rules, failures)
    return labels


def start_or_withdraw(
    started: list[Label], before: Settings, last: Settings, sender: Sender
) -> tuple[Queues, Effects] | None:
    """Act on a cut or a new program, if all that comes of it is that the node heads more detours, or fewer.

    `started` are those that it now heads. `before` are the settings when the step began, and `last` the present ones.
    """
    if not (last.apart and _stands(before, last, sender)):
        return None
    come = only_in(started, last.started) if last.started else started
    if come and last.landing:
        replaced = {*map(last.home.get, last.moved)}
        for label in come:
            if not replaced.isdisjoint(label.ports):
                return None
    queues = Queues(last, sender)
    queues.settings.started = started
    if come is not None:
        effects = queues.join(come, sender.ms)
    else:
        withdrawn = only_in(last.started, started)
        effects = queues.leave(withdrawn, before, sender.ms) if withdrawn else None
    return (queues, effects) if effects else None


def _stands(before: Settings, last: Settings, sender: Sender) -> bool:
    """Whether the detours that pass or end here are as they would be under the sender's program and failures."""
    rules, failures, old_rules, old = sender.rules, sender.failures, last.rules, last.failures
    if not (old_rules and old) or failures.lit or old.lit or sender.adjacencies.held_over or sender.hearing != ALL_HEAR:
        return False
    if failures.seen != old.seen:
        cut = failures.seen.keys() - old.seen.keys()
        if not (failures.seen.items() >= old.seen.items() and cut.isdisjoint(last.departures)):
            return False
        for hops in (last.landing, *[going.hops for going in last.departures.values()]):
            for label, _, _, _ in hops:
                if label.hop and label.walk.links[label.hop - 1] in cut:
                    return False
    if rules is not old_rules:
        if rules.home is not last.home or not rules.apart or rules.optical or rules.timing is not old_rules.timing:
            return False
        # A new pool makes no difference to detours that have had their channels since an earlier step.
        for link, going in last.departures.items():
            if rules.neighbours.get(link) is not old_rules.neighbours[link] and not (
                going is before.departures.get(link) and len(going.holdings) == len(going.hops)
            ):
                return False
    return True
