"""All that a texture is made from, read in the same way for a bake, the preview and Keep This Pattern."""

import contextlib
from collections.abc import Generator, Iterator
from typing import Any

import bpy

from mottle import Flat, MottleError, Progress
from mottle.spec.limits import MAX_FRAMES

from . import bake_uvs
from .animation import Animation
from .as_rendered import as_rendered
from .bake_uvs import NewUvs
from .inputs import Reader
from .settings import frames_of


class Reading:
    """Make it at the frame where the texture starts, `add` its animation's frames, and `finish` it."""

    def __init__(self, obj: Any, depsgraph: Any, uv_map: str) -> None:
        settings = obj.mottle
        if frames_of(settings)[-1] - min(settings.frame_origin, settings.frame_start) >= MAX_FRAMES:
            raise MottleError(f"a bake ends within {MAX_FRAMES:,} frames of where the texture starts: lower End")
        self.reader = Reader(obj, depsgraph)
        self.uv_map = uv_map
        with self.reader.at_present(obj, depsgraph) as reader:
            reads_uvs = settings.target == "UV" or (settings.target == "VERTICES" and settings.comb == "UV")
            self.mesh = reader.data.mesh(reader.space, uv_map if reads_uvs else "")
            self.layers = reader.layers()
            self.settings = reader.settings()
        self.surface = Flat(settings.grid.lower()) if settings.target == "TILE" else self.mesh
        self.animation = Animation(obj, self.reader)

    def finish(self, obj: Any) -> None:
        self.layers, self.settings = self.animation.applied(obj, self.layers, self.settings)


def read(obj: Any, new_uvs: NewUvs | None = None) -> Generator[Progress, None, Reading]:
    """Within `at_origin`. It visits other frames."""
    with bake_uvs.on_trial(obj, new_uvs) as uv_map:
        reading = Reading(obj, bpy.context.evaluated_depsgraph_get(), uv_map)
    frames = reading.animation.frames
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        reading.animation.add(obj, frame, bpy.context.evaluated_depsgraph_get())
        yield Progress("reading the animation", frame - frames[0], len(frames))
    reading.finish(obj)
    return reading


@contextlib.contextmanager
def at_origin(obj: Any) -> Iterator[None]:
    """The scene as it renders where the texture starts. It is left as it was, however this ends."""
    scene = bpy.context.scene
    present = scene.frame_current
    subframe = scene.frame_subframe
    try:
        scene.frame_set(obj.mottle.frame_origin)
        with as_rendered(obj):
            yield
    finally:
        scene.frame_set(present, subframe=subframe)
