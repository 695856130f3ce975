"""A plan file's spare channels: what it states, or else what its backups need."""

from collections import Counter
from dataclasses import replace

from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.limits import MAX_ITEMS
from backhoe.formats.syntax.record import Place, quoted
from backhoe_controller.capacity.spare import pool_for
from backhoe_controller.plan.document import divide_pool
from backhoe_controller.plan.document.entries import PlanDocument
from backhoe_controller.plan.model import Plan
from backhoe_wdm.model.network import Fibre


def with_pool(plan: Plan, document: PlanDocument, file: Place, cycles_added: bool, remarks: Remarks) -> Plan:
    """Return the plan with its pools. Raises `BadInput` if a link's `spare` is too small or does not fit.

    A link's `spare` counts its cycles and dedicated backups too. What is left over is the pool for detours.
    """
    network, working, fixed = plan.network, plan.working, plan.spare
    links = {entry.id: entry for entry in document.links}
    stated = {id: entry.spare for id, entry in links.items() if entry.spare is not None}
    if sum(stated.values()) > 100 * MAX_ITEMS or max(stated.values(), default=0) > MAX_ITEMS:
        raise links[max(stated, key=stated.__getitem__)].at("spare").bad(f"spare is above the limit of {MAX_ITEMS:,}")
    needed = Counter(pool_for(plan)) if len(stated) < len(network.links) else Counter()
    shared = plan.reactive or plan.bypasses or any(p.mode.mechanism == "detour" for p in plan.all_protections)
    # Backhoe once lit only the first dedicated backup, and the files that it saved then count only that one.
    raisable = cycles_added or any(entry.dedicated and entry.more_backups for entry in document.connections or ())
    pool: dict[Fibre, int] = {}
    for link in network.links:
        place = links[link.id].at("spare") if link.id in links else file
        if link.id not in stated:
            share = {fibre: needed[fibre] for fibre in link.fibres}
        else:
            held = sum(fixed[fibre] for fibre in link.fibres)
            said = f"link {quoted(link.id)} has spare {stated[link.id]}, but cycles and dedicated backups take {held}"
            if stated[link.id] < held and not raisable:
                raise place.bad(f'{said}. Take some of those out, or raise "spare" or leave it out.')
            if stated[link.id] < held:
                remarks.warn("spare", place, f"{said}, so it is raised")
            elif stated[link.id] > held > 0 and not shared:
                remarks.warn("spare", place, f"{said}; nothing uses the rest")
            share = divide_pool(link, max(0, stated[link.id] - held), links[link.id].split)
        for fibre in link.fibres if link.channels is not None else ():
            room = (link.channels or 0) - working[fibre] - fixed[fibre]
            if share.get(fibre, 0) > room:
                taken = working[fibre] + fixed[fibre] + share.get(fibre, 0)
                cause = f"link {quoted(link.id)} has {link.channels} channels each way, but the plan needs {taken}"
                if room < 0 or link.id in stated:
                    raise place.bad(cause)
                remarks.warn("room", place, f"{cause}; its spare is cut to fit")
                share[fibre] = room
        pool |= {fibre: channels for fibre, channels in share.items() if channels}
    return replace(plan, pool=pool)
