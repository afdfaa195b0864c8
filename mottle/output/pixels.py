"""From a frame's values on cells to the contents of its files."""

from collections.abc import Callable, Iterator
from typing import Protocol, cast

import numpy as np

from mesh_ops import Resampler, TexelMap, vertex_resampler
from mesh_ops.torus import Torus
from nca_core.base.arrays import Floats, Values
from nca_core.model.maps import is_srgb, is_tangent

from ..files.image_formats import encode, to_stored
from ..files.mesh_files import encode_colored_mesh
from ..living.cell_layout import CellLayout, FlatLayout, MeshLayout
from ..living.rollout import Shown

VERTEX_ROW = 1024
"""In an image of vertices, vertex i is pixel `i % VERTEX_ROW` of row `i // VERTEX_ROW` from the top."""


class Pixels(Protocol):
    """An image's weights: TexelMap and its kin."""

    def render(self, values: Floats, finish: Callable[[slice, Floats], Values]) -> Values: ...

    def axes(self, points: slice) -> Floats: ...


class FlatPixels:
    def __init__(self, torus: Torus, height: int, width: int) -> None:
        self._shape = height, width
        exact = torus.shape == self._shape and tuple(torus.extent) == (width, height)
        self._resampler = None if exact else torus.resampler(height, width)

    def render(self, values: Floats, finish: Callable[[slice, Floats], Values]) -> Values:
        bands = self._resampler.map_bands(values, finish) if self._resampler else [finish(slice(None), values)]
        return cast(Values, np.concatenate(bands).reshape(*self._shape, -1))

    def axes(self, points: slice) -> Floats:
        return np.eye(2, 3, dtype=np.float32)[None]


class VertexPixels:
    """A pixel for each vertex, which Geometry Nodes can read back by index."""

    def __init__(self, resampler: Resampler) -> None:
        self.resampler = resampler

    def render(self, values: Floats, finish: Callable[[slice, Floats], Values]) -> Values:
        pixels = np.concatenate(self.resampler.map_bands(values, finish))
        whole_rows = np.pad(pixels, ((0, -len(pixels) % VERTEX_ROW), (0, 0)))
        return cast(Values, whole_rows.reshape(-1, VERTEX_ROW, pixels.shape[1]))

    def axes(self, points: slice) -> Floats:
        raise NotImplementedError("vertices have no tangent space, so they get no normal map")


def make_pixels(
    layout: CellLayout, size: tuple[int, int], tiles: tuple[int | None, ...], to_vertices: bool
) -> list[Pixels]:
    """Weights for each tile."""
    if isinstance(layout, FlatLayout):
        return [FlatPixels(layout.torus, *size)]
    assert isinstance(layout, MeshLayout)
    if to_vertices:
        return [VertexPixels(vertex_resampler(layout.cells))]
    return [TexelMap(layout.cells, size[0], tile=tile) for tile in tiles]


def cell_values(shown: Shown, layout: CellLayout, name: str, *, with_alpha: bool = False) -> Floats:
    """(cells, channels) to resample for a map. Normals go as vectors in space, which mean the same everywhere."""
    if name.startswith("mask"):
        return shown.shares[int(name.removeprefix("mask")) - 1][:, None]
    values = shown.maps[name]
    if is_tangent(name):
        lean = 2.0 * values - 1.0
        return lean[:, :1] * layout.tangents + lean[:, 1:] * layout.ups
    return np.column_stack([values, shown.alpha]) if name == "color" and with_alpha else values


def render_map(pixels: Pixels, values: Floats, name: str, store: Callable[[Floats], Values]) -> Values:
    """An image of `cell_values`, put through `store`. Normals come out in tangent space, with green along v."""

    def finish(points: slice, band: Floats) -> Values:
        if is_tangent(name):
            lean = (pixels.axes(points) @ band[..., None])[..., 0]
            squared = np.einsum("nd,nd->n", lean, lean)[:, None]
            outward = np.sqrt(np.maximum(1 - squared, 0))
            band = np.hstack([lean / np.sqrt(np.maximum(squared, 1)), outward]) / 2 + 0.5
        return store(band)

    return pixels.render(values, finish)


def image_files(values: Floats, name: str, tiles: list[Pixels], format: str) -> Iterator[bytes]:
    """A file for each tile."""
    for pixels in tiles:
        yield encode(render_map(pixels, values, name, lambda band: to_stored(band, format, color=is_srgb(name))))


def mesh_file(values: Floats, name: str, layout: CellLayout, pixels: Pixels, format: str) -> bytes:
    assert isinstance(layout, MeshLayout) and isinstance(pixels, VertexPixels)
    return encode_colored_mesh(
        layout.cells.surface.mesh, pixels.resampler(values).clip(0, 1), format, color=is_srgb(name)
    )
