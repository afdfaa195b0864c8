"""From cells to a UV image."""

from collections.abc import Callable
from typing import cast

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import coo_matrix

from nca_core.base.arrays import Floats, Indices, Values
from nca_core.base.errors import MottleError, check_whole
from nca_core.base.limits import MAX_IMAGE_SIDE

from ..cells.cells import Cells
from ..uvs.islands import signed_areas, udim_tiles, uv_axes, uv_islands
from ..uvs.raster import Raster
from .resampler import point_resampler


class TexelMap:
    """Call it with (cells, channels) values for a (size, size, channels) image, top row first.

    Every texel outside the islands repeats the nearest one inside, so no filter or mip level shows a seam.
    With `tile`, the image is that UDIM tile. Without, UVs outside 0 to 1 wrap round.

    covered: (size, size), the texels that the mesh touches.
    overlap: the share of them that more than one face claims.
    """

    def __init__(self, cells: Cells, size: int, *, tile: int | None = None) -> None:
        check_whole("size", size, 1, MAX_IMAGE_SIDE)
        self.size = size
        self._surface = cells.surface
        uvs = cells.surface.mesh.corner_uvs
        islands = uv_islands(cells.surface)
        faces = np.argsort(islands, kind="stable")
        if tile is not None:
            faces = faces[(np.asarray(udim_tiles(uvs, True)) == tile)[faces]]
            if not len(faces):
                raise MottleError(f"no face lies in the UDIM tile {tile}")
        raster = Raster(uvs, faces, size)
        self.overlap = raster.overlap
        self._faces = raster.faces

        rows = np.full(size**2, -1, np.int32)
        rows[raster.texels] = np.arange(len(raster.texels))
        self.covered = (rows >= 0).reshape(size, size)
        coverage = self._coverage(cells, rows, islands)
        nearest = distance_transform_edt(~self.covered, return_distances=False, return_indices=True)
        self._rows = rows.take(nearest[0] * np.int32(size) + nearest[1])
        del nearest, rows
        self._resampler = point_resampler(cells, len(raster.texels), raster.locate, coverage)
        self._axes: Floats | None = None

    def __call__(self, values: Floats) -> Floats:
        return self.render(values, lambda _, band: band)

    def render(self, values: Floats, finish: Callable[[slice, Floats], Values]) -> Values:
        """An image of `finish(points, their values)`, which runs on the covered texels alone, a band at a time."""
        return cast(Values, np.concatenate(self._resampler.map_bands(values, finish)).take(self._rows, axis=0))

    def axes(self, points: slice) -> Floats:
        """(points, 2, 3): the tangent and bitangent of the UVs at a band of texels."""
        if self._axes is None:
            self._axes = uv_axes(self._surface.mesh)
        return self._axes.take(self._faces[points], axis=0)

    def _coverage(self, cells: Cells, rows: Indices, islands: Indices) -> coo_matrix | None:
        """Each cell's tent-filter weight in the four texels round it, where texels are larger than cells."""
        uvs = self._surface.mesh.corner_uvs
        texel_areas = np.abs(signed_areas(uvs))[cells.faces] * self.size**2
        small = np.flatnonzero(self._surface.face_areas[cells.faces] > texel_areas * cells.finder.spacings**2)
        if not len(small):
            return None
        u, v = cells.from_corners(uvs)[small].T
        places = np.stack([u, 1 - v], -1)[:, None] * self.size - 0.5
        corners = np.floor(places) + np.array([[0, 0], [0, 1], [1, 0], [1, 1]], np.float32)
        x, y = (corners.astype(np.int64) % self.size).transpose(2, 0, 1)
        found = rows[y * self.size + x]
        own = (found >= 0) & (islands[self._faces[found]] == islands[cells.faces[small], None])
        weights = (1 - np.abs(corners - places)).prod(-1)
        columns = np.broadcast_to(small[:, None], own.shape)
        return coo_matrix((weights[own], (found[own], columns[own])), (len(self._faces), len(cells)))
