"""The add-on's ties to the library and to the running Blender: folders, first use, and finding objects again."""

import contextlib
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy

from . import tasks

if TYPE_CHECKING:
    from nca_core import Backend

session = uuid.uuid4().hex[:8]
"""Tells this unsaved .blend from any other."""
last_backend: "Backend | None" = None


def new_session() -> None:
    global session
    session = uuid.uuid4().hex[:8]
    tasks.cancel_all()


def user_folder(name: str) -> Path:
    """For the user's work, which must outlive the extension."""
    return Path(bpy.utils.user_resource("DATAFILES"), "mottle", name)


def cache_folder(name: str) -> Path:
    """For what can be made again. Removing the extension removes it."""
    try:
        return Path(bpy.utils.extension_path_user(__package__, path=name))
    except ValueError:  # Registered from a script, rather than installed as an extension.
        return user_folder("cache") / name


def start() -> None:
    """Get the library ready to step."""
    from nca_core import backends

    from .gpu_step import CANDIDATE

    if __package__.startswith("bl_ext."):
        backends.set_cache_folder(cache_folder("kernels"))
    backends.candidates["gpu"] = CANDIDATE


def stop() -> None:
    tasks.cancel_all()
    if backends := sys.modules.get("nca_core.backends"):
        backends.candidates.pop("gpu", None)
    if layout := sys.modules.get("mottle.layout"):
        layout.forget()


def find_object(uid: int) -> Any:
    """The object with a `session_uid`, or None. Unlike a name or a reference, that survives renaming and undo."""
    return next((each for each in bpy.data.objects if each.session_uid == uid), None)


def redraw() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type in ("VIEW_3D", "PREFERENCES"):
                area.tag_redraw()


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def explain(error: Exception) -> str:
    """One line for the user."""
    errors = sys.modules.get("nca_core.errors")  # If it failed to load, this is that failure.
    if errors and isinstance(error, errors.MottleError):
        return sentence(str(error))
    if isinstance(error, MemoryError):
        return "Out of memory: raise Pattern Size or lower Detail"
    if isinstance(error, ImportError):
        return f"A library failed to load ({error}): restart Blender, or install Mottle again"
    return f"Mottle failed ({type(error).__name__}: {error})"


@contextlib.contextmanager
def outside_edit_mode(obj: Any) -> Iterator[None]:
    """Edit Mode keeps a mesh of its own, which would overwrite changes to the real one."""
    editing = obj.data.is_editmode
    if editing:
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        if editing:
            bpy.ops.object.mode_set(mode="EDIT")
