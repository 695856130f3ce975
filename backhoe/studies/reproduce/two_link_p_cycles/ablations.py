"""SPPP and SFPP with one rule put in or taken out, to find which rule causes a difference."""

from backhoe_controller.plan.online import Provisioner
from backhoe_controller.planners.cycles import printed
from backhoe_controller.planners.cycles.two_link import TwoLinkProvisioner
from backhoe_controller.schemes import sfpp, sppp
from backhoe_wdm.model.network import Fibre, Network

NO_FALL_BACK = "Backhoe's, with no fall-back to SPPP"
NO_WAY_BACK = "Backhoe's, with no other way back"
NEITHER = "Backhoe's, with neither"
REUSING = "the paper's, but laid cycles first"

ONLY_SFPP = {NO_FALL_BACK: "backhoe", NEITHER: NO_WAY_BACK, REUSING: "paper"}
"""The variants that change a rule of SFPP alone, each with the variant of SPPP to set beside it."""


def provisioner_of(scheme: str, variant: str, network: Network) -> Provisioner:
    """Return `sppp` or `sfpp`, with signalling. The variant is `paper`, `backhoe` or one of this module's."""
    online = sfpp.online if scheme == "sfpp" else sppp.online
    if variant == REUSING:
        return TwoLinkProvisioner(network, True, _laid_cycles_first, "paper")
    if variant == "paper":
        return online(network, signalling=True, variant="paper")
    whole = online(network, signalling=True)
    if variant == "backhoe":
        return whole
    return _Stripped(whole, way_back=variant == NO_FALL_BACK, fall_back=variant == NO_WAY_BACK)


class _Stripped(TwoLinkProvisioner):
    """One of Backhoe's heuristics, less some of its two repairs.

    With `way_back`, a new cycle whose working link is full is closed by any other route. With `fall_back`, SFPP gives a
    link SPPP's two short cycles where the long one does not fit.
    """

    def __init__(self, whole: TwoLinkProvisioner, *, way_back: bool, fall_back: bool) -> None:
        super().__init__(whole.network, True, whole._protect, "backhoe" if way_back else "paper")
        self._fall_back = fall_back

    def cover(self, connection: str, fibre: Fibre) -> bool:
        # The long cycle of a route of one link is a short one, so SPPP's pair is no fall-back there.
        return (self._fall_back or len(self._routes[connection]) == 1) and super().cover(connection, fibre)


def _laid_cycles_first(state: TwoLinkProvisioner, connection: str, path: list[Fibre]) -> bool:
    """Algorithm 2 lays a long cycle for every request. This runs it only if laid cycles cannot cover the route."""
    mark = state.sharing.mark()
    if all(state.reuse(connection, fibre) is None for fibre in path):
        return True
    state.sharing.undo(mark)
    return printed.short_full_path(state, connection, path)
