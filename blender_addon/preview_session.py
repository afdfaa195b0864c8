"""One object's preview: the main thread reads the scene and draws, and another thread grows."""

import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import bpy
import numpy as np

from mesh_ops import Mesh
from mottle import Layer, MottleError
from mottle.fingerprint import fingerprint
from mottle.live import LiveTexture
from mottle.settings import Settings
from nca_core.arrays import Floats

from . import bake_uvs, mesh_data, runtime
from .inputs import Reader
from .overlay import Overlay
from .properties import may_move
from .tasks import Task

IMAGE_SECONDS = 0.25
"""Between looks at an image that is being painted, of which Blender gives no word."""


class Picture(NamedTuple):
    mesh: Mesh
    uvs: Floats
    pixels: Floats


class Session:
    """picture: the newest.  problem: why it is not being renewed.  stale: whether the scene may have changed."""

    _reader: Reader
    _mesh: Mesh

    def __init__(self, obj: Any) -> None:
        self.uid, self.stale, self.problem, self.live = obj.session_uid, False, "", LiveTexture()
        self.picture: Picture | None = None
        self._request: tuple[Mesh, list[Layer], Settings] | None = None
        self._shape = ""
        self._shown: tuple[Picture | None, str] = None, ""
        self._overlay, self._wanted, self._unreadable = Overlay(), threading.Event(), False
        self._next_frame = self._next_read = self._read_at = 0.0
        self._read(obj)
        self._task = Task(self._grow)
        self._task.start()

    def close(self) -> None:
        self._task.cancelled = True
        self._wanted.set()

    def tick(self, obj: Any) -> bool:
        """Pass on changes, and ask for a frame when one is due. Returns whether there is anything new to show."""
        now, scene = time.monotonic(), bpy.context.scene
        painting = obj.mode == "TEXTURE_PAINT" and now - self._read_at > IMAGE_SECONDS
        if (self.stale or painting or scene.frame_current != self._frame) and now >= self._next_read:
            try:
                self._read(obj)
                self._unreadable = False
            except Exception as error:  # The panel shows it, and the next change may mend it.
                self.problem, self._unreadable = runtime.explain(error), True
            self._next_read = now + 4 * (time.monotonic() - now)  # Reading takes a quarter of the time at most.
        if now >= self._next_frame and not self._unreadable:
            self._next_frame = now + 0.9 * scene.render.fps_base / scene.render.fps
            self._wanted.set()
        before, self._shown = self._shown, (self.picture, self.problem)
        return before[0] is not self._shown[0] or before[1] != self._shown[1]

    def draw(self, obj: Any, view: Any) -> None:
        if (picture := self.picture) and picture.mesh is self._mesh:
            self._overlay.draw(obj.matrix_world, view, self._corners, self._normals, picture.uvs, picture.pixels)

    def _read(self, obj: Any) -> None:
        settings, depsgraph = obj.mottle, bpy.context.evaluated_depsgraph_get()
        self.stale, self._frame, self._read_at = False, bpy.context.scene.frame_current, time.monotonic()
        if settings.target == "TILE":
            raise MottleError("a flat tile has no preview: set Bake To to UV Image to see its looks")
        # Cells stay put while the mesh only moves or deforms, as a bake's would.
        faces, uv_map = (
            len(obj.evaluated_get(depsgraph).data.polygons),
            bake_uvs.chosen_uv_map(obj) * (settings.comb == "UV"),
        )
        shape = fingerprint(
            mesh_data.positions(obj.data),
            faces,
            np.round(np.divide(obj.scale, max(map(abs, obj.scale)) or 1), 2),
            settings.target,
            uv_map,
        )
        reader = self._reader if shape == self._shape else Reader(obj)
        with reader.at_present(obj, depsgraph):
            if shape != self._shape or len(reader.data.faces) != len(self._mesh.faces):
                self._mesh, self._shape, self._reader = reader.data.mesh(reader.space, uv_map), shape, reader
            drawn = reader.shown if reader.shown.counts == reader.data.counts else reader.data
            self._corners, self._normals = drawn.positions()[drawn.faces], drawn.normals()
            layers, options = reader.layers(), reader.options()
        self._request = self._mesh, layers, Settings(**options)
        self._lasting_wound = may_move(obj, settings.wound)

    def _grow(self, report: Callable[[Any], None]) -> None:
        """On the other thread."""
        taken, failed = None, False
        while True:
            self._wanted.wait(0.5)
            report(None)
            if not self._wanted.is_set() or (request := self._request) is None or (failed and request is taken):
                self._wanted.clear()
                continue
            self._wanted.clear()
            try:
                if request is not taken:
                    taken, failed = request, False
                    self.live.update(*request, lasting_wound=self._lasting_wound)
                    runtime.last_backend = self.live.backend
                self.picture = Picture(request[0], self.live.uvs, self.live.frame())
                self.problem = self.problem if self._unreadable else ""
            except Exception as error:
                self.problem, failed = runtime.explain(error), True
