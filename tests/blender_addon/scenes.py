"""Setting up scenes, and seeing what they show. Nothing here needs the add-on, except to set its settings."""

import tempfile
import time
from pathlib import Path

import bpy
import numpy as np

from tests.helpers import flat_rule, picture

RED, GREEN, BLUE = np.eye(3)


def quick(obj, folder):
    settings = obj.mottle
    settings.size, settings.cells, settings.frame_end, settings.output_dir = 64, 1500, 3, str(folder)
    return obj


def grid(cube, across=16):
    """In the cube's place: a plane that fills `render`'s picture, with its UVs the same way up."""
    folder = cube.mottle.output_dir
    bpy.data.objects.remove(cube)
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=across, y_subdivisions=across)
    return quick(bpy.context.active_object, folder)


def use(look, rule):
    from blender_addon.stored_rules import store

    look.rule = store(rule).name


def blue_on_red(obj):
    use(obj.mottle, flat_rule(RED))
    bpy.ops.mottle.add_layer(paint=False)
    use(layer := obj.mottle.layers[-1], flat_rule(BLUE, name="blue"))
    return layer


def right_half(obj, name="right"):
    group = obj.vertex_groups.new(name=name)
    group.add([vertex.index for vertex in obj.data.vertices if vertex.co.x > 0], 1, "REPLACE")
    return group.name


def frame(obj, number=1, name="color"):
    return picture(Path(bpy.path.abspath(obj.mottle.output_dir), f"{name}_{number:04}.png"))


def glow(material):
    """Emit the base colour alone."""
    shader = next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
    emission, links = material.node_tree.nodes.new("ShaderNodeEmission"), material.node_tree.links
    links.new(shader.inputs["Base Color"].links[0].from_socket, emission.inputs[0])
    links.new(emission.outputs[0], material.node_tree.get_output_node("ALL").inputs[0])


def render(number, side=64, engine="CYCLES"):
    """From above, of the square from -1 to 1, under the Standard view."""
    scene, camera = bpy.context.scene, bpy.context.scene.camera
    camera.location, camera.rotation_euler, camera.data.type, camera.data.ortho_scale = (0, 0, 5), (0, 0, 0), "ORTHO", 2
    scene.render.engine = "BLENDER_EEVEE_NEXT" if engine == "BLENDER_EEVEE" and bpy.app.version < (5, 0) else engine
    scene.cycles.samples = scene.eevee.taa_render_samples = 1
    scene.cycles.use_denoising, scene.cycles.filter_width, scene.render.filter_size, scene.render.dither_intensity = (
        False,
        0.01,
        0,
        0,
    )
    scene.render.resolution_x = scene.render.resolution_y = side
    scene.view_settings.view_transform = "Standard"
    scene.frame_set(number)
    with tempfile.TemporaryDirectory() as folder:
        scene.render.filepath = f"{folder}/render.png"
        bpy.ops.render.render(write_still=True)
        return picture(scene.render.filepath)[..., :3]


def watch(until, seconds=60):
    """Tick the preview, as Blender's timer would, until its picture meets a condition."""
    from blender_addon import preview

    end = time.monotonic() + seconds
    while not (preview.session.picture and until(preview.session.picture.pixels)):
        assert time.monotonic() < end and not preview.session.problem, preview.session.problem
        bpy.context.view_layer.update()
        preview.tick()
        time.sleep(0.01)
