"""A bake from start to finish. The command line, batches and Blender all run this one job."""

import copy
import dataclasses
import functools
import os
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Unpack

import numpy as np

from mesh_ops import Mesh
from mesh_ops.uvs.islands import has_usable_uvs, udim_tiles
from mesh_ops.uvs.raster import uv_overlap
from nca_core import Backend, MottleError, Rule
from nca_core.base.files import PathLike, check_path, prepare_file, prepare_folder, write_atomically
from nca_core.base.options import check_names, field_names
from nca_core.model.maps import is_srgb, is_tangent
from nca_core.model.rule import bare
from nca_core.stepping.backends import choose_backend, default_backend

from ..files.image_formats import FORMATS
from ..files.kept_file import kept_to_bytes, read_kept
from ..files.mesh_files import UP_AXES, load_mesh
from ..files.obj_file import format_obj
from ..files.paint_files import load_settings
from ..living.layers import Looks, finished, has_detail, load_layers, map_names
from ..living.laying_out import cell_count
from ..living.memory import check_room
from ..living.timeline import is_transparent
from ..output.animations import check_movie, movie, sprite_sheet
from ..output.baked import Baked, file_stem
from ..output.folder import Folder, OtherCellsError, has_first_release, recorded_backend
from ..output.frame_files import FrameFiles, prepare_frames, shows_the_same
from ..output.records import Records
from ..spec.fingerprint import fingerprint
from ..spec.keywords import BakeOptions
from ..spec.paint import first_key, starts_after
from ..spec.progress import Caution, Progress, Report, finish, ignore
from ..spec.settings import Flat, Settings
from .keeping import grow_pattern

NOTICEABLE_OVERLAP = 0.01
FRAMES_VERSION = "0.1.0"
"""The release since which equal settings give equal frames. Changing it makes every stopped bake start over."""


def bake(
    mesh: Mesh | Flat | PathLike,
    rule: Looks,
    out: PathLike,
    *,
    only: range | None = None,
    progress: Report = ignore,
    **options: Unpack[BakeOptions],
) -> Baked:
    """Grow `rule` on a mesh, a mesh file or a Flat tile, and write `out/color_0001.png` and on.

    rule: a preset's name, a rule file, a Rule, `noise:name`, or a list of Layers.
    only: the frames to write, out of the whole. They equal the same frames of a whole bake.
    options: `frames`, `size`, `cells`, `seed` and the rest of `mottle bake --help`.
    Calling it again resumes: what is already there and belongs to the same settings is kept. A bake with other
    settings stays, whole, until this one is complete.
    """
    check_path("out", out)
    check_names(options, field_names(Settings), "a bake")
    return finish(Job(mesh, rule, Settings(**options), only).run(Path(out)), progress)


class Job:
    """Making one reads and checks its inputs. Running it yields often, so whoever runs it can show progress or stop."""

    keeps_first_release = True
    """Whether a folder that release 0.1.0 began goes on without the detail that its presets have since gained."""

    def __init__(
        self, mesh: Mesh | Flat | PathLike, rule: Looks, settings: Settings, only: range | None = None
    ) -> None:
        check_movie(settings.preview, settings.frames)
        loaded = load_layers(rule, settings.genome)
        self._name = "mesh"
        if not isinstance(mesh, Mesh | Flat):
            check_path("mesh", mesh)
            path = Path(mesh)
            mesh = load_mesh(path, uv_map=settings.uv_map)
            self._name = path.stem
            if settings.up is None:
                settings = dataclasses.replace(settings, up=UP_AXES[path.suffix.lower()])
        self.surface: Mesh | Flat = mesh
        self.settings = load_settings(settings)
        self.layers = finished(loaded, self.settings, is_flat=isinstance(mesh, Flat))
        self._lacks_numba = settings.detail != "off" and has_detail(loaded) and not has_detail(self.layers)
        self.frames = _checked_range(only, settings.frame_numbers)

        self._unwrap = False
        self._uvs = None
        if isinstance(mesh, Mesh) and not settings.to_vertices:
            self._unwrap = settings.unwrap or not has_usable_uvs(mesh)
            self._uvs = None if self._unwrap else mesh.uvs
        self._face_tiles = None if self._uvs is None else udim_tiles(self._uvs, settings.udim)
        self._tiles = (None,) if self._face_tiles is None else tuple(np.unique(self._face_tiles).tolist())
        self._size = (mesh.height if isinstance(mesh, Flat) else None) or settings.size, settings.size
        texels = 0 if settings.to_vertices else self._size[0] * self._size[1] * len(self._tiles)
        check_room(cell_count(mesh, settings), texels, self.layers)

    @functools.cached_property
    def identity(self) -> str:
        """A digest of all that shapes a file. Which frames are asked for does not, unless they loop."""
        settings = self.settings
        origin = settings.origin_frame
        shaping = dataclasses.replace(
            settings,
            frames=settings.frames if settings.loop else 1,
            first_frame=settings.first_frame if settings.loop or settings.file_offset else 1,
            origin=None if origin == 1 else origin,
            backend="auto",
            sheet=False,
            preview=None,
            genome=0,
            detail="auto",
            glow=None,
            metallic=None,
            motion=None,
            flow=0.0,
            flow_direction=None,
            flow_speeds=None,
            cancel_drift=False,
            regrow=None,
        )
        has_late_mask = any(starts_after(layer.mask, origin) for layer in self.layers)
        has_late_wound = starts_after(settings.wound, origin) and first_key(settings.wound) is not None
        has_micro = any(isinstance(layer.rule, Rule) and layer.rule.micro is not None for layer in self.layers)
        has_held_rims = has_micro and isinstance(self.surface, Mesh)
        # Release 0.1.0 got these frames wrong, so its files must not pass for this bake's.
        is_corrected = settings.rates is not None or has_late_mask or has_late_wound or has_held_rims
        return fingerprint("0.2.0" if is_corrected else FRAMES_VERSION, self.surface, self.layers, shaping)

    @property
    def is_whole(self) -> bool:
        return self.frames == self.settings.frame_numbers

    def as_first_release(self) -> "Job | None":
        """The same job with its rules as release 0.1.0 had them, if that is another."""
        if not any(isinstance(layer.rule, Rule) and layer.rule.finishes for layer in self.layers):
            return None
        older = self._copy()
        older.layers = [
            dataclasses.replace(layer, rule=bare(layer.rule)) if isinstance(layer.rule, Rule) else layer
            for layer in self.layers
        ]
        return older

    def with_masks(self) -> "Job":
        masked = self._copy()
        masked.settings = dataclasses.replace(self.settings, masks=True)
        return masked

    def _copy(self) -> "Job":
        copied = copy.copy(self)
        vars(copied).pop("identity", None)
        return copied

    def stopped_in(self, out: Path) -> bool:
        """Whether release 0.1.0 began this job in a folder, and did not get to its last frame."""
        last = self._plan(out, default_backend()).paths(self.frames[-1])
        return has_first_release(out, self.identity) and not all(path.exists() for path in last)

    def only_adds_to(self, out: Path) -> bool:
        """Whether running in a folder would leave every file of Mottle's there as it is."""
        extras = self.settings.sheet or self.settings.preview
        return all(
            record.job == self.identity
            and self.settings.backend in ("auto", record.backend)
            and not (extras and name.startswith(("sheet_", "preview")) and record.span != self._span)
            for name, record in Records(out).present().items()
        )

    def run(self, out: Path) -> Generator[Progress, None, Baked]:
        prepare_folder(out)
        if isinstance(self.settings.keep, str | os.PathLike):
            yield from self._keep(Path(self.settings.keep))
        older = self.as_first_release() if self.keeps_first_release else None
        if older and has_first_release(out, older.identity):
            note = f"{out} was begun before its looks had detail or glow, and goes on so; bake elsewhere for those"
            yield Progress("", note=Caution(note, "no-detail"))
            return (yield from older.run(out))
        baked = self._plan(out, self._choose_backend(out))
        folder = Folder(out, self.identity, baked.backend.name)
        yield from self._remarks(baked.backend)
        names = {number: [path.name for path in baked.paths(number)] for number in self.frames}
        extras = self._extras(baked)
        mesh_copy = [baked.mesh.name] if baked.mesh else []
        done = folder.find_done([*(name for each in names.values() for name in each), *mesh_copy, *extras])
        missing = [number for number, each in names.items() if not done.issuperset(each)]
        if 0 < len(missing) < len(names):
            yield Progress("", note=f"resuming: {len(names) - len(missing):,} of {len(names):,} frames are done")
        if missing or not done.issuperset(mesh_copy):
            yield from self._write_frames(folder, baked, missing or [self.frames[0]])
        elif len(folder.recorded_cells()) > 1:  # Two machines' folders were copied into one.
            raise OtherCellsError(out)

        every_name = [path.name for number in self.settings.frame_numbers for path in baked.paths(number)]
        is_complete = all(map(folder.locate, every_name))
        if is_complete:
            yield from self._write_extras(folder, baked, extras)
        folder.finish([*every_name, *mesh_copy, *extras])
        if folder.is_replacing:
            waiting = f"{out} keeps its old bake until this one has all its frames; these wait in {folder.target}"
            yield Progress("", note=Caution(waiting, "incomplete"))
        return dataclasses.replace(
            baked,
            folder=folder.target,
            mesh=baked.mesh and folder.target / baked.mesh.name,
            written=sum(name not in done for number in missing for name in names[number]),
            complete=is_complete,
        )

    def _keep(self, path: Path) -> Iterator[Progress]:
        """The bake then starts from the file, as every later one will, so that all give the same frames."""
        prepare_file(path)
        backend = default_backend().name if self.settings.backend == "auto" else self.settings.backend
        kept = yield from grow_pattern(self.surface, self.layers, self.settings, backend)
        if not path.exists():  # Another machine may have been quicker.
            write_atomically(path, kept_to_bytes(kept))
            yield Progress("", note=f"kept the pattern in {path}")
        self.settings = dataclasses.replace(self.settings, keep=read_kept(path))
        vars(self).pop("identity", None)

    @property
    def _span(self) -> str:
        numbers = self.settings.frame_numbers
        return f"{numbers[0]}-{numbers[-1]}"

    def _choose_backend(self, out: Path) -> Backend:
        """Backends round differently and an NCA amplifies that, so one sequence never mixes two."""
        asked = self.settings.backend
        if asked == "auto" and (recorded := recorded_backend(out, self.identity)):
            try:
                return Backend(choose_backend(recorded).name, "as the frames already here were")
            except MottleError as error:
                raise MottleError(
                    f"{out} was begun with {recorded}, but {error}; name a backend to start over"
                ) from error
        if asked == "auto" and not self.is_whole:
            return default_backend()  # Other ranges may run on machines with other graphics cards.
        return choose_backend(asked, cell_count(self.surface, self.settings))

    def _remarks(self, backend: Backend) -> Iterator[Progress]:
        note = f"stepping with {backend.name} ({backend.reason})"
        is_fallback = backend.name == "numpy" and self.settings.backend == "auto"
        yield Progress("", note=Caution(note, "slow-backend") if is_fallback else note)
        if self._lacks_numba:
            yield Progress("", note=Caution("detail needs numba, so these are the cells alone", "no-detail"))
        if self._uvs is not None and (overlap := uv_overlap(self._uvs, self._face_tiles)) > NOTICEABLE_OVERLAP:
            note = f"{overlap:.0%} of the UVs overlap, so those faces repeat others; unwrap to avoid it"
            yield Progress("", note=Caution(note, "overlapping-uvs"))

    def _plan(self, out: Path, backend: Backend) -> Baked:
        settings = self.settings
        chosen = (name for name in map_names(self.layers) if name in settings.chosen_maps)
        maps = [name for name in chosen if not (is_tangent(name) and settings.to_vertices)]
        maps += [f"mask{index + 1}" for index in range(len(self.layers) * settings.masks)]
        return Baked(
            out,
            self.frames,
            tuple(maps),
            self._tiles,
            FORMATS.get(settings.file_format, f".{settings.file_format}"),
            is_transparent(self.layers, settings),
            backend,
            mesh=out / f"{self._name}_unwrapped.obj" if self._unwrap else None,
            file_offset=settings.file_offset,
        )

    def _extras(self, baked: Baked) -> dict[str, tuple[str, int | None]]:
        """The sheets and movies to make, each with its map and tile."""
        extras: dict[str, tuple[str, int | None]] = {}
        for tile in baked.tiles:
            if self.settings.sheet:
                extras |= {f"sheet_{file_stem(name, tile)}.png": (name, tile) for name in baked.maps}
            if self.settings.preview:
                extras[f"{file_stem('preview', tile)}.{self.settings.preview}"] = "color", tile
        return extras

    def _write_extras(
        self, folder: Folder, baked: Baked, extras: dict[str, tuple[str, int | None]]
    ) -> Iterator[Progress]:
        for name, (map_name, tile) in extras.items():
            yield Progress("making sheets and movies")
            planned = (baked.path(number, map_name, tile) for number in self.settings.frame_numbers)
            paths = [folder.locate(path.name) or path for path in planned]
            if name.endswith(".png"):
                folder.write(name, sprite_sheet(paths, color=is_srgb(map_name)), self._span)
            else:
                folder.write(name, movie(paths, name[-3:]), self._span)

    def _write_frames(self, folder: Folder, baked: Baked, numbers: list[int]) -> Iterator[Progress]:
        files = yield from prepare_frames(
            self.surface, self.settings, self._size, baked, has_detail=has_detail(self.layers)
        )
        folder.use_cells(files.cells)
        if not folder.recorded_cells():
            yield from self._check_by_regrowing(folder, baked, files)
        count = 0
        for item in files.play(self.layers, self.settings, numbers):
            if isinstance(item, Progress):
                yield item
                continue
            for name, data in item:
                if not folder.locate(name):
                    folder.write(name, data) if isinstance(data, bytes) else folder.repeat(name, data)
            if not count and baked.mesh and isinstance(files.surface, Mesh):
                folder.write(baked.mesh.name, format_obj(files.surface))
            count += 1
            yield Progress("baking", count, len(numbers))

    def _check_by_regrowing(self, folder: Folder, baked: Baked, files: FrameFiles) -> Iterator[Progress]:
        """Records of version 1 do not name their cells, so the last such frame is grown again and compared."""
        for number in reversed(self.settings.frame_numbers):
            if path := folder.locate(baked.path(number).name):
                for item in files.play(self.layers, self.settings, [number]):
                    if isinstance(item, Progress):
                        yield item
                    elif isinstance(data := next(item)[1], bytes) and not shows_the_same(path, data):
                        raise OtherCellsError(folder.path)
                return


def _checked_range(only: range | None, whole: range) -> range:
    if only is None:
        return whole
    if not isinstance(only, range):
        raise MottleError(f"`only` must be a range of frames, not {only!r}")
    if not only or only.step < 1 or only[0] not in whole or only[-1] not in whole:
        raise MottleError(f"the range must lie within the bake's frames, {whole[0]} to {whole[-1]}")
    return only
