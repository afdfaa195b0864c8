"""From a frame's values on cells to the contents of its files."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from mesh_ops import Resampler, TexelMap, vertex_resampler
from mesh_ops.torus import Torus
from nca_core.arrays import Floats

from .ground import FlatGround, Ground, MeshGround
from .image_formats import encode, to_stored
from .mesh_files import encode_colored_mesh
from .timeline import Frame

VERTEX_ROW = 1024
"""In an image of vertices, vertex i is pixel `i % VERTEX_ROW` of row `i // VERTEX_ROW` from the top."""

Finish = Callable[[slice, Floats], Floats]


class Pixels(Protocol):
    """An image's weights: TexelMap and its kin."""

    def render(self, values: Floats, finish: Finish) -> Floats: ...

    def axes(self, points: slice) -> Floats: ...


class FlatPixels:
    def __init__(self, torus: Torus, height: int, width: int) -> None:
        self._shape = height, width
        exact = torus.shape == self._shape and tuple(torus.extent) == (width, height)
        self._resampler = None if exact else torus.resampler(height, width)

    def render(self, values: Floats, finish: Finish) -> Floats:
        bands = self._resampler.map_bands(values, finish) if self._resampler else [finish(slice(None), values)]
        return np.concatenate(bands).reshape(*self._shape, -1)

    def axes(self, points: slice) -> Floats:
        return np.eye(2, 3, dtype=np.float32)[None]


class VertexPixels:
    """A pixel for each vertex, which Geometry Nodes can read back by index."""

    def __init__(self, resampler: Resampler) -> None:
        self.resampler = resampler

    def render(self, values: Floats, finish: Finish) -> Floats:
        pixels = np.concatenate(self.resampler.map_bands(values, finish))
        return np.pad(pixels, ((0, -len(pixels) % VERTEX_ROW), (0, 0))).reshape(-1, VERTEX_ROW, pixels.shape[1])

    def axes(self, points: slice) -> Floats:
        raise NotImplementedError("vertices have no tangent space, so they get no normal map")


def make_pixels(
    ground: Ground, size: tuple[int, int], tiles: tuple[int | None, ...], to_vertices: bool
) -> list[Pixels]:
    """Weights for each tile."""
    if isinstance(ground, FlatGround):
        return [FlatPixels(ground.torus, *size)]
    assert isinstance(ground, MeshGround)
    if to_vertices:
        return [VertexPixels(vertex_resampler(ground.cells))]
    return [TexelMap(ground.cells, size[0], tile=tile) for tile in tiles]


def cell_values(frame: Frame, ground: Ground, name: str) -> Floats:
    """What is resampled for a map. Normals go as vectors in space, which mean the same in every frame and island."""
    if name.startswith("mask"):
        return frame.shares[int(name.removeprefix("mask")) - 1][:, None]
    values = frame.maps[name]
    if name == "normal":
        return (2 * values[:, :1] - 1) * ground.tangents + (2 * values[:, 1:] - 1) * ground.ups
    return np.column_stack([values, frame.alpha]) if name == "color" and frame.alpha is not None else values


def render_map(pixels: Pixels, values: Floats, name: str, store: Callable[[Floats], Floats]) -> Floats:
    """An image of `cell_values`, put through `store`. Normals come out in tangent space, with green along v."""

    def finish(points: slice, band: Floats) -> Floats:
        if name == "normal":
            lean = (pixels.axes(points) @ band[..., None])[..., 0]
            squared = np.einsum("nd,nd->n", lean, lean)[:, None]
            band = np.hstack([lean / np.sqrt(np.maximum(squared, 1)), np.sqrt(np.maximum(1 - squared, 0))]) / 2 + 0.5
        return store(band)

    return pixels.render(values, finish)


def image_files(values: Floats, name: str, tiles: list[Pixels], format: str) -> Iterator[bytes]:
    """A file for each tile."""
    for pixels in tiles:
        yield encode(render_map(pixels, values, name, lambda band: to_stored(band, format, color=name == "color")))


def mesh_file(values: Floats, name: str, ground: Ground, pixels: Pixels, format: str) -> bytes:
    assert isinstance(ground, MeshGround) and isinstance(pixels, VertexPixels)
    return encode_colored_mesh(
        ground.cells.surface.mesh, pixels.resampler(values).clip(0, 1), format, color=name == "color"
    )
