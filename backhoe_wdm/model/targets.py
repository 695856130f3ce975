"""Targets: what a user cuts or repairs. Each comes down to a set of fibres."""

from typing import Literal, NamedTuple

from backhoe_wdm.errors import BadInput, did_you_mean, unknown
from backhoe_wdm.model.network import Fibre, Network

FORMS = "A:B, link:ID, span:ID, node:A, fibre:A:B or disc:LON,LAT,KM"
_KINDS = ("link", "span", "node", "fibre", "disc")


class Target(NamedTuple):
    """Something that can be cut. The `id` of a fibre is `LINK:SOURCE`, and that of a disc is `X,Y,RADIUS`."""

    kind: Literal["link", "span", "node", "fibre", "disc"]
    id: str

    def __str__(self) -> str:
        return f"{self.kind}:{self.id}"

    @classmethod
    def of_fibre(cls, fibre: Fibre) -> "Target":
        """Return the target that cuts one direction of a link."""
        return cls("fibre", f"{fibre.link}:{fibre.source}")

    @classmethod
    def of_disc(cls, x: float, y: float, radius: float) -> "Target":
        """Return the target that cuts every link within `radius` of (longitude, latitude), or of (x, y)."""
        return cls("disc", ",".join(repr(float(number) + 0.0).removesuffix(".0") for number in (x, y, radius)))

    @property
    def disc(self) -> tuple[float, float, float]:
        """The x, y and radius of a disc. Raises `BadInput` if the id is not three numbers."""
        try:
            x, y, radius = map(float, self.id.split(","))
        except ValueError:
            raise BadInput(f'target "{self}" is not disc:LON,LAT,KM, such as disc:2.35,48.86,100.') from None
        return x, y, radius

    def links(self, network: Network) -> tuple[str, ...]:
        """Return the links that lose one fibre or both."""
        if self.kind == "link":
            return (self.id,)
        if self.kind == "span":
            return network.spans[self.id]
        if self.kind == "node":
            return tuple(link.id for link, _ in network.adjacent[self.id])
        if self.kind == "fibre":
            return (self.fibres(network)[0].link,)
        from backhoe_wdm.model.discs import links_in_disc  # it needs numpy, which is slow to import

        return links_in_disc(network, *self.disc)

    def fibres(self, network: Network) -> tuple[Fibre, ...]:
        """Return the fibres that go dark."""
        if self.kind != "fibre":
            return tuple(fibre for link in self.links(network) for fibre in network.link[link].fibres)
        if fibre := _fibre_of_link(network, self.id):
            return (fibre,)
        raise BadInput(f'unknown fibre "{self.id}".')


def find_target(network: Network, text: str) -> Target:
    """Return the target that `text` names, in one of the `FORMS`.

    Raises `BadInput`, with the nearest name, if it names nothing or more than one thing.
    """
    kind, colon, name = text.partition(":")
    if kind == "link" and name in network.link:
        return Target("link", name)
    if kind == "span" and name in network.spans:
        # A link's own span is the link, so that either name mends a cut made under the other.
        own = network.spans[name] == (name,) and network.link[name].spans == (name,)
        return Target("link" if own else "span", name)
    if kind == "node" and name in network.names:
        return Target("node", network.names[name])
    # A node may itself be called "fibre" or "disc". If so, its links come first.
    if kind == "fibre" and colon and not _fibres_between(network, text):
        return Target.of_fibre(_find_fibre(network, name))
    if kind == "disc" and colon and not _fibres_between(network, text):
        disc = Target.of_disc(*Target("disc", name).disc)
        disc.links(network)  # which checks the numbers and the network's positions
        return disc
    if kind in _KINDS and colon and kind not in network.names:
        raise unknown(
            kind, name, network.link if kind == "link" else network.spans if kind == "span" else network.names
        )
    if not colon:
        known = (name_target(network, Target("link", link)) for link in network.link)
        hint = f' Did you mean "node:{text}"?' if text in network.names else did_you_mean(text, known)
        raise BadInput(f'target "{text}" is not {FORMS}.{hint}')
    links = list(dict.fromkeys(fibre.link for fibre in _fibres_between(network, text)))
    if len(links) > 1:
        choices = ", ".join(f"link:{link}" for link in links)
        raise BadInput(f'target "{text}" could be any of {len(links)} links. Name one: {choices}.')
    if not links:
        raise _no_link(network, text)
    return Target("link", links[0])


def name_target(network: Network, target: Target) -> str:
    """Return the plainest text that `find_target` reads as this target."""
    if target.kind == "link":
        link = network.link[target.id]
        plain = ":" not in link.a + link.b and link.a not in _KINDS and not link.a.startswith("-")
        if plain and sum(far == link.b for _, far in network.adjacent[link.a]) == 1:
            return f"{link.a}:{link.b}"
    if target.kind == "fibre":
        (fibre,) = target.fibres(network)
        ends = f"{fibre.source}:{network.link[fibre.link].other(fibre.source)}"
        if _fibres_between(network, ends) == [fibre]:
            return f"fibre:{ends}"
        if len(_fibres_between(network, target.id)) == 1:  # the link's id is also the name of a neighbour
            return f"fibre:link:{target.id}"
    return str(target)


def _splits(text: str) -> list[tuple[str, str]]:
    """Names may hold colons themselves, so every colon is tried."""
    return [(text[:at], text[at + 1 :]) for at, character in enumerate(text) if character == ":"]


def _ends(network: Network, text: str) -> list[tuple[str, str]]:
    names = network.names
    return [(names[a], names[b]) for a, b in _splits(text) if a in names and b in names]


def _fibres_between(network: Network, text: str) -> list[Fibre]:
    """The fibres from A to B, for the text `A:B`."""
    found = (Fibre(link.id, a) for a, b in _ends(network, text) for link, far in network.adjacent[a] if far == b)
    return list(dict.fromkeys(found))


def _fibre_of_link(network: Network, text: str) -> Fibre | None:
    """The fibre of link ID that leaves A, for the text `ID:A`."""
    for link, name in _splits(text):
        if link in network.link and (fibre := Fibre(link, network.names.get(name, name))) in network.link[link].fibres:
            return fibre
    return None


def _find_fibre(network: Network, text: str) -> Fibre:
    fibres = _fibres_between(network, text)
    if len(fibres) == 1:
        return fibres[0]
    if fibre := _fibre_of_link(network, text) or _fibre_of_link(network, text.removeprefix("link:")):
        return fibre
    if fibres:
        choices = ", ".join(name_target(network, Target.of_fibre(fibre)) for fibre in fibres)
        raise BadInput(f'target "fibre:{text}" could be any of {len(fibres)} fibres. Name one: {choices}.')
    if ":" not in text:
        raise BadInput(f'target "fibre:{text}" is not fibre:A:B, or fibre:ID:A for one of parallel links.')
    for link, name in _splits(text):
        if link in network.link and link not in network.names:
            ends = network.link[link]
            raise BadInput(f'link "{link}" has no fibre from "{name}": it joins "{ends.a}" and "{ends.b}".')
    raise _no_link(network, text)


def _no_link(network: Network, text: str) -> BadInput:
    if ends := _ends(network, text):
        a, b = ends[0]
        hint = did_you_mean(text, (f"{a}:{far}" for _, far in network.adjacent[a]))
        return BadInput(f'unknown link "{text}": no link joins "{a}" and "{b}".{hint}')
    a, b = max(_splits(text), key=lambda split: sum(name in network.names for name in split))
    return unknown("node", b if a in network.names else a, network.names)
