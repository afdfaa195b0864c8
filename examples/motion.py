"""Three shots: moss that creeps over still stone, lava that runs downhill, and a cut that heals.

blender --background --python examples/motion.py -- moss|lava|cut FOLDER
"""

import argparse
import math
import sys
from pathlib import Path
from typing import Any

import bpy


def moss() -> None:
    """The wall is settled and its pattern kept. The moss is a layer of its own, which spreads from an empty."""
    bpy.ops.mesh.primitive_cube_add(location=(0, 0, 0.75))
    wall = bpy.context.active_object
    wall.scale = 1.5, 0.3, 0.8
    bpy.ops.object.transform_apply(location=False)
    wall.modifiers.new("Bevel", "BEVEL").segments = 3
    settings = sized(wall)
    settings.rule = "earth"
    settings.motion = "SETTLE"
    bpy.ops.mottle.keep_pattern()

    layer = settings.layers.add()
    layer.rule = "earth"
    layer.genome = 3
    layer.cancel_drift = True
    layer.spot.source = "OBJECT"
    layer.spot.object = empty((-1.1, -0.3, 0), 0.2)
    settings.spread_speed = 0.6 * (options.cells / 100_000) ** 0.5


def lava() -> None:
    """Rock at rest, and lava that gravity takes down wherever a vertex group lets it."""
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=96, y_subdivisions=96, size=3.6)
    bpy.ops.object.shade_smooth()
    hill = bpy.context.active_object
    streams = hill.vertex_groups.new(name="Streams")
    for vertex in hill.data.vertices:
        radius = vertex.co.xy.length
        stream = math.cos(5 * math.atan2(vertex.co.y, vertex.co.x) + 1.6 * math.sin(2.5 * radius))
        vertex.co.z = 1.9 / (1 + (1.2 * radius) ** 2) - 0.25 - 0.05 * stream * min(radius, 1)
        streams.add([vertex.index], 2 * (stream + 1.1 - 1.2 * min(radius, 1.1)), "REPLACE")
    settings = sized(hill)
    settings.rule = "gravel"
    settings.motion = "SETTLE"

    layer = settings.layers.add()
    layer.rule = "lava"
    layer.mask.source = "VERTEX_GROUP"
    layer.mask.vertex_group = streams.name
    layer.flow = 0.6
    layer.flow_along = "DOWN"


def cut() -> None:
    """A keyed empty is the knife. The skin is still, except where it heals, and red shows through until it has."""
    bpy.ops.mesh.primitive_uv_sphere_add(segments=64, ring_count=32, radius=0.95, location=(0, 0, 0.8))
    bpy.ops.object.shade_smooth()
    body = bpy.context.active_object
    flesh = bpy.data.materials.new("Flesh")
    flesh.use_nodes = True
    flesh.node_tree.nodes["Principled BSDF"].inputs["Base Color"].default_value = 0.35, 0.005, 0.01, 1
    body.data.materials.append(flesh)
    settings = sized(body)
    settings.rule = "creature"
    settings.motion = "SETTLE"
    settings.speed = 0.6

    knife = empty((0, 0, 0), 0.1)
    settings.wound.source = "OBJECT"
    settings.wound.object = knife
    for frame in range(1, 12):
        along = (frame - 6) / 7
        knife.location = (0.95 * math.sin(along), -0.95 * math.cos(along) - 9 * (frame in (1, 11)), 1 - 0.3 * along)
        knife.keyframe_insert("location", frame=frame)


def sized(obj: Any) -> Any:
    obj.mottle.size = options.size
    obj.mottle.cells = options.cells
    return obj.mottle


def empty(location: tuple[float, float, float], radius: float) -> Any:
    made = bpy.data.objects.new("Empty", None)
    made.location = location
    made.empty_display_size = radius
    bpy.context.collection.objects.link(made)
    return made


def render(scene: Any) -> None:
    bpy.ops.object.light_add(type="SUN", rotation=(0.9, 0, -0.7))
    bpy.context.active_object.data.energy = 4
    bpy.ops.object.camera_add(location=(0.5, -4.3, 1.9), rotation=(1.3, 0, 0.115))
    scene.camera = bpy.context.active_object
    scene.world = bpy.data.worlds.new("World")
    scene.world.color = 0.12, 0.13, 0.15
    scene.view_settings.view_transform = "Standard"
    scene.render.engine = "CYCLES"
    scene.cycles.samples = 6
    scene.cycles.max_bounces = 1
    scene.cycles.use_denoising = False
    scene.render.resolution_x = options.size // 2
    scene.render.resolution_y = options.size // 3
    scene.render.filepath = f"//{options.shot}_"
    bpy.ops.wm.save_mainfile()
    bpy.ops.render.render(animation=True)


SHOTS = {"moss": moss, "lava": lava, "cut": cut}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("shot", choices=SHOTS)
parser.add_argument("folder", type=Path)
parser.add_argument("--size", type=int, default=1024)
parser.add_argument("--cells", type=int, default=100_000)
parser.add_argument("--frames", type=int, default=48)
options = parser.parse_args(sys.argv[sys.argv.index("--") + 1 :])
options.folder.mkdir(parents=True, exist_ok=True)

bpy.ops.wm.read_homefile(use_empty=True)
bpy.context.scene.frame_end = options.frames
SHOTS[options.shot]()
bpy.ops.wm.save_as_mainfile(filepath=str(options.folder.absolute() / f"{options.shot}.blend"))
bpy.ops.mottle.bake(new_uv_map=True)
render(bpy.context.scene)
