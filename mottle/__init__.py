"""Living textures: grow a neural cellular automaton on a mesh and bake it.

    import mottle
    mottle.bake("cow.obj", "lava", "frames", frames=48)

The names in `__all__` are public. They load on first use, so that importing this package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.2.0"

_HOMES = {
    "nca_core": ("MottleError",),
    "mesh_ops": ("Mesh",),
    ".baked": ("Baked",),
    ".baking": ("bake",),
    ".batch": ("run_batch",),
    ".catalog": ("presets",),
    ".evaluation": ("evaluate",),
    ".exporting": ("export",),
    ".flat": ("grow", "noise"),
    ".printing": ("print_strip",),
    ".layers": ("Layer",),
    ".looks": ("load_rule",),
    ".mesh_files": ("load_mesh",),
    ".paint": ("Ball", "Keyed", "Picture", "Slope", "Solid", "Strokes", "Toward"),
    ".progress": ("Progress",),
    ".settings": ("Flat",),
    ".training": ("train",),
}

if TYPE_CHECKING:
    from mesh_ops import Mesh
    from nca_core import MottleError

    from .baked import Baked
    from .baking import bake
    from .batch import run_batch
    from .catalog import presets
    from .evaluation import evaluate
    from .exporting import export
    from .flat import grow, noise
    from .layers import Layer
    from .looks import load_rule
    from .mesh_files import load_mesh
    from .paint import Ball, Keyed, Picture, Slope, Solid, Strokes, Toward
    from .printing import print_strip
    from .progress import Progress
    from .settings import Flat
    from .training import train

__all__ = [
    "Baked", "Ball", "Flat", "Keyed", "Layer", "Mesh", "MottleError", "Picture", "Progress", "Slope", "Solid",
    "Strokes", "Toward", "bake", "evaluate", "export", "grow", "load_mesh", "load_rule", "noise", "presets",
    "print_strip", "run_batch", "train",
]  # fmt: skip


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(home, __name__), name)
    raise AttributeError(f"module 'mottle' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
