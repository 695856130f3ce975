"""Whether a changed plan fits beside the detours that still hold channels."""

from backhoe_controller.plan.fixed import FixedNumbers
from backhoe_controller.plan.held import Held
from backhoe_controller.plan.numbering import Numbering
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.ports import REGENERATOR


def fits(network: Network, numbering: Numbering, earlier: Numbering, held: Held) -> bool:
    """Tell whether each channel and regenerator that is new since `earlier` exists, and no detour holds it.

    A scheme does not know of a detour whose release was lost, nor of those beyond the failures that it plans for.
    Their cross-connects would take a new connection's light to another client.
    """
    fixed, before = FixedNumbers.of(numbering.fixed), FixedNumbers.of(earlier.fixed)
    for fibre in fixed.edited:
        new = fixed.taken[fibre] & ~before.taken.get(fibre, 0)
        link, node = fibre
        at_a_site = network.node[node].regenerators, network.optics.regenerators
        limits = at_a_site if link == REGENERATOR else (network.link[link].channels,)
        if any(limit is not None and new.bit_length() > limit for limit in limits):
            return False
        if any(new >> number & 1 for number in held.on(fibre)):
            return False
    return True
