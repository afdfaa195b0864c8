"""A first spread of points over a surface, in an order that keeps near points near in memory."""

from collections.abc import Callable

import numpy as np

from nca_core import MottleError
from nca_core.base.arrays import Floats, Indices

from .surface import Surface
from .vectors import by_chunks, count_up

Sizes = Callable[[Floats], Floats]

OVERSAMPLING = 4
_R2 = np.array([0.7548776662466927, 0.5698402909980532])
"""Multiples of these fill a square evenly at any count."""


def spatial_order(positions: Floats) -> Indices:
    """The order of (n, 3) positions within the unit cube about the origin, along a Morton curve."""

    def codes(span: slice) -> Indices:
        bits = np.clip((positions[span] + 0.5) * 2**21, 0, 2**21 - 1).astype(np.int64)
        for shift, mask in ((32, 0x1F00000000FFFF), (16, 0x1F0000FF0000FF), (8, 0x100F00F00F00F00F)):
            bits = (bits | bits << shift) & mask
        for shift, mask in ((4, 0x10C30C30C30C30C3), (2, 0x1249249249249249)):
            bits = (bits | bits << shift) & mask
        return bits[:, 0] | bits[:, 1] << 1 | bits[:, 2] << 2

    return np.argsort(by_chunks(codes, len(positions)), kind="stable")


def sizes_at(surface: Surface, sizes: Sizes | None, positions: Floats) -> Floats:
    """The relative size of a cell at each of a surface's (n, 3) positions."""
    if sizes is None:
        return np.ones(len(positions), np.float32)
    found = np.asarray(sizes(positions.astype(np.float64) * surface.size + surface.origin), np.float32)
    if found.shape != (len(positions),) or not ((found >= 0.25) & (found <= 4)).all():
        raise MottleError("cell sizes must be from 0.25 to 4, one for each position")
    return found


def sample_surface(
    surface: Surface, count: int, sizes: Sizes | None, random: np.random.Generator
) -> tuple[Indices, Floats, float]:
    """Faces and barycentric coordinates of `count` points, and the spacing of those whose size is 1.

    Many more are drawn by area, then thinned evenly along a space-filling curve. That leaves no wide patch too
    dense or too sparse, which relaxing would be slow to mend.
    """
    drawn = count * OVERSAMPLING * (1 if sizes is None else 4)
    demand = surface.face_areas
    totals = np.floor(np.cumsum(demand) * (drawn / demand.sum()) + random.uniform(0.01, 0.99)).astype(np.int64)
    faces, places = count_up(np.diff(totals, prepend=0))
    shifts = np.asfortranarray(random.random((len(demand), 2)))

    def place(span: slice) -> tuple[Floats, Floats]:
        square = shifts.T.take(faces[span], 1) + _R2[:, None] * places[span]
        square -= np.floor(square)
        u, v = np.where(square[0] + square[1] > 1, 1 - square, square)
        barycentric = np.stack([1 - (u + v), u, v], 1, dtype=np.float32)
        return barycentric, surface.points(faces[span], barycentric).astype(np.float32)

    barycentric, positions = by_chunks(place, len(faces))
    order = spatial_order(positions)
    weights = sizes_at(surface, sizes, positions).astype(np.float64) ** -2
    running = np.cumsum(weights[order])
    kept = order[np.searchsorted(running, (np.arange(count) + 0.5) * (running[-1] / count))]
    return faces[kept].astype(np.int32), barycentric[kept], float(np.sqrt(demand.sum() * weights.mean() / count))
