"""A bake from start to finish. The command line, batches and Blender all run this one job."""

import dataclasses
import os
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mesh_ops import Mesh, unwrap
from mesh_ops.raster import uv_overlap
from mesh_ops.uv_layout import has_usable_uvs, udim_tiles
from nca_core import Backend, MottleError
from nca_core.backends import choose_backend, default_backend
from nca_core.files import PathLike, prepare_folder
from nca_core.options import check_names, field_names

from . import __version__
from .fingerprint import fingerprint
from .folder import Folder
from .growth import map_names
from .image_formats import FORMATS
from .layers import load_layers
from .layout import cell_count, lay_out, reuse
from .limits import check_room
from .mesh_files import UP_AXES, load_mesh
from .obj_file import format_obj
from .progress import Progress, Report, finish, ignore
from .reels import animation, check_preview, sprite_sheet
from .settings import Flat, Settings
from .targets import cell_values, image_files, make_pixels, mesh_file
from .timeline import Timeline, is_transparent

NOTICEABLE_OVERLAP = 0.01


@dataclass(frozen=True)
class Baked:
    """What a bake left in `folder`.

    maps: `color`, any other maps of its rules, and `mask1` and on if masks were asked for.
    tiles: UDIM numbers, or just None.  transparent: whether the colour has alpha.
    mesh: the unwrapped copy, if the frames belong to one.  written: files made now, rather than found done.
    """

    folder: Path
    frames: range
    maps: tuple[str, ...]
    tiles: tuple[int | None, ...]
    extension: str
    transparent: bool
    backend: Backend
    mesh: Path | None = None
    written: int = 0

    def path(self, frame: int | None = None, map: str = "color", tile: int | None = None) -> Path:
        """One file: by default the first frame's colour, on the first tile."""
        number = self.frames[0] if frame is None else frame
        return self.folder / f"{_stem(map, tile or self.tiles[0])}_{number:04}{self.extension}"

    def paths(self, frame: int) -> list[Path]:
        """Every file of a frame."""
        return [self.path(frame, name, tile) for name in self.maps for tile in self.tiles]


def _stem(name: str, tile: int | None) -> str:
    return name if tile is None else f"{name}.{tile}"


def bake(
    mesh: Mesh | Flat | PathLike,
    rule: Any,
    out: PathLike,
    *,
    only: range | None = None,
    progress: Report = ignore,
    **options: Any,
) -> Baked:
    """Grow `rule` on a mesh, a mesh file or a Flat tile, and write `out/color_0001.png` and on.

    rule: a preset's name, a rule file, a Rule, `noise:name`, or a list of Layers.
    only: the frames to write, out of the whole. They equal the same frames of a whole bake.
    options: `frames`, `size`, `cells`, `seed` and the rest of `mottle bake --help`.
    Calling it again resumes: what is already there and belongs to the same settings is kept.
    """
    return finish(Job(mesh, rule, out, only=only, **options).run(), progress)


class Job:
    """Making one reads and checks its inputs. Running it yields often, so whoever runs it can show progress or stop."""

    def __init__(
        self, mesh: Mesh | Flat | PathLike, rule: Any, out: PathLike, *, only: range | None = None, **options: Any
    ) -> None:
        check_names(options, field_names(Settings), "a bake")
        settings = Settings(**options)
        check_preview(settings.preview, settings.frames)
        self.layers, self._out, self._name = load_layers(rule, settings.genome), Path(out), "mesh"
        if isinstance(mesh, str | os.PathLike):
            path, mesh = Path(mesh), load_mesh(mesh, uv_map=settings.uv_map)
            up = UP_AXES[path.suffix.lower()] if settings.up is None else settings.up
            self._name, settings = path.stem, dataclasses.replace(settings, up=up)
        self.surface: Mesh | Flat = mesh
        self.settings = settings.loaded()
        self._frames = whole = settings.frame_numbers
        if only is not None:
            if not only or only.step < 1 or only[0] not in whole or only[-1] not in whole:
                raise MottleError(f"the range must lie within the bake's frames, {whole[0]} to {whole[-1]}")
            self._frames = only

        textured = isinstance(mesh, Mesh) and not settings.to_vertices
        self._unwrap = textured and isinstance(mesh, Mesh) and (settings.unwrap or not has_usable_uvs(mesh))
        self._uvs = mesh.uvs if isinstance(mesh, Mesh) and textured and not self._unwrap else None
        self._face_tiles = None if self._uvs is None else udim_tiles(self._uvs, settings.udim)
        self._tiles = (None,) if self._face_tiles is None else tuple(np.unique(self._face_tiles).tolist())
        self._size = (mesh.height if isinstance(mesh, Flat) else None) or settings.size, settings.size
        texels = 0 if settings.to_vertices else self._size[0] * self._size[1] * len(self._tiles)
        check_room(cell_count(mesh, settings), texels, self.layers)

    def run(self) -> Generator[Progress, None, Baked]:
        prepare_folder(self._out)
        folder = Folder(self._out, self._fingerprint())
        baked = self._plan(self._choose_backend(folder))
        yield Progress("", note=f"stepping with {baked.backend.name} ({baked.backend.reason})")
        names = {number: [path.name for path in baked.paths(number)] for number in self._frames}
        extras, copy = self._extras(baked), [baked.mesh.name] if baked.mesh else []
        done = folder.claim([*(name for each in names.values() for name in each), *copy, *extras], baked.backend.name)
        missing = [number for number, each in names.items() if not done.issuperset(each)]
        if 0 < len(missing) < len(names):
            yield Progress("", note=f"resuming: {len(names) - len(missing):,} of {len(names):,} frames are done")
        if missing or not done.issuperset(copy):
            yield from self._write_frames(folder, baked, missing or [self._frames[0]])
        if extras and all(path.exists() for number in self.settings.frame_numbers for path in baked.paths(number)):
            yield Progress("making previews")
            for name, (map_name, tile) in extras.items():
                paths = [baked.path(number, map_name, tile) for number in self.settings.frame_numbers]
                is_sheet = name.endswith(".png")
                folder.write(
                    name, sprite_sheet(paths, color=map_name == "color") if is_sheet else animation(paths, name[-3:])
                )
        folder.sweep()
        return dataclasses.replace(baked, written=sum(name not in done for number in missing for name in names[number]))

    def _fingerprint(self) -> str:
        """Of all that shapes a frame. Which frames are asked for does not, unless they loop."""
        span = {} if self.settings.loop else {"frames": 1, "first_frame": 1}
        shaping = dataclasses.replace(self.settings, backend="auto", sheet=False, preview=None, genome=0, **span)  # type: ignore[arg-type]
        return fingerprint(__version__, self.surface, self.layers, shaping)

    def _choose_backend(self, folder: Folder) -> Backend:
        """Backends round differently and an NCA amplifies that, so one sequence never mixes two."""
        asked = self.settings.backend
        if asked == "auto" and (recorded := folder.recorded_backend()):
            try:
                return Backend(choose_backend(recorded).name, "as the frames already here were")
            except MottleError as error:
                raise MottleError(
                    f"{self._out} was begun with {recorded}, but {error}; name a backend to start over"
                ) from error
        if asked == "auto" and self._frames != self.settings.frame_numbers:
            return default_backend()  # Other ranges may run on machines with other graphics cards.
        return choose_backend(asked, cell_count(self.surface, self.settings))

    def _plan(self, backend: Backend) -> Baked:
        settings = self.settings
        maps = [name for name in map_names(self.layers) if name != "normal" or not settings.to_vertices]
        maps += [f"mask{index + 1}" for index in range(len(self.layers) * settings.masks)]
        extension = FORMATS.get(settings.file_format, f".{settings.file_format}")
        copy = self._out / f"{self._name}_unwrapped.obj" if self._unwrap else None
        transparent = is_transparent(self.layers, settings)
        return Baked(self._out, self._frames, tuple(maps), self._tiles, extension, transparent, backend, copy)

    def _extras(self, baked: Baked) -> dict[str, tuple[str, int | None]]:
        """The sheets and previews to make, each with its map and tile."""
        extras: dict[str, tuple[str, int | None]] = {}
        for tile in baked.tiles:
            if self.settings.sheet:
                extras |= {f"sheet_{_stem(name, tile)}.png": (name, tile) for name in baked.maps}
            if self.settings.preview:
                extras[f"{_stem('preview', tile)}.{self.settings.preview}"] = "color", tile
        return extras

    def _write_frames(self, folder: Folder, baked: Baked, numbers: list[int]) -> Iterator[Progress]:
        settings, surface, paint_uvs = self.settings, self.surface, getattr(self.surface, "uvs", None)
        if self._uvs is not None and (overlap := uv_overlap(self._uvs, self._face_tiles)) > NOTICEABLE_OVERLAP:
            yield Progress(
                "", note=f"{overlap:.0%} of the UVs overlap, so those faces repeat others; unwrap to avoid it"
            )
        if self._unwrap and isinstance(source := surface, Mesh):
            yield Progress("unwrapping")
            surface = reuse("unwrapped", fingerprint(source, settings.size), lambda: unwrap(source, settings.size))
        yield Progress("laying out cells")
        ground, key = lay_out(surface, settings, paint_uvs)
        yield Progress("mapping cells to the output")
        shape = self._size, self._tiles, settings.to_vertices
        pixels = reuse("pixels", (key, shape), lambda: make_pixels(ground, *shape))

        count = 0
        for frame in Timeline(ground, self.layers, settings, baked.backend.name).play(numbers):
            if isinstance(frame, Progress):
                yield frame
                continue
            if not count:  # Only now is it sure that there will be new frames to replace the old.
                folder.clear_stale()
                if baked.mesh and isinstance(surface, Mesh):
                    folder.write(baked.mesh.name, format_obj(surface))
            for name in baked.maps:
                values = cell_values(frame, ground, name)
                if settings.file_format in FORMATS:
                    files = image_files(values, name, pixels, settings.file_format)
                else:
                    files = iter([mesh_file(values, name, ground, pixels[0], settings.file_format)])
                for tile, data in zip(baked.tiles, files, strict=True):
                    folder.write(baked.path(frame.number, name, tile).name, data)
            count += 1
            yield Progress("baking", count, len(numbers))
