"""A corner of a ruin, grown as one surface: stones of one size on all of it, moss in its joins, and lava on the rock.

blender --background --python examples/whole_scene.py -- FOLDER
"""

import argparse
import math
import sys
from pathlib import Path
from typing import Any

import bpy

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("--size", type=int, default=2048)
parser.add_argument("--real-size", type=float, default=2.2)
options = parser.parse_args(sys.argv[sys.argv.index("--") + 1 :])
options.folder.mkdir(parents=True, exist_ok=True)


def block(location: tuple[float, ...], scale: tuple[float, ...], turn: float = 0) -> Any:
    bpy.ops.mesh.primitive_cube_add(location=location, scale=scale, rotation=(0, 0, turn))
    bevel = bpy.context.active_object.modifiers.new("Bevel", "BEVEL")
    bevel.width = 0.06
    bevel.segments = 3
    return bpy.context.active_object


def boulder(location: tuple[float, ...], radius: float) -> None:
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=5, radius=radius, location=location)
    bpy.ops.object.shade_smooth()
    lumps = bpy.context.active_object.modifiers.new("Lumps", "DISPLACE")
    lumps.texture = bpy.data.textures.new("Lumps", "CLOUDS")
    lumps.texture.noise_scale = 1.3 * radius
    lumps.texture.noise_depth = 0
    lumps.texture_coords = "GLOBAL"
    lumps.strength = 0.5 * radius


bpy.ops.wm.read_homefile(use_empty=True)
scene = bpy.context.scene
wall = block((-0.9, 1.3, 0.7), (2.0, 0.22, 0.9))
bpy.ops.mesh.primitive_cylinder_add(vertices=48, radius=0.6, location=(-1.7, 1.3, 0.3), rotation=(math.pi / 2, 0, 0))
arch = wall.modifiers.new("Arch", "BOOLEAN").object = bpy.context.active_object
arch.hide_render = True
block((-3.1, 0.3, 0.15), (0.25, 0.4, 0.22), 0.3).modifiers.new("Steps", "ARRAY").relative_offset_displace = (
    0.7,
    0.1,
    -0.3,
)
boulder((1.6, 0.7, 0.35), 0.85)
boulder((2.4, -0.3, 0.1), 0.4)
bpy.ops.object.text_add(location=(-0.55, -0.5, -0.02), rotation=(math.pi / 2, 0, 0.1))
word = bpy.context.active_object.data
word.body = "Mottle"
word.align_x = "CENTER"
word.extrude = 0.1
word.offset = 0.012
word.bevel_depth = 0.015
for _ in range(2):
    word.materials.append(None)
for letter in word.body_format:
    letter.material_index = 1
bpy.ops.mesh.primitive_plane_add(size=1, location=(0, 0.5, 0))
ground = bpy.context.active_object
ground.scale = 9, 5, 1
bpy.ops.object.select_all(action="SELECT")
bpy.ops.mottle.grow_together()

settings = ground.mottle
settings.rule = "earth"
settings.motion = "SETTLE"
settings.real_size = options.real_size
settings.size = options.size
settings.animated = False

bpy.ops.mottle.add_layer(shape="CREVICES")
moss = settings.layers[-1]
moss.rule = "earth"
moss.genome = 3
moss.real_size = options.real_size * 0.7
moss.mask.reach = 0.36
moss.mask.ragged = 0.9

gilding = settings.layers.add()
gilding.rule = "gold"
gilding.real_size = options.real_size * 0.7
gilding.softness = 0.5
gilding.mask.source = "MATERIAL"
gilding.mask.material_slot = 1

bpy.ops.object.empty_add(location=(1.9, 0.1, 0.4), radius=1.05)
heat = bpy.context.active_object
lava = settings.layers.add()
lava.rule = "lava"
lava.real_size = options.real_size * 0.7
lava.softness = 5
lava.mask.source = "OBJECT"
lava.mask.object = heat

bpy.context.view_layer.objects.active = ground
bpy.ops.wm.save_as_mainfile(filepath=str(options.folder.absolute() / "ruin.blend"))
bpy.ops.mottle.bake(new_uv_map=True)

bpy.ops.object.light_add(type="SUN", rotation=(1.0, 0, -0.8))
bpy.context.active_object.data.energy = 7
bpy.ops.object.camera_add(location=(-0.1, -6.9, 2.6), rotation=(1.285, 0, 0))
scene.camera = bpy.context.active_object
scene.camera.data.lens = 40
scene.world = bpy.data.worlds.new("World")
scene.world.color = 0.2, 0.24, 0.3
scene.view_settings.view_transform = "Standard"
scene.render.engine = "CYCLES"
scene.cycles.samples = 24
scene.cycles.max_bounces = 2
scene.cycles.use_denoising = False
scene.render.resolution_x = options.size * 3 // 4
scene.render.resolution_y = options.size * 5 // 16
scene.render.filepath = "//ruin.png"
bpy.ops.wm.save_mainfile()
bpy.ops.render.render(write_still=True)
