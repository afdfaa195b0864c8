"""Laying out cells and resampling weights. The last of each is kept, since look, paint and frames change neither."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from mesh_ops import Cells, Mesh, scatter_cells, vertex_cells
from mesh_ops.torus import Torus
from nca_core import MottleError
from nca_core.arrays import Floats
from nca_core.graph import MAX_CELLS

from .costs import default_cells
from .fingerprint import fingerprint
from .ground import FlatGround, Ground, MeshGround
from .settings import Flat, Settings

Value = TypeVar("Value")

SIZE_RANGE = 4.0
"""A painted size of 1 is this many times a painted size of 0."""

_kept: dict[str, tuple[object, Any]] = {}


def reuse(slot: str, key: object, make: Callable[[], Value]) -> Value:
    """What `make` gave the last time that this slot had this key, or else what it gives now."""
    found = _kept.pop(slot, None)
    if found is None or found[0] != key:
        found = None  # Let the old value go before making a new one as large.
        found = key, make()
    _kept[slot] = found
    value: Value = found[1]
    return value


def forget() -> None:
    """Free what is kept."""
    _kept.clear()


def lay_out(surface: Mesh | Flat, settings: Settings, paint_uvs: Floats | None = None) -> tuple[Ground, str]:
    """The ground for a bake, and a key that stands for where its cells are."""
    if isinstance(surface, Flat):
        key = fingerprint(surface, settings.size, settings.cells)
        return _flat_ground(reuse("cells", key, lambda: _torus(surface, settings)), settings), key
    count, paint_uvs = cell_count(surface, settings), surface.uvs if paint_uvs is None else paint_uvs
    key = fingerprint(surface, count, settings.vertex_cells, settings.sizes)
    cells = reuse("cells", key, lambda: _cells(surface, count, settings, paint_uvs))
    comb = fingerprint(key, np.asarray(settings.up_axis, float), settings.direction, settings.angle, paint_uvs)
    return reuse("ground", comb, lambda: _mesh_ground(cells, settings, paint_uvs)), key


def cell_count(surface: Mesh | Flat, settings: Settings) -> int:
    """How many cells `lay_out` will make, near enough."""
    if isinstance(surface, Mesh):
        if settings.vertex_cells:
            return len(surface.vertices)
        return settings.cells or default_cells(len(surface.vertices) if settings.to_vertices else None)
    pixels = settings.size * (surface.height or settings.size)
    if (settings.cells or pixels) > min(pixels, MAX_CELLS):
        raise MottleError(f"a flat texture takes at most one cell a pixel, and at most {MAX_CELLS:,} cells")
    return settings.cells or pixels


def _cells(mesh: Mesh, count: int, settings: Settings, paint_uvs: Floats | None) -> Cells:
    if settings.vertex_cells:
        if settings.sizes is not None:
            raise MottleError("cells on the vertices cannot have painted sizes")
        return vertex_cells(mesh)
    if settings.sizes is None:
        return scatter_cells(mesh, count)
    probes = scatter_cells(mesh, min(count, 20_000))
    sizes = SIZE_RANGE ** (probes.diffusion.blur(MeshGround(probes, paint_uvs).mask(settings.sizes), 1.5) - 0.5)
    return scatter_cells(mesh, count, sizes=lambda positions: sizes[probes.nearest(positions)])


def _mesh_ground(cells: Cells, settings: Settings, paint_uvs: Floats | None) -> Ground:
    along = None if settings.direction is None else MeshGround(cells, paint_uvs).directions(settings.direction)
    return MeshGround(cells.combed(settings.up_axis, along=along, angle=math.radians(settings.angle)), paint_uvs)


def _torus(flat: Flat, settings: Settings) -> Torus:
    height, width = flat.height or settings.size, settings.size
    shrink = math.sqrt(cell_count(flat, settings) / (height * width))
    rows, columns = max(round(height * shrink), 2), max(round(width * shrink), 2)
    return (Torus.square if flat.grid == "square" else Torus.hexagonal)(rows, columns)


def _flat_ground(torus: Torus, settings: Settings) -> Ground:
    if settings.sizes is not None or settings.vertex_cells or settings.to_vertices:
        raise MottleError("painted sizes, vertex cells and vertex colours need a mesh")
    if settings.direction is None:
        return FlatGround(torus, math.radians(settings.angle))
    x, y, _ = FlatGround(torus).directions(settings.direction).T
    return FlatGround(torus, np.where(np.hypot(x, y) > 0, np.arctan2(-x, y), 0) + math.radians(settings.angle))
