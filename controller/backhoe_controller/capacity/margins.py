"""How much signal a plan's lightpaths have by the plan. What arrives after a cut is the tracer's to say."""

from dataclasses import replace
from itertools import accumulate

from backhoe_controller.plan.lighting import Use
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.protection import Segment
from backhoe_wdm.errors import BadInput
from backhoe_wdm.physics.reach import Reach, is_measured


def working_gsnr_db(plan: Plan) -> dict[str, float]:
    """For each connection, the GSNR of the worst transparent stretch of its working route, in either direction.

    It is empty under ideal optics, and leaves out a connection that has no working route.
    """
    reach, found = Reach(plan.network), {}
    for connection in plan.connections if not reach.ideal else ():
        worst = 0.0
        for start, route in connection.lightpaths():
            noise = 0.0
            for fibre in plan.network.fibres_along(start, route):
                regenerated = Use("working", connection.id, fibre) in plan.lighting.regenerated
                noise = reach.noise[fibre.link] + (0 if regenerated else noise)
                worst = max(worst, noise)
        if connection.route:
            found[connection.id] = reach.gsnr_db(worst)
    return found


def too_noisy(plan: Plan) -> tuple[int, int]:
    """How many of the plan's backups could not be lit without regenerators, by the estimate, and how many it has.

    One backup is one lightpath on the first way round one stretch, with the rest of its working route. Raises
    `BadInput` if a link has no length and no `gsnr_db`.
    """
    network = plan.network
    reach = Reach(
        network if network.optics.noisy else replace(network, optics=replace(network.optics, source="estimate"))
    )
    working = {connection.id: reach.along(connection.route) for connection in plan.connections}
    # The noise from a cycle's first node to each later one, twice round, so that any segment is one subtraction.
    rings = {cycle.id: [0.0, *accumulate(map(reach.noise.__getitem__, cycle.links * 2))] for cycle in plan.cycles}
    unlit = backups = 0
    for protection in plan.all_protections:
        for way in protection.routes[:1]:
            if isinstance(way, Segment):
                noise = rings[way.cycle][way.start + way.hops] - rings[way.cycle][way.start]
            else:
                noise = reach.along(way)
            room = reach.limit - noise + reach.along(protection.stretch.links)
            backups += len(protection.connections or ())
            unlit += sum(working[connection] > room for connection in protection.connections or ())
    return unlit, backups


def unlit_warning(plan: Plan) -> str | None:
    """One line that warns of backups that real light could not take, or None.

    It is given only under ideal optics, and only if every link has a length or a `gsnr_db`.
    """
    network = plan.network
    if network.optics.noisy or not all(map(is_measured, network.links)):
        return None
    try:
        unlit, backups = too_noisy(plan)
    except BadInput:  # the estimate does not model this equipment, and ideal optics were asked for
        return None
    if not unlit:
        return None
    share = f"{unlit / backups:.0%}" if 200 * unlit > backups else "under 1%"
    at = network.optics.mode if network.optics.required_db is None else f"{network.optics.required_db:g} dB"
    return (
        f"{share} of the backups of {plan.scheme or 'this plan'} could not be lit at {at} without regenerators. "
        "--optics auto takes noise into account."
    )
