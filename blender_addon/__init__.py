"""Mottle's Blender extension. Scripts use `Object.mottle` and `bpy.ops.mottle`; the modules here are not public.

Enabling it imports nothing heavy, so modules that need SciPy or numba are imported where they are first used.
"""

import atexit

import bpy

from . import gallery, operators, panels, preferences, preview, properties, runtime, training

_CLASSES = (preferences.Preferences, *properties.CLASSES, *operators.CLASSES, *panels.CLASSES)


@bpy.app.handlers.persistent
def _before_load(*_: object) -> None:
    preview.stop()
    runtime.new_session()


@bpy.app.handlers.persistent
def _before_save(*_: object) -> None:
    """Blender drops an image's unsaved paint, so the masks that we made are packed."""
    for image in bpy.data.images:
        if image.get(properties.OUR_MASK) and image.is_dirty and (image.packed_file or not image.filepath):
            image.pack()


def register() -> None:
    for each in _CLASSES:
        bpy.utils.register_class(each)
    bpy.types.Object.mottle = bpy.props.PointerProperty(type=properties.MottleSettings)
    bpy.app.handlers.load_pre.append(_before_load)
    bpy.app.handlers.save_pre.append(_before_save)
    if not bpy.app.binary_path:  # As a Python module, Blender 4 hangs on exit while an add-on is registered.
        atexit.register(unregister)


def unregister() -> None:
    atexit.unregister(unregister)
    for each in (preview, training, runtime, gallery):
        each.stop()
    bpy.app.handlers.save_pre.remove(_before_save)
    bpy.app.handlers.load_pre.remove(_before_load)
    del bpy.types.Object.mottle
    for kind in reversed(_CLASSES):
        bpy.utils.unregister_class(kind)
