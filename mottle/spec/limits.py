"""The largest bake that is taken. Panels read this, so it imports nothing heavy."""

from nca_core.base.limits import MAX_IMAGE_SIDE

MAX_TEXELS = MAX_IMAGE_SIDE**2
"""Over all UDIM tiles."""
MAX_FRAMES = 100_000
LAST_FRAME = 1_048_574
"""Blender's own."""
MAX_LAYERS = 64
MAX_FLOW = 4.0
"""In cells a frame."""
MAX_OBJECTS = 10_000
