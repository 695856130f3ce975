"""When a detoured lightpath needs a regenerator. A node decides alone, from the label and its program."""

from backhoe_agent.detours import Hop
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.program import Program


def wanted_channels(hop: Hop) -> list[tuple[int | None, int | None]]:
    """Under wavelength continuity, each lightpath's choices: the channel that the plan names, then its present one."""
    named = hop.label.handling.channels or (None,) * len(hop.sources)
    return [(channel, port.channel if port.on_link else None) for channel, port in zip(named, hop.sources, strict=True)]


def regenerate(
    program: Program, hop: Hop, outs: tuple[Port, ...], ahead: tuple[float, ...], added: float = 0.0
) -> tuple[list[Port], tuple[float, ...]]:
    """Return the outputs that must be fed through a regenerator, and each lightpath's noise once `added` is gathered.

    A regenerator is taken as late as can be: where the noise `ahead` would be too much, or the wavelength must change.
    """
    limit, regenerated, noise = program.noise_limit, [], []
    for at, (source, out) in enumerate(zip(hop.sources, outs, strict=False)):
        so_far = hop.noise[at] if hop.noise else 0.0
        retuned = program.continuous and source.on_link and out.on_link and source.channel != out.channel
        noisy = limit is not None and so_far and so_far + (ahead[at] if ahead else 0.0) > limit
        if program.regenerators and (retuned or noisy):
            regenerated.append(out)
            so_far = 0.0
        noise.append(so_far + added)
    return regenerated, () if limit is None else tuple(noise)
