"""Optical reach: which routes can be lit without a regenerator."""

import math
from collections.abc import Iterable

from backhoe_wdm.errors import BadInput, some
from backhoe_wdm.model.network import Link, Network
from backhoe_wdm.physics.estimate import estimate_gsnr_db
from backhoe_wdm.physics.noise import line_noise, noise_limit, received_gsnr_db


class Reach:
    """The noise of a network's links under `network.optics`, and the most that a lightpath may gather.

    Noise adds up exactly along a route, so a planner can use it as a length. Under ideal optics every link's noise is
    zero and the limit is infinite. A link with neither a length nor a `gsnr_db` adds none: it is not judged.
    """

    def __init__(self, network: Network) -> None:
        optics = network.optics
        self.ideal = not optics.noisy
        self.required_db = optics.needed_db
        known = () if self.ideal else filter(is_measured, network.links)
        self.line_db = {link.id: _line_db(network, link) for link in known}
        """The line GSNR at 0.1 nm of each link that is judged. It is empty under ideal optics."""
        self.noise = dict.fromkeys(network.link, 0.0) | {id: line_noise(db) for id, db in self.line_db.items()}
        """Each link's noise, the same in both directions."""
        self.limit = math.inf if self.ideal else noise_limit(self.required_db)
        """The most noise of a transparent stretch: from a transmitter or regenerator to the next, or to the end."""

    def along(self, route: Iterable[str]) -> float:
        """The noise that light gathers over these links."""
        return sum(map(self.noise.__getitem__, route), 0.0)

    def feasible(self, route: Iterable[str]) -> bool:
        """Whether these links can be lit from end to end with no regenerator."""
        return self.ideal or self.along(route) <= self.limit

    def usable(self, link: str) -> bool:
        """Whether the link can be lit at all, with a regenerator at each end."""
        return self.noise[link] <= self.limit

    @property
    def too_noisy(self) -> frozenset[str]:
        """The links that are not `usable`."""
        return frozenset(link for link in self.noise if not self.usable(link))

    def gsnr_db(self, noise: float) -> float:
        """The GSNR at the receiver of a transparent stretch with this noise."""
        return received_gsnr_db(noise)

    def margin_db(self, noise: float) -> float:
        """How many dB such a stretch has beyond those that it needs. Below zero, it is degraded."""
        return received_gsnr_db(noise) - self.required_db


def is_measured(link: Link) -> bool:
    """Whether the link has a length or a `gsnr_db`. Light is never judged on an assumed length."""
    return link.km is not None or link.gsnr_db is not None


def light_summary(network: Network) -> str:
    """In a few words, how light is judged on the network, and on which links it is not."""
    optics, unmeasured = network.optics, _unmeasured(network)
    continuity = "; wavelengths change only at regenerators" * optics.continuous
    if not optics.noisy:
        return f"ideal{', as no link has a length' * (len(unmeasured) == len(network.links))}{continuity}"
    source = "noise from GNPy" if optics.source == "gnpy" else "noise estimated"
    need = f"{optics.mode} needs" if optics.required_db is None else "a receiver needs"
    gaps = f"; not judged on {_having_no_length(unmeasured)}" if unmeasured else ""
    return f"{source}; {need} {optics.needed_db:g} dB{continuity}{gaps}"


def require_judged(network: Network, option: str) -> None:
    """Raise `BadInput` if noise counts, and some link's is not known. `option` is what asks for a verdict."""
    if network.optics.noisy and (unmeasured := _unmeasured(network)):
        raise BadInput(
            f"{network.name}: {option} cannot judge the light on {_having_no_length(unmeasured)}. "
            "Give each link km or gsnr_db, or use --link-km KM or --optics ideal."
        )


def _unmeasured(network: Network) -> list[str]:
    return [link.id for link in network.links if not is_measured(link)]


def _having_no_length(links: list[str]) -> str:
    names = some([f'"{link}"' for link in links])
    return f"link {names}, which has no length" if len(links) == 1 else f"links {names}, which have no length"


def _line_db(network: Network, link: Link) -> float:
    if link.gsnr_db is not None:
        return link.gsnr_db
    if link.id in network.optics.gsnr_db:
        return network.optics.gsnr_db[link.id]
    return estimate_gsnr_db(link)
