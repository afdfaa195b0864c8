"""`bpy.ops.mottle`. Every operator works without a window."""

from . import bake, base, files, paint, train

__all__ = ["CLASSES", "base"]

CLASSES = (*bake.CLASSES, *paint.CLASSES, *files.CLASSES, *train.CLASSES)
