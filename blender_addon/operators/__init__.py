"""`bpy.ops.mottle`. Every operator works without a window."""

from . import bake, files, paint, train

CLASSES = (*bake.CLASSES, *paint.CLASSES, *files.CLASSES, *train.CLASSES)
