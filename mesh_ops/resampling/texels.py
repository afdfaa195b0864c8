"""From cells to a UV image."""

import functools
from collections.abc import Callable
from typing import cast

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import coo_matrix

from nca_core.base.arrays import Floats, Indices, Values
from nca_core.base.errors import MottleError, check_whole
from nca_core.base.limits import MAX_IMAGE_SIDE

from ..cells.cells import Cells
from ..triangles.vectors import length
from ..uvs.islands import signed_areas, udim_tiles, uv_axes, uv_islands
from ..uvs.raster import Raster
from .anchors import Anchors, Ties, make_anchors, tie_to_cells
from .resampler import Resampler, point_resampler


class Texels:
    """The texels of an image that a mesh touches. Weights and anchors are large, so each is made on first use."""

    def __init__(self, cells: Cells, size: int, *, tile: int | None = None) -> None:
        check_whole("size", size, 1, MAX_IMAGE_SIDE)
        self.size = size
        self._cells = cells
        self._uvs = cells.surface.mesh.corner_uvs
        self._islands = uv_islands(cells.surface)
        self._drawn_faces = np.argsort(self._islands, kind="stable")
        if tile is not None:
            is_in_tile = np.asarray(udim_tiles(self._uvs, True)) == tile
            self._drawn_faces = self._drawn_faces[is_in_tile[self._drawn_faces]]
            if not len(self._drawn_faces):
                raise MottleError(f"no face lies in the UDIM tile {tile}")
        raster = Raster(self._uvs, self._drawn_faces, size)
        self._unused_raster: Raster | None = raster
        self.overlap = raster.overlap
        self.count = len(raster.texels)
        self._faces = raster.faces

        rows = np.full(size**2, -1, np.int32)
        rows[raster.texels] = np.arange(self.count, dtype=np.int32)
        self.covered = (rows >= 0).reshape(size, size)
        nearest_rows, nearest_columns = distance_transform_edt(
            ~self.covered, return_distances=False, return_indices=True
        )
        nearest_rows *= size
        nearest_rows += nearest_columns
        self._rows = rows[nearest_rows]

    @functools.cached_property
    def resampler(self) -> Resampler:
        return point_resampler(self._cells, self.count, self._raster().locate, self._coverage())

    @functools.cached_property
    def anchors(self) -> Anchors:
        raster = self._raster()
        widths = self._texel_widths()

        def tie(span: slice) -> Ties:
            faces, barycentric = raster.locate(span)
            return tie_to_cells(self._cells, faces, barycentric, widths[faces], self.axes(span))

        return make_anchors(self.count, tie)

    def arrange(self, values: Values) -> Values:
        """The (size, size, channels) image of (count, channels) values."""
        image = np.empty((self.size, self.size, values.shape[1]), values.dtype)
        for start in range(0, self.size, 256):  # In strips, since `take` widens its indices first.
            values.take(self._rows[start : start + 256], axis=0, out=image[start : start + 256], mode="clip")
        return cast(Values, image)

    def axes(self, points: slice) -> Floats:
        """(points, 2, 3): the tangent and bitangent of the UVs at a band of texels."""
        return self._face_axes.take(self._faces[points], axis=0)

    @functools.cached_property
    def _face_axes(self) -> Floats:
        return uv_axes(self._cells.surface.mesh)

    def _raster(self) -> Raster:
        """It is let go once it has been used."""
        raster = self._unused_raster or Raster(self._uvs, self._drawn_faces, self.size)
        self._unused_raster = None
        return raster

    def _texel_widths(self) -> Floats:
        """(faces,), on the surface. A stretched texel counts as somewhat wider than its area says."""
        surface = self._cells.surface
        edges = surface.vertices[surface.faces[:, 1:]] - surface.vertices[surface.faces[:, :1]]
        (au, av), (bu, bv) = (self._uvs[:, 1:] - self._uvs[:, :1]).transpose(1, 2, 0)[..., None]
        doubled_areas = np.maximum(2 * np.abs(signed_areas(self._uvs)), 1e-30)
        along_u = length(bv * edges[:, 0] - av * edges[:, 1]) / doubled_areas
        along_v = length(au * edges[:, 1] - bu * edges[:, 0]) / doubled_areas
        return np.asarray(np.hypot(along_u, along_v) / (2**0.5 * self.size))

    def _coverage(self) -> coo_matrix | None:
        """Each cell's tent-filter weight in the four texels round it, where texels are larger than cells."""
        cells = self._cells
        texel_areas = np.abs(signed_areas(self._uvs))[cells.faces] * self.size**2
        small = np.flatnonzero(cells.surface.face_areas[cells.faces] > texel_areas * cells.finder.spacings**2)
        if not len(small):
            return None
        u, v = cells.from_corners(self._uvs)[small].T
        places = np.stack([u, 1 - v], -1)[:, None] * self.size - 0.5
        corners = np.floor(places) + np.array([[0, 0], [0, 1], [1, 0], [1, 1]], np.float32)
        x, y = (corners.astype(np.int64) % self.size).transpose(2, 0, 1)
        found: Indices = self._rows[y, x]
        is_own = self.covered[y, x] & (self._islands[self._faces[found]] == self._islands[cells.faces[small], None])
        weights = (1 - np.abs(corners - places)).prod(-1)
        columns = np.broadcast_to(small[:, None], is_own.shape)
        return coo_matrix((weights[is_own], (found[is_own], columns[is_own])), (self.count, len(cells)))


class TexelMap:
    """Call it with (cells, channels) values for a (size, size, channels) image, top row first.

    Every texel outside the islands repeats the nearest one inside, so no filter or mip level shows a seam.
    With `tile`, the image is that UDIM tile. Without, UVs outside 0 to 1 wrap round.

    covered: (size, size), the texels that the mesh touches.
    overlap: the share of them that more than one face claims.
    """

    def __init__(self, cells: Cells, size: int, *, tile: int | None = None) -> None:
        self._texels = Texels(cells, size, tile=tile)
        self._resampler = self._texels.resampler
        self.size = size
        self.covered = self._texels.covered
        self.overlap = self._texels.overlap

    def __call__(self, values: Floats) -> Floats:
        return self.render(values, lambda _, band: band)

    def render(self, values: Floats, finish: Callable[[slice, Floats], Values]) -> Values:
        """An image of `finish(points, their values)`, which runs on the covered texels alone, a band at a time."""
        return self._texels.arrange(cast(Values, np.concatenate(self._resampler.map_bands(values, finish))))

    def axes(self, points: slice) -> Floats:
        """(points, 2, 3): the tangent and bitangent of the UVs at a band of texels."""
        return self._texels.axes(points)
