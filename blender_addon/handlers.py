"""What the add-on does when Blender loads, saves, appends and undoes. No handler runs as frames change."""

from pathlib import Path
from typing import Any

import bpy
from bpy.app.handlers import persistent

from . import preview, runtime
from .results import status
from .scene import strokes, upgrade
from .storage import old_bakes, saving


@persistent
def _before_load(*_: object) -> None:
    preview.stop()
    runtime.new_session()
    status.forget()
    old_bakes.forget_usage()


@persistent
def _after_load(*_: object) -> None:
    upgrade.upgrade_all()


@persistent
def _after_import(imported: Any, *_: object) -> None:
    upgrade.upgrade_imported(imported)


@persistent
def _before_save(path: str, *_: object) -> None:
    """The path is empty for the startup file."""
    for image in bpy.data.images:  # Blender drops an image's unsaved paint, so the masks that we made are packed.
        if image.get(strokes.OUR_MASK) and image.is_dirty and (image.packed_file or not image.filepath):
            image.pack()
    upgrade.stamp_all()
    if path:
        saving.before_save(Path(path).absolute())


@persistent
def _after_save(path: str, *_: object) -> None:
    if path:
        saving.after_save(Path(path).absolute())


@persistent
def _after_failed_save(*_: object) -> None:
    saving.undo_changes()


@persistent
def _after_undo(*_: object) -> None:
    saving.follow_moves()
    status.note_change()


@persistent
def _after_change(*_: object) -> None:
    status.note_change()


_HANDLERS = {
    "load_pre": _before_load,
    "load_post": _after_load,
    "blend_import_post": _after_import,
    "save_pre": _before_save,
    "save_post": _after_save,
    "save_post_fail": _after_failed_save,
    "undo_post": _after_undo,
    "redo_post": _after_undo,
    "depsgraph_update_post": _after_change,
}


def register() -> None:
    for event, handler in _HANDLERS.items():
        if hasattr(bpy.app.handlers, event):
            getattr(bpy.app.handlers, event).append(handler)


def unregister() -> None:
    for event, handler in _HANDLERS.items():
        if handler in getattr(bpy.app.handlers, event, ()):
            getattr(bpy.app.handlers, event).remove(handler)
    status.forget()
