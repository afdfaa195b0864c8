"""One object's preview: the main thread reads the scene and draws, and another thread grows."""

import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import bpy
import numpy as np

from mesh_ops import Mesh
from mottle import Layer, MottleError
from mottle.output.live import LiveTexture
from mottle.spec.fingerprint import fingerprint
from mottle.spec.settings import Settings
from nca_core.base.arrays import Floats

from .. import runtime
from ..scene import bake_uvs, mesh_data
from ..scene.inputs import Reader
from ..scene.settings import may_move
from ..tasks import Task
from .overlay import Overlay

IMAGE_SECONDS = 0.25
"""Between looks at an image that is being painted, of which Blender gives no word."""


class PreviewFrame(NamedTuple):
    mesh: Mesh
    uvs: Floats
    pixels: Floats


class Session:
    """picture: the newest.  problem: why it is not being renewed.  stale: whether the scene may have changed."""

    _reader: Reader
    _mesh: Mesh

    def __init__(self, obj: Any) -> None:
        self.uid = obj.session_uid
        self.stale = False
        self.problem = ""
        self.live = LiveTexture()
        self.picture: PreviewFrame | None = None
        self._request: tuple[Mesh, list[Layer], Settings] | None = None
        self._shape = ""
        self._shown: tuple[PreviewFrame | None, str] = None, ""
        self._overlay = Overlay()
        self._wanted = threading.Event()
        self._unreadable = False
        self._next_frame = self._next_read = self._read_at = 0.0
        self._read(obj)
        self._task = Task(self._grow)
        self._task.start()

    def close(self) -> None:
        self._task.cancelled = True
        self._wanted.set()

    def tick(self, obj: Any) -> bool:
        """Pass on changes, and ask for a frame when one is due. Returns whether there is anything new to show."""
        now = time.monotonic()
        scene = bpy.context.scene
        painting = obj.mode == "TEXTURE_PAINT" and now - self._read_at > IMAGE_SECONDS
        if (self.stale or painting or scene.frame_current != self._frame) and now >= self._next_read:
            try:
                self._read(obj)
                self._unreadable = False
            except Exception as error:  # The panel shows it, and the next change may mend it.
                self.problem = runtime.explain(error)
                self._unreadable = True
            self._next_read = now + 4 * (time.monotonic() - now)  # Reading takes a quarter of the time at most.
        if now >= self._next_frame and not self._unreadable:
            self._next_frame = now + 0.9 * scene.render.fps_base / scene.render.fps
            self._wanted.set()
        before = self._shown
        self._shown = self.picture, self.problem
        return before[0] is not self._shown[0] or before[1] != self._shown[1]

    def draw(self, obj: Any, view: Any) -> None:
        if (picture := self.picture) and picture.mesh is self._mesh:
            self._overlay.draw(obj.matrix_world, view, self._corners, self._normals, picture.uvs, picture.pixels)

    def _read(self, obj: Any) -> None:
        settings = obj.mottle
        depsgraph = bpy.context.evaluated_depsgraph_get()
        self.stale = False
        self._frame = bpy.context.scene.frame_current
        self._read_at = time.monotonic()
        if settings.target == "TILE":
            raise MottleError("a flat tile has no preview: set Bake To to UV Image to see its looks")
        # Cells stay put while the mesh only moves or deforms, as a bake's would.
        faces = len(obj.evaluated_get(depsgraph).data.polygons)
        uv_map = bake_uvs.chosen_uv_map(obj) if settings.comb == "UV" else ""
        proportions = np.round(np.divide(obj.scale, max(map(abs, obj.scale)) or 1), 2)
        shape = fingerprint(mesh_data.positions(obj.data), faces, proportions, settings.target, uv_map)
        reader = self._reader if shape == self._shape else Reader(obj)
        with reader.at_present(obj, depsgraph):
            if shape != self._shape or len(reader.data.faces) != len(self._mesh.faces):
                self._mesh = reader.data.mesh(reader.space, uv_map)
                self._shape = shape
                self._reader = reader
            drawn = reader.shown if reader.shown.counts == reader.data.counts else reader.data
            self._corners = drawn.positions()[drawn.faces]
            self._normals = drawn.normals()
            self._request = self._mesh, reader.layers(), reader.settings()
        self._lasting_wound = may_move(obj, settings.wound)

    def _grow(self, report: Callable[[Any], None]) -> None:
        """On the other thread."""
        taken = None
        failed = False
        while True:
            self._wanted.wait(0.5)
            report(None)
            if not self._wanted.is_set() or (request := self._request) is None or (failed and request is taken):
                self._wanted.clear()
                continue
            self._wanted.clear()
            try:
                if request is not taken:
                    taken = request
                    failed = False
                    self.live.update(*request, lasting_wound=self._lasting_wound)
                    runtime.last_backend = self.live.backend
                self.picture = PreviewFrame(request[0], self.live.uvs, self.live.frame())
                self.problem = self.problem if self._unreadable else ""
            except Exception as error:
                self.problem = runtime.explain(error)
                failed = True
