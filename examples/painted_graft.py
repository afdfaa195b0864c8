"""Build Suzanne, graft one genome into another by a vertex group, bake, and render.

blender --background --python examples/painted_graft.py -- FOLDER
"""

import argparse
import sys
from pathlib import Path

import bpy

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("--size", type=int, default=1024)
parser.add_argument("--cells", type=int, default=60_000)
options = parser.parse_args(sys.argv[sys.argv.index("--") + 1 :])
options.folder.mkdir(parents=True, exist_ok=True)

bpy.ops.wm.read_homefile(use_empty=True)
bpy.ops.mesh.primitive_monkey_add()
bpy.ops.object.shade_smooth()
monkey = bpy.context.active_object
monkey.modifiers.new("Subdivision", "SUBSURF").levels = 2
crown = monkey.vertex_groups.new(name="Crown")
crown.add([vertex.index for vertex in monkey.data.vertices if vertex.co.z > 0.1], 1.0, "REPLACE")

settings = monkey.mottle
settings.rule = "earth"
settings.size = options.size
settings.cells = options.cells
settings.animated = False
layer = settings.layers.add()
layer.rule = "earth"
layer.genome = 1
layer.mask.source = "VERTEX_GROUP"
layer.mask.vertex_group = crown.name

bpy.ops.wm.save_as_mainfile(filepath=str(options.folder.absolute() / "graft.blend"))
bpy.ops.mottle.bake()

scene = bpy.context.scene
bpy.ops.object.light_add(type="SUN", rotation=(1.1, 0, -0.4))
bpy.context.active_object.data.energy = 4
bpy.ops.object.camera_add(location=(0, -4.6, 0), rotation=(1.5708, 0, 0))
scene.camera = bpy.context.active_object
scene.render.filepath = "//graft.png"
scene.render.engine = "CYCLES"
scene.cycles.samples = 16
scene.cycles.use_denoising = False
scene.render.resolution_x = scene.render.resolution_y = options.size
bpy.ops.wm.save_mainfile()
bpy.ops.render.render(write_still=True)
