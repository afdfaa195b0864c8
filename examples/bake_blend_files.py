"""Bake the selected meshes of each .blend with their saved settings, and save it. One failure stops no other.

blender --background --python examples/bake_blend_files.py -- A.blend B.blend
"""

import sys
from pathlib import Path

import bpy

failures = 0
for path in [Path(name).absolute() for name in sys.argv[sys.argv.index("--") + 1 :]]:
    try:
        bpy.ops.wm.open_mainfile(filepath=str(path))
        bpy.ops.mottle.bake(selected=True)
        bpy.ops.wm.save_mainfile()
    except RuntimeError as error:
        print(f"{path}: {error}", file=sys.stderr)
        failures += 1
sys.exit(1 if failures else 0)
