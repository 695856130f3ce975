"""A layout in which distance on the page follows distance in hops.

Pivot MDS (Brandes and Pich, "Eigensolver methods for progressive multidimensional scaling of large data") gives a
start, and stress majorization (Gansner, Koren and North, "Graph drawing by stress majorization") tidies it.
"""

import numpy as np
from numpy.typing import NDArray

from backhoe_wdm.model.breadth_first import hops_from
from backhoe_wdm.model.network import Network

Array = NDArray[np.float64]
_Around = list[list[tuple[str, int]]]  # each node's links, with the number of the far end

_PIVOTS = 30
_TIDY_UP_TO = 600  # nodes; tidying takes time and memory in their square
_RESTART_UP_TO = 60


def lay_out(network: Network, nodes: list[str]) -> dict[str, tuple[float, float]]:
    """Positions for one connected part of the network, wider than tall."""
    if len(nodes) < 3:
        return {node: (float(at), 0.0) for at, node in enumerate(nodes)}
    index = {node: at for at, node in enumerate(nodes)}
    around = [[(link.id, index[far]) for link, far in network.adjacent[node]] for node in nodes]
    draw = np.random.default_rng(0)
    points = _pivot_mds(around) + draw.normal(scale=0.05, size=(len(nodes), 2))
    if len(nodes) <= _TIDY_UP_TO:
        hops = np.array([_hops(around, start) for start in range(len(nodes))])
        restarts = [draw.normal(size=points.shape) for _ in range(8 if len(nodes) <= _RESTART_UP_TO else 0)]
        points = min((_majorize(start, hops) for start in (points, *restarts)), key=lambda result: result[0])[1]
    points = points - points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]
    points *= np.where(points[0] * (1, -1) > 0, -1, 1)  # the first node goes top left, whatever sign the solver chose
    return {node: (float(x), float(y)) for node, (x, y) in zip(nodes, points, strict=True)}


def _hops(around: _Around, start: int) -> Array:
    hops = hops_from(start, around.__getitem__)
    return np.array([hops[node] for node in range(len(around))], dtype=float)


def _pivot_mds(around: _Around) -> Array:
    rows = [_hops(around, 0)]
    while len(rows) < min(_PIVOTS, len(around)):
        rows.append(_hops(around, int(np.min(rows, axis=0).argmax())))
    squares = np.array(rows).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(values[:2]) * np.where(vectors[0, :2] < 0, -1, 1)
    scaled: Array = points * np.max(rows) / np.ptp(points[:, 0])
    return scaled


def _majorize(start: Array, hops: Array) -> tuple[float, Array]:
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    total, pull = weight.sum(axis=1), weight * hops
    points = start[:, 0] + 1j * start[:, 1]
    for _ in range(200 if len(hops) <= 200 else 80):
        apart = points[:, None] - points
        points = ((weight * points).sum(axis=1) + (pull * apart / (np.abs(apart) + 1e-9)).sum(axis=1)) / total
    stress = float((weight * (np.abs(points[:, None] - points) - hops) ** 2).sum())
    return round(stress, 3), np.column_stack((points.real, points.imag))
