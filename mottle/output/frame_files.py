"""A bake's cells and texel weights, and the contents of each frame's files."""

import dataclasses
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mesh_ops import Mesh
from mesh_ops.resampling.texels import Texels
from nca_core.base.arrays import Stored
from nca_core.base.threads import map_threads, spans
from nca_core.model.maps import is_srgb

from ..files.disk_cache import Arrays, cached
from ..files.glb_file import Skin, textured_glb
from ..files.image_formats import FORMATS, decode_exr, encode
from ..files.mesh_files import encode_colored_mesh
from ..files.pictures import decode_png
from ..layout.cell_layout import CellLayout, FlatLayout, MeshLayout
from ..living.layers import Layer, has_detail, settles
from ..living.sizing import Ground, lay_ground
from ..living.timeline import Frame, Timeline
from ..spec.fingerprint import fingerprint
from ..spec.progress import Progress
from ..spec.reuse import reuse
from ..spec.settings import Flat, Settings
from .baked import Baked
from .parts import Part, unwrapped
from .pixels import FlatPixels, Pixels, VertexPixels
from .rendering import render

SAME_PICTURE = 2 / 255
"""The mean difference below which two frames are of one texture. Those of two textures are 27/255 or more apart."""
BATCH_TEXELS = 2**22
"""Small images are rendered together, up to so many texels."""

Files = Iterator[tuple[int, str, bytes | str]]
"""A part's place, a name, and the file's contents or the name of an earlier file that has the same."""


class Plan(NamedTuple):
    """What a bake renders. maps: all of them, even where a model holds them in one file.  size: height and width."""

    surface: Mesh | Flat
    parts: Sequence[Part]
    bakes: Sequence[Baked]
    maps: tuple[str, ...]
    size: tuple[int, int]
    is_z_up: bool


class _Batch(NamedTuple):
    """sheets: for each of its images, a part's place and a UDIM tile."""

    pixels: Pixels
    sheets: list[tuple[int, int | None]]


class FrameFiles:
    """surface: as it is baked, with any new UVs.  cells: a digest of what may differ from machine to machine."""

    def __init__(self, plan: Plan, ground: Ground, batches: list[_Batch]) -> None:
        self.surface = plan.surface
        self._plan = plan
        self._ground = ground
        self._batches = batches
        has_new_uvs = any(part.unwraps for part in plan.parts)
        others = (layout.graph for layout in ground.coarser.values())
        self.cells = fingerprint(ground.layout.graph, plan.surface if has_new_uvs else None, *others)

    def play(self, layers: Sequence[Layer], settings: Settings, numbers: Sequence[int]) -> Iterator[Progress | Files]:
        """For each frame, its files, with Progress between."""
        ground = self._ground
        last = None
        for item in Timeline(ground.layout, layers, settings, self._plan.bakes[0].backend.name, ground.coarser).play(
            numbers
        ):
            if isinstance(item, Progress):
                yield item
                continue
            if last and item.shown.equals(last.shown):
                yield self._repeats(item, last)
            elif settings.file_format in FORMATS:
                yield self._images(item, settings.file_format)
            else:
                yield self._colored_meshes(item, settings.file_format) if settings.to_vertices else self._models(item)
            last = item if settles(layers) else None

    def _repeats(self, frame: Frame, original: Frame) -> Files:
        for index, baked in enumerate(self._plan.bakes):
            for path, same in zip(baked.paths(frame.number), baked.paths(original.number), strict=True):
                yield index, path.name, same.name

    def _render(self, frame: Frame, format: str) -> Iterator[tuple[_Batch, str, Stored]]:
        layout = self._ground.layout
        density = sum(batch.pixels.count for batch in self._batches) / len(layout)
        maps = self._plan.maps
        with_alpha = self._plan.bakes[0].transparent
        for batch in self._batches:
            rendered = render(
                frame.shown, layout, batch.pixels, maps, format, with_alpha=with_alpha, points_per_cell=density
            )
            for name, values in zip(maps, rendered, strict=True):
                yield batch, name, values

    def _images(self, frame: Frame, format: str) -> Files:
        for batch, name, values in self._render(frame, format):
            for (index, tile), data in zip(batch.sheets, _encoded(batch, values), strict=True):
                yield index, self._plan.bakes[index].path(frame.number, name, tile).name, data

    def _colored_meshes(self, frame: Frame, format: str) -> Files:
        assert isinstance(self.surface, Mesh)
        for _, name, values in self._render(frame, "float"):
            for index, part in enumerate(self._plan.parts):
                own = values[part.vertices(self.surface)].astype(np.float32)
                data = encode_colored_mesh(part.mesh(self.surface), own, format, color=is_srgb(name))
                yield index, self._plan.bakes[index].path(frame.number, name).name, data

    def _models(self, frame: Frame) -> Files:
        assert isinstance(self.surface, Mesh)
        images: dict[tuple[int, int | None], dict[str, Stored]] = defaultdict(dict)
        for batch, name, values in self._render(frame, "png"):
            for sheet, key in enumerate(batch.sheets):
                images[key][name] = batch.pixels.arrange(values, sheet)
        for index, part in enumerate(self._plan.parts):
            maps = [images[index, tile] for tile in part.tiles]
            data = model_of(part, self.surface, maps, is_z_up=self._plan.is_z_up)
            yield index, self._plan.bakes[index].path(frame.number).name, data


def _encoded(batch: _Batch, values: Stored) -> list[bytes]:
    return map_threads(lambda sheet: encode(batch.pixels.arrange(values, sheet)), range(len(batch.sheets)))


def model_of(part: Part, whole: Mesh, maps: Sequence[dict[str, Stored]], *, is_z_up: bool) -> bytes:
    """A GLB. maps: for each of the part's tiles."""
    mesh = part.mesh(whole)
    own = part._replace(place=None)
    skins = [Skin(own.faces(mesh, tile), each) for tile, each in zip(part.tiles, maps, strict=True)]
    return textured_glb(mesh, skins, part.name, is_z_up=is_z_up)


def prepare_frames(plan: Plan, layers: Sequence[Layer], settings: Settings) -> Generator[Progress, None, FrameFiles]:
    surface = plan.surface
    paint_uvs = surface.uvs if isinstance(surface, Mesh) else None
    if any(unwraps := [part.unwraps for part in plan.parts]) and isinstance(source := surface, Mesh):
        yield Progress("unwrapping")
        key = fingerprint("unwrapped", source, settings.size, unwraps, [part.place for part in plan.parts])

        def unwrap() -> Arrays:
            return {"uvs": unwrapped(source, plan.parts, settings.size).uvs}

        surface = reuse("unwrapped", key, lambda: dataclasses.replace(source, uvs=cached(key, unwrap)["uvs"]))
    yield Progress("laying out cells")
    ground = lay_ground(surface, layers, settings, paint_uvs)
    for remark in ground.remarks:
        yield Progress("", note=remark)
    yield Progress("mapping cells to the output")
    shape = plan.size, [(part.place, part.tiles) for part in plan.parts], settings.to_vertices
    turned = ground.layout if has_detail(layers) else None  # Anchors depend on the pattern's direction; weights do not.
    batches = reuse("pixels", (ground.key, shape, turned), lambda: _batches(ground.layout, plan, settings.to_vertices))
    return FrameFiles(plan._replace(surface=surface), ground, batches)


def _batches(layout: CellLayout, plan: Plan, to_vertices: bool) -> list[_Batch]:
    sheets = [(index, tile) for index, part in enumerate(plan.parts) for tile in part.tiles]
    if isinstance(layout, FlatLayout):
        return [_Batch(FlatPixels(layout, *plan.size), sheets)]
    assert isinstance(layout, MeshLayout)
    mesh = layout.cells.surface.mesh
    if to_vertices:
        return [_Batch(VertexPixels(layout.cells, [part.vertices(mesh) for part in plan.parts]), sheets)]
    side = plan.size[0]
    batches = []
    for span in spans(len(sheets), max(BATCH_TEXELS // side**2, 1) if len(plan.parts) > 1 else 1):
        faces = [plan.parts[index].faces(mesh, tile) for index, tile in sheets[span]]
        batches.append(_Batch(Texels(layout.cells, side, faces), sheets[span]))
    return batches


def shows_the_same(path: Path, data: bytes) -> bool:
    """Whether a frame's file and new contents for it agree, allowing for another encoder's bytes."""
    stored = path.read_bytes()
    if stored == data or path.suffix not in FORMATS.values():
        return stored == data
    decode = decode_exr if path.suffix == ".exr" else decode_png
    return bool(np.abs(decode(stored) - decode(data)).mean() < SAME_PICTURE)
