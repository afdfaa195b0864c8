"""A rule as source code that runs without Mottle, on a square grid that wraps."""

from .c import to_c
from .glsl import to_glsl, to_shadertoy

__all__ = ["to_c", "to_glsl", "to_shadertoy"]
