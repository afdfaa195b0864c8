"""What a texture grows on: the cells of a mesh or of a flat tile, and paint turned into values on them."""

import functools
import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.spatial import cKDTree

from mesh_ops import Cells, Mesh, scatter_cells
from mesh_ops.diffusion import Diffusion
from mesh_ops.surface_noise import SurfaceMedium
from mesh_ops.torus import Torus
from mesh_ops.uv_layout import uv_axes
from mesh_ops.vectors import dot, length, unit
from nca_core import Graph, MottleError
from nca_core.arrays import Floats, Indices
from nca_core.noise import Combined, Noise, Plane

from .paint import Ball, Paint, Picture, Slope, Solid, Strokes, Toward

if TYPE_CHECKING:
    from nca_core.noise.plane import Medium

SMALLEST_ISLAND = 40
"""In cells. Fewer cannot form a pattern, and settle on a colour that is not in it."""


class Ground:
    """graph: for the automata.  tangents, ups: (cells, 3), the pattern's right and up in the surface's space."""

    graph: Graph
    tangents: Floats
    ups: Floats
    donors: Indices | None = None
    """For each cell, the cell whose texture it shows, if some islands are too small to grow their own."""

    def __len__(self) -> int:
        return len(self.graph)

    @functools.cached_property
    def diffusion(self) -> Diffusion:
        return Diffusion(self.graph)

    def mask(self, paint: Paint, seed: int = 0) -> Floats:
        """(cells,) from 0 to 1."""
        if paint is None or isinstance(paint, numbers.Real):
            values = np.full(len(self), 1.0 if paint is None else float(paint))
        elif isinstance(paint, Noise | Combined):
            values = paint.tones(self.medium(), seed=seed)
        elif isinstance(paint, Picture):
            pixels = self._look_up(paint)
            values = pixels[:, :3].mean(1) * (pixels[:, 3] if pixels.shape[1] == 4 else 1)
        elif isinstance(paint, Ball):
            values = (paint.radius - length(self.positions() - paint.center)) / self.spacings() + 0.5
        elif isinstance(paint, Solid):
            values = _inside(paint, self.positions(), self.spacings())
        else:
            values = self._from_array(paint, ())
        if not np.isfinite(values).all():
            raise MottleError("a mask holds NaN or infinite values")
        return np.clip(values, 0, 1).astype(np.float32)

    def directions(self, paint: Paint) -> Floats:
        """(cells, 3), zero where the paint gives none."""
        if isinstance(paint, str):
            return self._uv_axes(None)[:, "uv".index(paint)]
        if isinstance(paint, Toward):
            return np.asarray(paint.point) - self.positions()
        if isinstance(paint, Strokes):
            return _along_strokes(paint.lines, self.positions(), float(np.median(self.spacings())))
        if isinstance(paint, Slope):
            _, dx, dy, _ = self.graph.perceive(self.diffusion.blur(self.mask(paint.mask), 2)[:, None]).T
            return (dx[:, None] * self.tangents - dy[:, None] * self.ups) * (np.hypot(dx, dy) > 1e-5)[:, None]
        if isinstance(paint, Picture):
            pixels = np.atleast_3d(np.asarray(paint.pixels, np.float32))
            flow, turn = 2 * pixels[..., :2] - 1, 2 * np.pi * pixels[..., 0]
            if not np.ptp(pixels[..., :3], axis=2).any():
                flow = np.dstack([-np.sin(turn), np.cos(turn)])
            flow = self._look_up(Picture(flow, paint.uvs))
            return np.einsum("na,nad->nd", flow * (length(flow) > 0.02)[:, None], self._uv_axes(paint.uvs))
        if _as_numbers(paint).shape == (3,):
            return np.broadcast_to(np.asarray(paint, np.float64), (len(self), 3))
        return self._from_array(paint, (3,))

    def _look_up(self, picture: Picture) -> Floats:
        pixels = np.atleast_3d(np.asarray(picture.pixels, np.float32))
        if pixels.ndim != 3 or not pixels.size:
            raise MottleError(f"a picture is (height, width) or (height, width, channels), not {pixels.shape}")
        u, v = self._uvs(picture.uvs).T
        places = [(1 - v) % 1 * pixels.shape[0] - 0.5, u % 1 * pixels.shape[1] - 0.5]
        return np.stack(
            [map_coordinates(plane, places, order=1, mode="nearest") for plane in pixels.transpose(2, 0, 1)], -1
        )

    def positions(self) -> Floats:
        raise NotImplementedError

    def spacings(self) -> Floats:
        raise NotImplementedError

    def medium(self) -> "Medium":
        raise NotImplementedError

    def _uvs(self, corner_uvs: Floats | None) -> Floats:
        raise NotImplementedError

    def _uv_axes(self, corner_uvs: Floats | None) -> Floats:
        raise NotImplementedError

    def _from_array(self, values: Paint, each: tuple[int, ...]) -> Floats:
        raise NotImplementedError


class MeshGround(Ground):
    """`paint_uvs` are the (faces, 3, 2) UVs that pictures are read through, which need not be those baked to."""

    def __init__(self, cells: Cells, paint_uvs: Floats | None) -> None:
        self.cells, self.graph, self.tangents, self.ups = cells, cells.graph, cells.tangents, cells.ups
        self.diffusion, self._paint_uvs, self._medium = cells.diffusion, paint_uvs, SurfaceMedium(cells)
        islands = self.diffusion.islands()
        starved = np.bincount(islands)[islands] < SMALLEST_ISLAND
        if starved.any() and not starved.all():
            self.donors, healthy = np.arange(len(cells)), np.flatnonzero(~starved)
            self.donors[starved] = healthy[(len(healthy) // 2 + np.arange(starved.sum())) % len(healthy)]

    def positions(self) -> Floats:
        return self.cells.positions

    def spacings(self) -> Floats:
        return self.cells.spacings

    def medium(self) -> "Medium":
        return self._medium

    def _uv_mesh(self, corner_uvs: Floats | None) -> Mesh:
        if corner_uvs is None and self._paint_uvs is None:
            raise MottleError("a picture or a UV direction needs a mesh with UVs")
        mesh = self.cells.surface.mesh
        return Mesh(mesh.vertices, mesh.faces, self._paint_uvs if corner_uvs is None else corner_uvs)

    def _uvs(self, corner_uvs: Floats | None) -> Floats:
        return self.cells.from_corners(self._uv_mesh(corner_uvs).corner_uvs)

    def _uv_axes(self, corner_uvs: Floats | None) -> Floats:
        return uv_axes(self._uv_mesh(corner_uvs))[self.cells.faces]

    def _from_array(self, values: Paint, each: tuple[int, ...]) -> Floats:
        mesh, values = self.cells.surface.mesh, _as_numbers(values)
        shapes = (len(mesh.vertices), *each), (*mesh.faces.shape, *each)
        if values.shape not in shapes:
            raise MottleError(f"paint for this mesh has shape {shapes[0]} or {shapes[1]}, not {values.shape}")
        return self.cells.from_vertices(values) if values.shape == shapes[0] else self.cells.from_corners(values)


class FlatGround(Ground):
    """A tile in the XY plane, from the origin to 1 along each, so that positions are UVs."""

    def __init__(self, torus: Torus, angles: Floats | float = 0.0) -> None:
        self.torus = torus
        self.graph = torus.graph.transformed(angle=angles) if np.any(angles) else torus.graph
        cos, sin, zero = np.cos(angles), np.sin(angles), np.zeros_like(angles)
        self.tangents, self.ups = (
            np.broadcast_to(np.stack(axis, -1).astype(np.float32), (len(self), 3))
            for axis in ((cos, sin, zero), (-sin, cos, zero))
        )
        self._plane = Plane(*torus.shape)

    def positions(self) -> Floats:
        return np.column_stack([self._uvs(None), np.zeros(len(self))])

    def spacings(self) -> Floats:
        return np.full(len(self), len(self) ** -0.5)

    def medium(self) -> "Medium":
        return self._plane

    def _uvs(self, corner_uvs: Floats | None) -> Floats:
        uvs: Floats = self.torus.positions / self.torus.extent * (1, -1) + (0, 1)
        return uvs

    def _uv_axes(self, corner_uvs: Floats | None) -> Floats:
        return np.broadcast_to(np.eye(2, 3), (len(self), 2, 3))

    def _from_array(self, values: Paint, each: tuple[int, ...]) -> Floats:
        values = _as_numbers(values)
        if values.ndim != 2 + len(each) or values.shape[2:] != each:
            raise MottleError(f"paint for a flat texture has shape {('height', 'width', *each)}, not {values.shape}")
        return self._look_up(Picture(values)).reshape(len(self), *each)


def _as_numbers(values: Paint) -> Floats:
    try:
        return np.asarray(values, np.float32)
    except (TypeError, ValueError) as error:
        raise MottleError(f"a {type(values).__name__} cannot be used as this kind of paint") from error


@functools.lru_cache(maxsize=4)
def _skin(mesh: Mesh) -> tuple[Cells, cKDTree]:
    cells = scatter_cells(mesh, 4000)
    return cells, cKDTree(cells.positions)


def _inside(solid: Solid, positions: Floats, spacings: Floats) -> Floats:
    """Within a closed part, or within a cell or so of any part."""
    skin, tree = _skin(solid.mesh)
    matrix = np.eye(4) if solid.matrix is None else np.asarray(solid.matrix, np.float64)
    inside = np.zeros(len(positions))
    if not (scale := abs(np.linalg.det(matrix[:3, :3])) ** (1 / 3)):
        return inside
    local, touch = (
        (positions - matrix[:3, 3]) @ np.linalg.inv(matrix[:3, :3]).T,
        skin.spacings[0] + spacings.max() / scale,
    )
    near = np.flatnonzero(((local > tree.mins - touch) & (local < tree.maxes + touch)).all(1))
    distances, nearest = tree.query(local[near])
    behind = dot(local[near] - skin.positions[nearest], skin.normals[nearest]) < 0
    inside[near] = (distances < touch) | (behind & (skin.finder.cells.parts[nearest] > 0))
    return inside


def _along_strokes(lines: Sequence[Floats], positions: Floats, spacing: float) -> Floats:
    """Each place follows the pieces of line near it, the nearest most."""
    kept = [np.asarray(line, np.float64).reshape(-1, 3) for line in lines if len(line) > 1]
    if not kept:
        raise MottleError("strokes need a line of at least two points")
    total, pieces = sum(length(np.diff(line, axis=0)).sum() for line in kept), []
    for line in kept:
        travelled = np.concatenate([[0], np.cumsum(length(np.diff(line, axis=0)))])
        stops = np.linspace(0, travelled[-1], int(200 * travelled[-1] / (total or 1)) + 2)
        pieces.append(np.stack([np.interp(stops, travelled, axis) for axis in line.T], -1))
    middles = np.concatenate([(piece[1:] + piece[:-1]) / 2 for piece in pieces])
    headings = unit(np.concatenate([np.diff(piece, axis=0) for piece in pieces]))
    distances, nearest = cKDTree(middles).query(positions, 24)
    weights = ((distances[:, :1] + spacing) / (distances + spacing)) ** 4
    directions: Floats = np.einsum("nk,nkd->nd", weights, headings[nearest])
    return directions
