"""Global backup reprovisioning as an integer program (Zhang et al., V, equations 3 to 9)."""

import math
from collections import defaultdict
from typing import Any

from backhoe_controller.capacity.solver import Solver, new_model
from backhoe_controller.planners.paths.book import Book
from backhoe_controller.planners.paths.ledger import Account
from backhoe_wdm.model.fibre_graph import Path

_STEPS_A_FLOW, _STEPS_A_RISK = 25, 5  # to write down one backup on one fibre, and again for each risk that it answers


def least_backups(book: Book) -> tuple[dict[str, Path], bool]:
    """Return new backups by the ids of their demands, and whether it is proven that no others cost less.

    The book's own backups must fit. None is returned unless the solver beats them within the `time_limit`. The paper's
    variant instead starts from nothing, and returns whatever it finds. The paper's second objective, short backups,
    makes proofs slow, so the caller shortens them afterwards.
    """
    graph, ledger, fresh = book.graph, book.ledger, book.options.variant == "paper"
    bookings = [booking for booking in book if booking.backup]
    model, solver = new_model(), Solver(book.options.time_limit, counted=True)
    crossing: defaultdict[Account, list[Any]] = defaultdict(list)
    need: defaultdict[tuple[Account, int], list[Any]] = defaultdict(list)
    flows = []
    for booking in bookings:
        if solver.exhausted:
            return {}, False
        demand, risks = booking.demand, graph.risks(booking.in_use)
        source, target = graph.node[demand.source], graph.node[demand.target]
        flow = {
            fibre: model.new_bool_var("")
            for fibre, mask in enumerate(graph.mask)
            if not mask & (risks.mask | book.cut) and graph.start[fibre] != target and graph.start[fibre ^ 1] != source
        }
        flows.append(flow)
        solver.took(len(flow) * (_STEPS_A_FLOW + _STEPS_A_RISK * len(risks.numbers)))
        for node, hops in enumerate(graph.leaving):
            net = sum(flow.get(fibre, 0) - flow.get(fibre ^ 1, 0) for fibre, _ in hops)
            model.add(net == (node == source) - (node == target))
        for fibre, used in flow.items():
            if not fresh:
                model.add_hint(used, fibre in booking.backup)
            for account in ledger.along(demand, (fibre,)):
                crossing[account].append(demand.channels * used)
                for risk in risks.numbers:
                    need[account, risk].append(demand.channels * used)

    most = sum(booking.demand.channels for booking in bookings)
    held = {one: model.new_int_var(0, min(most, one.held + one.free), "") for one in ledger.distinct}
    for account, channels in held.items():
        if not fresh:
            model.add_hint(channels, account.held)
        if ledger.mas:
            model.add(sum(crossing[account]) <= ledger.mas * channels)
    for (account, _), terms in need.items():
        model.add(sum(terms) <= held[account])
    weights = {account: max(1, round(weight)) for account, weight in zip(ledger.account, graph.weight, strict=True)}
    model.minimize(sum(weight * held[account] for account, weight in weights.items()))

    answer = solver.solve(model)
    backups = {}
    if answer.found and (fresh or sum(weight * (answer[held[one]] - one.held) for one, weight in weights.items()) < 0):
        for booking, flow in zip(bookings, flows, strict=True):
            # A flow may hold idle loops, so take a path through it.
            within = [1 if fibre in flow and answer[flow[fibre]] else math.inf for fibre in range(len(graph.fibres))]
            ends = graph.node[booking.demand.source], graph.node[booking.demand.target]
            backups[booking.demand.id] = graph.shortest(*ends, within.__getitem__) or ()
    return backups, answer.optimal
