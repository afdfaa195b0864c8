"""Mottle's Blender extension. Scripts use `Object.mottle` and `bpy.ops.mottle`; the modules here are not public.

Enabling it imports nothing heavy, so modules that need SciPy or numba are imported where they are first used.
"""

import atexit
import sys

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


def _let_go(modules: list[object]) -> None:
    """As a Python module, Blender 4 hangs or crashes on exit if anything still refers to it.

    Registered classes do. In 4.2, so do property callbacks that once were, through their modules' globals.
    """
    if "properties" in globals() and properties.MottleSettings.is_registered:
        unregister()
    for module in modules:
        vars(module).clear()


def register() -> None:
    for each in _CLASSES:
        bpy.utils.register_class(each)
    bpy.types.Object.mottle = bpy.props.PointerProperty(type=properties.MottleSettings)
    bpy.app.handlers.load_pre.append(_before_load)
    bpy.app.handlers.save_pre.append(_before_save)
    if not bpy.app.binary_path:
        ours: list[object] = [module for name, module in sys.modules.items() if f"{name}.".startswith(f"{__name__}.")]
        atexit.register(_let_go, ours if bpy.app.version < (4, 5) else [])


def unregister() -> None:
    operators.base.running = None
    for each in (preview, training, runtime, gallery):
        each.stop()
    bpy.app.handlers.save_pre.remove(_before_save)
    bpy.app.handlers.load_pre.remove(_before_load)
    del bpy.types.Object.mottle
    for kind in reversed(_CLASSES):
        bpy.utils.unregister_class(kind)
