"""A texture that keeps growing while its paint changes: what Blender's preview shows."""

import math
from collections.abc import Sequence

import numpy as np

from mesh_ops import Mesh, TexelMap
from mesh_ops.projection import project_uvs
from nca_core import Backend
from nca_core.arrays import Floats
from nca_core.backends import choose_backend

from .fingerprint import fingerprint
from .growth import Growth
from .layers import Layer, load_layers
from .layout import cell_count, lay_out
from .limits import check_room
from .paint import at_frame
from .presence import Presence
from .settings import Settings

TEXELS_PER_CELL, SMALLEST, LARGEST = 6, 256, 2048
HURRY = 20
"""Steps a frame until the warm-up is over."""


class LiveTexture:
    """Call `update` whenever anything may have changed, and `frame` for each picture.

    uvs: (faces, 3, 2), where the pictures go on the mesh. They are its own, so any mesh will do.
    """

    uvs: Floats
    backend: Backend
    growth: Growth

    def __init__(self) -> None:
        self._keys: dict[str, object] = {}

    def update(self, mesh: Mesh, layers: Sequence[Layer], settings: Settings, *, lasting_wound: bool = False) -> None:
        """Only what a change touches is made again. New masks, looks and strengths keep all that has grown.

        A wound strikes when it changes, or in every frame if it is lasting.
        """
        loaded, settings = load_layers(layers), settings.loaded()
        count, keys, self._keys = cell_count(mesh, settings), self._keys, {}  # After a failure, nothing is trusted.
        now: dict[str, object] = {"cells": (mesh, count, settings.vertex_cells, fingerprint(settings.sizes))}
        now["ground"] = now["cells"], fingerprint(settings.up_axis, settings.direction, settings.angle)
        now["growth"] = (
            now["ground"],
            fingerprint(settings.seed, settings.backend, settings.free_genomes, settings.spot),
        )
        now["presence"] = now["growth"], fingerprint(settings.rates, settings.spread_speed)
        now["wound"] = fingerprint(settings.wound)
        changed = {name for name, key in now.items() if keys.get(name) != key}
        side = min(max(math.isqrt(TEXELS_PER_CELL * count), SMALLEST), LARGEST)
        check_room(count, side**2, loaded)
        if "cells" in changed:
            self.uvs = project_uvs(mesh, side)
            self._mesh = Mesh(mesh.vertices, mesh.faces, self.uvs)
        if "ground" in changed:
            self._ground, _ = lay_out(self._mesh, settings, mesh.uvs)
        if "cells" in changed:
            self._texels = TexelMap(self._ground.cells, side)  # type: ignore[attr-defined]
        if "growth" in changed:
            self.backend, self._time, self._steps = choose_backend(settings.backend, count), 0.0, 0
            self.growth = Growth(
                self._ground, seed=settings.seed, backend=self.backend.name, free_genomes=settings.free_genomes
            )
        if "presence" in changed:
            self._presence = Presence(self.growth, settings)
        self.growth.paint(loaded, settings.origin_frame)
        if "wound" in changed:
            self._presence.strike(settings.wound, self._time)
        self._settings, self._keys, self._wound = settings, now, settings.wound if lasting_wound else None

    def frame(self) -> Floats:
        """The next (side, side, 4) picture: sRGB and alpha from 0 to 1, top row first."""
        settings = self._settings
        self._time += (
            HURRY if self._time < settings.warmup_steps else at_frame(settings.steps_per_frame, settings.origin_frame)
        )
        self._presence.spread(self._time)
        for _ in range(math.ceil(self._time) - self._steps):
            self.growth.step()
        self._steps = math.ceil(self._time)
        self._presence.strike(self._wound, self._time)
        maps = self.growth.maps(self.growth.snapshot(), self._time)
        color = maps["color"] * np.sqrt(maps["occlusion"]) if "occlusion" in maps else maps["color"]
        return self._texels(np.column_stack([color, self._presence.alpha(self._time)]))
