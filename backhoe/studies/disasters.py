"""What a disaster costs, wherever it strikes: a disc at each point of a grid, run through the agents and the tracer."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from backhoe.studies.cases import Cases
from backhoe.studies.sweep import LabKeeper, outcomes
from backhoe.studies.workers import map_jobs
from backhoe_wdm.model.discs import links_in_discs, on_earth
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.targets import Target

CELLS = 240  # along each side of the finest grid
MOST_CASES = 3000  # the grid is made coarser until its discs cut no more different sets of links than this


class LossGrid(NamedTuple):
    """The connections lost to a disc in the middle of each cell. The first row is the lowest; x grows along a row."""

    lost: NDArray[np.intp]
    avoidable: NDArray[np.intp]


def loss_grid(
    network: Network,
    lab: LabKeeper,
    radius: float,
    area: tuple[float, float, float, float],
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> LossGrid:
    """Return the losses in the lab for discs all over `area`: the least x and y, then the greatest, on the ground.

    Discs that cut the same links are run once. `progress` is called with the cases done and the cases in all.
    Raises as `links_in_discs` and `map_jobs` do.
    """
    centres = _centres(network, area)
    cut = links_in_discs(network, centres.reshape(-1, 2), radius)
    numbers: dict[tuple[str, ...], int] = {}
    sets = np.array([numbers.setdefault(links, len(numbers)) for links in cut]).reshape(CELLS, CELLS)
    stride = 1
    while len(np.unique(_thinned(sets, stride))) > MOST_CASES:
        stride = next(wider for wider in range(stride + 1, CELLS + 1) if CELLS % wider == 0)
    sets, centres = _thinned(sets, stride), _thinned(centres, stride)
    _, firsts, case_of = np.unique(sets, return_index=True, return_inverse=True)

    cases = Cases.among(tuple(Target.of_disc(x, y, radius) for x, y in centres.reshape(-1, 2)[firsts]), "disc")
    if not scheduler:
        lab()  # forked workers inherit it
    losses: list[tuple[int, int]] = []
    with closing(map_jobs(_LossCounter(lab, cases), cases.batches(), workers, scheduler)) as parts:
        for part in parts:
            losses += part
            if progress:
                progress(len(losses), len(cases))
    by_cell = np.array(losses)[case_of.reshape(sets.shape)]
    return LossGrid(by_cell[..., 0], by_cell[..., 1])


@dataclass(frozen=True)
class _LossCounter:
    lab: LabKeeper
    cases: Cases

    def __call__(self, numbers: Sequence[int]) -> list[tuple[int, int]]:
        return [(cut.lost, cut.avoidable) for (cut,) in outcomes(self.lab(), self.cases, numbers)]


def _centres(network: Network, area: tuple[float, float, float, float]) -> NDArray[np.float64]:
    middles = (np.arange(CELLS) + 0.5) / CELLS
    xs, ys = (low + middles * (high - low) for low, high in zip(area[:2], area[2:], strict=True))
    if on_earth(network):
        xs, ys = (xs + 180) % 360 - 180, np.clip(ys, -90, 90)
    return np.stack(np.meshgrid(xs, ys), axis=-1)


def _thinned(grid: NDArray[Any], stride: int) -> NDArray[Any]:
    """The middle cell of each block of `stride` by `stride`."""
    return grid[stride // 2 :: stride, stride // 2 :: stride]
