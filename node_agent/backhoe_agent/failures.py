"""From light and notices to the cuts that a node acts on: hold-off, wait-to-restore, and telling the others."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from backhoe_agent import bridges, detours, head_end
from backhoe_agent.node import Node, without
from backhoe_wdm.model.link_reports import LinkReport, LinkState, lit_fibres, with_reports
from backhoe_wdm.model.memory import Wait
from backhoe_wdm.model.messages import CONTROLLER, Alarm, Notice

HOLD_OFF, RESTORE = "hold-off", "restore"


def sense(node: Node, states: Mapping[str, LinkState], *, again: bool = False) -> None:
    """Take what the receivers see. A repair counts at once, and a new fault after the hold-off (RFC 7347, 7.3)."""
    was, said, times = node.faults, node.sequence, node.rules.times
    node.faults = {link: state for link, state in {**was, **states}.items() if state != "whole"}
    declared = []
    for link, state in states.items():
        if state == "whole" or link in node.own_cuts or not times.hold_off:
            declared.append(link)
        elif (HOLD_OFF, link) not in node.timers:
            node.set_timer((HOLD_OFF, link), node.now + times.hold_off)
        if link in node.waiting and (link in was) != (link in node.faults):  # the wait begins anew after any flicker
            _wait(node, link, node.waiting[link])
    declare(node, declared, again=again)
    for link in was:
        if link not in node.faults and not again:
            detours.say_again(node, link, said)
            for notice in node.notices.values() if node.rules.program.timing.in_fibre else ():
                if notice.origin != node.id or notice.serial <= said:
                    _flood(node, replace(notice, again=False), [link])


def declare(node: Node, links: Iterable[str], *, again: bool = False) -> None:
    """Act on the present state of these links of the node's own, and tell the others if it is news."""
    reports = []
    for link in links:
        state, last = node.faults.get(link), _own_report(node, link)
        lit = node.rules.incoming(link) if state == "defect" else None
        if (bool(state), lit) != (last.down, last.lit):
            reports.append(LinkReport(link, node.id, node.now, bool(state), lit))
    if reports:
        _learn(node, reports, again)
        if not again:
            alarm(node)
            announce(node)


def alarm(node: Node, *, again: bool = False) -> None:
    """Tell the controller the state of the node's links. A node that may have missed a program says which it has."""
    reports, version = _own_reports(node), node.rules.program.version if node.was_cut_off else None
    if node.connected and (reports or node.was_cut_off):
        node.send(Alarm("control", node.id, CONTROLLER, None, node.now, node.next_sequence(), reports, again, version))


def announce(node: Node, *, again: bool = False) -> None:
    """Tell the other nodes the same, if the program asks for that. A node with no link left cannot be heard."""
    rules = node.rules
    if rules.program.announce and (reports := _own_reports(node)):
        at, serial = node.now + rules.times.handling["signalling"], node.next_sequence()
        notice = Notice("signalling", node.id, None, None, at, serial, node.id, serial, reports, again)
        node.notices = {**node.notices, node.id: notice}
        if rules.program.timing.in_fibre:
            _flood(node, notice, rules.neighbours)
        elif len(node.faults) < len(rules.neighbours):
            node.send(notice)


def on_notice(node: Node, notice: Notice) -> None:
    """Take in another node's word, and in fibre pass it on."""
    last = node.notices.get(notice.origin)
    if last is None or last.serial < notice.serial:
        node.notices = {**node.notices, notice.origin: notice}
        if notice.link is not None:
            _flood(node, notice, [link for link in node.rules.neighbours if link != notice.link])
        _learn(node, notice.reports, notice.again)


def flood_again(node: Node, offline: Collection[str]) -> None:
    """In a resync, pass on the last word of each node that cannot say it again. Some may have missed it."""
    for notice in node.notices.values() if node.rules.program.timing.in_fibre else ():
        if notice.origin in offline:
            _flood(node, replace(notice, again=True), node.rules.neighbours)


def restore(node: Node, link: str) -> None:
    """The wait is over, and traffic goes back to the link."""
    node.waiting = without(node.waiting, link)
    _follow(node, [link], [])


def revert(node: Node) -> None:
    """End every wait, at an operator's command. It is how non-revertive traffic goes back."""
    for link in node.waiting:
        if link not in node.faults:
            restore(node, link)
    node.unproven = frozenset()
    bridges.select(node, node.rules.selectors_for)


def end_waits_for_resync(node: Node) -> None:
    """If every node can hear again, the repairs that were put off take their usual course."""
    for link, wait in node.waiting.items() if _can_all_hear(node) else ():
        if wait.for_resync and node.rules.waits:
            _wait(node, link, Wait(wait.cut))
        elif wait.for_resync:
            restore(node, link)


def _learn(node: Node, reports: Collection[LinkReport], again: bool) -> None:
    known = with_reports(node.reports, reports)
    if known is node.reports:
        return
    node.reports, was, cuts, own = known, node.cuts, node.cuts, node.rules.neighbours
    changed, lit_news = [], bool(node.lit)
    for report in reports:
        link = report.link
        # On its own links a node believes its receivers over any notice.
        word = _own_report(node, link) if link in own else known[link][0]
        if word.down != (link in cuts):
            node.last_news = max(node.last_news, report.since)
            changed.append(link)
            cuts = {**cuts, link: word.since} if word.down else without(cuts, link)
        lit_news = lit_news or report.lit is not None
    if lit_news:
        lit, node.lit = node.lit, lit_fibres(known)
        changed += sorted({fibre.link for fibre in lit ^ node.lit}.difference(changed))
    if not changed:
        return
    node.cuts, newly_cut = cuts, []
    if not own.keys().isdisjoint(changed):
        node.own_cuts = {link: since for link, since in cuts.items() if link in own}
        newly_cut = [link for link in changed if link in node.own_cuts and link not in was]
    # Going back can take every node on the way. A fault of the control plane alone must not darken what is lit.
    put_off = again and not _can_all_hear(node)
    for link in changed:
        if link in cuts and link in node.waiting:
            node.waiting = without(node.waiting, link)
            node.cancel_timer((RESTORE, link))
        elif link in was and link not in cuts and (put_off or node.rules.waits):
            _wait(node, link, Wait(was[link], put_off))
    _follow(node, changed, newly_cut)


def _follow(node: Node, links: list[str], newly_cut: list[str]) -> None:
    """Do all that the news of these links calls for."""
    rules = node.rules
    for link in newly_cut:
        detours.on_cut(node, link)
    head_end.review(node)
    own = not rules.neighbours.keys().isdisjoint(links)
    if node.passages and (own or node.own_cuts) and (node.lit or len(newly_cut) < len(links)):
        for name in [*node.passages]:
            detours.update(node, node.passage(name))
    if rules.bridges_of and (node.own_cuts or node.marks):
        bridges.bridge(node)
    if own and (rules.bridges_of or rules.selectors_of.keys() - {None}):
        bridges.watch(node)
        if node.sights or bridges.SELECTORS in node.switch.settings:  # or else there is nothing to choose from yet
            bridges.select(node, [selector.out for link in links for selector in rules.selectors_of.get(link, ())])


def _can_all_hear(node: Node) -> bool:
    return node.outbox.resync.signalling and {*node.outbox.resync.offline} <= {CONTROLLER}


def _wait(node: Node, link: str, wait: Wait) -> None:
    """A mended link must stay whole for a while before traffic goes back (RFC 7347, 7.4)."""
    node.waiting = {**node.waiting, link: wait}
    if wait.for_resync or link in node.faults or not node.rules.program.revertive:
        node.cancel_timer((RESTORE, link))
    else:
        node.set_timer((RESTORE, link), node.now + node.rules.times.wait_to_restore)


def _own_report(node: Node, link: str) -> LinkReport:
    for report in node.reports.get(link, ()):
        if report.node == node.id:
            return report
    return LinkReport(link, node.id, 0)


def _own_reports(node: Node) -> tuple[LinkReport, ...]:
    return tuple([report for said in node.reports.values() for report in said if report.node == node.id])


def _flood(node: Node, notice: Notice, links: Iterable[str]) -> None:
    at = max(node.now, notice.at) + node.rules.times.handling["signalling"]
    for link in links:
        if link not in node.faults:
            to, sequence = node.rules.neighbours[link].node, node.next_sequence()
            node.send(replace(notice, sender=node.id, to=to, link=link, at=at, sequence=sequence, first_sent=None))
