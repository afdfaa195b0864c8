"""A texture that keeps growing while its paint changes: what Blender's preview shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mesh_ops import Mesh
from mesh_ops.resampling.texels import Texels
from mesh_ops.uvs.projection import project_uvs
from nca_core import Backend
from nca_core.base.arrays import Floats
from nca_core.stepping.backends import choose_backend

from ..files.paint_files import load_settings
from ..living.cell_layout import MeshLayout
from ..living.layers import Layer, finished, has_detail, load_layers, map_names
from ..living.laying_out import cell_count, lay_out
from ..living.memory import check_room
from ..living.rollout import Rollout
from ..spec.fingerprint import fingerprint
from ..spec.paint import at_frame
from ..spec.settings import Settings
from .rendering import render

TEXELS_PER_CELL = 6
DETAILED_TEXELS_PER_CELL = 16
SMALLEST_SIDE = 256
LARGEST_SIDE = 2048
HURRY = 20
"""Steps a frame until the warm-up is over."""


@dataclass(frozen=True)
class _Inputs:
    """Of each stage, in order. A change to one makes it again, and all after it."""

    cells: object = None
    layout: str = ""
    rollout: str = ""
    pace: str = ""

    @classmethod
    def of(cls, mesh: Mesh, settings: Settings) -> "_Inputs":
        return cls(
            (mesh, cell_count(mesh, settings), settings.vertex_cells, fingerprint(settings.sizes)),
            fingerprint(settings.up_axis, settings.direction, settings.angle),
            fingerprint(settings.seed, settings.backend, settings.free_genomes, settings.spot),
            fingerprint(settings.rates, settings.spread_speed),
        )


def _side(cells: int, is_detailed: bool) -> int:
    texels = cells * (DETAILED_TEXELS_PER_CELL if is_detailed else TEXELS_PER_CELL)
    return min(max(math.isqrt(texels), SMALLEST_SIDE), LARGEST_SIDE)


class LiveTexture:
    """Call `update` whenever anything may have changed, and `frame` for each picture.

    uvs: (faces, 3, 2), where the pictures go on the mesh. They are its own, so any mesh will do.
    """

    uvs: Floats
    backend: Backend
    rollout: Rollout
    _texels: Texels

    def __init__(self) -> None:
        self._inputs = _Inputs()
        self._wound_digest = ""

    def update(self, mesh: Mesh, layers: Sequence[Layer], settings: Settings, *, lasting_wound: bool = False) -> None:
        """Only what a change touches is made again. New masks, looks and strengths keep all that has grown.

        A wound comes when it changes, or in every frame if it is lasting.
        """
        loaded = finished(load_layers(layers), settings)
        settings = load_settings(settings)
        before = self._inputs
        now = _Inputs.of(mesh, settings)
        self._inputs = _Inputs()  # After a failure, nothing is trusted.
        count = cell_count(mesh, settings)
        side = _side(count, has_detail(loaded))
        check_room(count, side**2, loaded)

        has_new_cells = now.cells != before.cells
        has_new_layout = has_new_cells or now.layout != before.layout
        if has_new_cells:
            self.uvs = project_uvs(mesh, _side(count, False))
            self._mesh = Mesh(mesh.vertices, mesh.faces, self.uvs)
        if has_new_layout:
            self._layout, _ = lay_out(self._mesh, settings, mesh.uvs)
        if has_new_cells or side != self._texels.size or (has_new_layout and has_detail(loaded)):
            assert isinstance(self._layout, MeshLayout)
            self._texels = Texels(self._layout.cells, side)
        if has_new_layout or now.rollout != before.rollout:
            self.backend = choose_backend(settings.backend, count)
            self.rollout = Rollout(self._layout, settings, self.backend.name)
        elif now.pace != before.pace:
            self.rollout.set_pace(settings)
        self.rollout.smoothing = settings.smoothing
        self.rollout.growth.paint(loaded, settings.origin_frame)
        if (wound_digest := fingerprint(settings.wound)) != self._wound_digest:
            self.rollout.wound(settings.wound)
        self._wound_digest = wound_digest
        self._lasting_wound = settings.wound if lasting_wound else None
        self._settings = settings
        self._maps = [name for name in map_names(loaded) if name in ("color", "occlusion", "emission")]
        self._inputs = now

    def frame(self) -> Floats:
        """The next (side, side, 4) picture: sRGB and alpha from 0 to 1, top row first."""
        settings = self._settings
        time = self.rollout.time
        time += HURRY if time < settings.warmup_steps else at_frame(settings.steps_per_frame, settings.origin_frame)
        for _ in self.rollout.advance(time, time):
            pass
        if time >= settings.warmup_steps:
            self.rollout.follow()
        self.rollout.wound(self._lasting_wound)
        texels = self._texels
        points_per_cell = texels.count / len(self._layout)
        rendered = render(
            self.rollout.show(),
            self._layout,
            texels,
            self._maps,
            "float",
            with_alpha=True,
            points_per_cell=points_per_cell,
        )
        maps = {name: values.astype(np.float32, copy=False) for name, values in zip(self._maps, rendered, strict=True)}
        picture = maps["color"]
        if "occlusion" in maps:
            picture[:, :3] *= np.sqrt(maps["occlusion"])
        if "emission" in maps:
            picture[:, :3] = np.maximum(picture[:, :3], maps["emission"])
        return texels.arrange(picture)
