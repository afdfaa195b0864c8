"""A bake's cells and texel weights, and the contents of each frame's files."""

from collections.abc import Generator, Iterator, Sequence
from pathlib import Path

import numpy as np

from mesh_ops import Mesh, unwrap
from nca_core.model.maps import is_srgb

from ..files.image_formats import FORMATS, decode_exr, encode
from ..files.mesh_files import encode_colored_mesh
from ..files.pictures import decode_png
from ..living.cell_layout import CellLayout
from ..living.layers import Layer, settles
from ..living.laying_out import lay_out
from ..living.replanting import remarks
from ..living.timeline import Frame, Timeline
from ..spec.fingerprint import fingerprint
from ..spec.progress import Progress
from ..spec.reuse import reuse
from ..spec.settings import Flat, Settings
from .baked import Baked
from .pixels import Pixels, make_pixels
from .rendering import render

SAME_PICTURE = 2 / 255
"""The mean difference below which two frames are of one texture. Those of two textures are 27/255 or more apart."""

Files = Iterator[tuple[str, bytes | str]]
"""Names, each with its contents, or with the name of an earlier file that has the same."""


class FrameFiles:
    """surface: as it is baked, with any new UVs.  cells: a digest of what may differ from machine to machine."""

    def __init__(self, surface: Mesh | Flat, layout: CellLayout, pixels: list[Pixels], baked: Baked) -> None:
        self.surface = surface
        self.layout = layout
        self._pixels = pixels
        self._baked = baked
        self.cells = fingerprint(layout.graph, surface if baked.mesh else None)

    def play(self, layers: Sequence[Layer], settings: Settings, numbers: Sequence[int]) -> Iterator[Progress | Files]:
        """For each frame, its files, with Progress between."""
        last = None
        for item in Timeline(self.layout, layers, settings, self._baked.backend.name).play(numbers):
            if isinstance(item, Progress):
                yield item
                continue
            is_repeat = last is not None and item.shown.equals(last.shown)
            yield self._repeat(item, last) if last and is_repeat else self._encode(item, settings.file_format)
            last = item if settles(layers) else None

    def _repeat(self, frame: Frame, original: Frame) -> Files:
        for path, same in zip(self._baked.paths(frame.number), self._baked.paths(original.number), strict=True):
            yield path.name, same.name

    def _encode(self, frame: Frame, format: str) -> Files:
        baked = self._baked
        points_per_cell = sum(pixels.count for pixels in self._pixels) / len(self.layout)
        stored_as = format if format in FORMATS else "float"
        for udim_tile, pixels in zip(baked.tiles, self._pixels, strict=True):
            rendered = render(
                frame.shown,
                self.layout,
                pixels,
                baked.maps,
                stored_as,
                with_alpha=baked.transparent,
                points_per_cell=points_per_cell,
            )
            for name, values in zip(baked.maps, rendered, strict=True):
                if format in FORMATS:
                    data = encode(pixels.arrange(values))
                else:
                    assert isinstance(self.surface, Mesh)
                    data = encode_colored_mesh(self.surface, values.astype(np.float32), format, color=is_srgb(name))
                yield baked.path(frame.number, name, udim_tile).name, data


def prepare_frames(
    surface: Mesh | Flat, settings: Settings, size: tuple[int, int], baked: Baked, *, has_detail: bool
) -> Generator[Progress, None, FrameFiles]:
    """size: the images' height and width."""
    paint_uvs = surface.uvs if isinstance(surface, Mesh) else None
    if baked.mesh and isinstance(source := surface, Mesh):
        yield Progress("unwrapping")
        surface = reuse("unwrapped", fingerprint(source, settings.size), lambda: unwrap(source, settings.size))
    yield Progress("laying out cells")
    layout, key = lay_out(surface, settings, paint_uvs)
    for remark in remarks(layout, settings):
        yield Progress("", note=remark)
    yield Progress("mapping cells to the output")
    shape = size, baked.tiles, settings.to_vertices
    turned = layout if has_detail else None  # Anchors depend on the pattern's direction, and weights do not.
    pixels = reuse("pixels", (key, shape, turned), lambda: make_pixels(layout, *shape))
    return FrameFiles(surface, layout, pixels, baked)


def shows_the_same(path: Path, data: bytes) -> bool:
    """Whether a frame's file and new contents for it agree, allowing for another encoder's bytes."""
    stored = path.read_bytes()
    if stored == data or path.suffix not in FORMATS.values():
        return stored == data
    decode = decode_exr if path.suffix == ".exr" else decode_png
    return bool(np.abs(decode(stored) - decode(data)).mean() < SAME_PICTURE)
