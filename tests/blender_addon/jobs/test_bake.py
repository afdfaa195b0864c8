"""What a bake leaves in the scene."""

import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest

import blender_addon
from tests.blender_addon.scenes import (
    BLUE,
    RED,
    blue_on_red,
    frame,
    glow,
    grid,
    image_nodes,
    quick,
    render,
    right_half,
    use,
)
from tests.helpers import ROOT, contents, flat_rule, leaning_rule, picture, python, skip_under_wine

PLAYBACK = """
import sys, bpy, numpy
from tests.blender_addon.scenes import render
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
assert not hasattr(bpy.types.Object, "mottle")
numpy.save(sys.argv[2], [render(number, 32, engine) for engine, numbers in (("CYCLES", (7, 1, 6, 99)), ("BLENDER_EEVEE", (6, 1))) for number in numbers])
"""


@skip_under_wine("no OpenGL")
def test_a_moved_scene_shows_the_right_frames_without_the_addon(cube, tmp_path):
    """One plane is baked to a UV image, and one beside it to vertex colours, with a vertex under each pixel."""
    (home := tmp_path / "prøject").mkdir()
    uv = grid(cube)
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=15, y_subdivisions=15, size=15 / 16, location=(0.5, 0.5, 0))
    dense = quick(bpy.context.active_object, "")
    uv.scale = (0.5,) * 3
    uv.location = -0.5, 0.5, 0
    uv.name = "Würfel/1"
    dense.mottle.target = "VERTICES"
    for obj in (uv, dense):
        settings = obj.mottle
        settings.output_dir = ""
        settings.frame_start = 5
        settings.frame_end = 7
        settings.speed = 20
        settings.size = 16
        settings.cells = 256
        obj.select_set(True)
    bpy.ops.wm.save_as_mainfile(filepath=str(home / "a.blend"))
    assert bpy.ops.mottle.bake(selected=True) == {"FINISHED"}
    for obj in (uv, dense):
        glow(obj.active_material)
    for node in image_nodes(uv):
        node.interpolation = "Closest"  # EEVEE blurs even at a texel to a pixel.
    bpy.ops.wm.save_mainfile()
    home = Path(shutil.move(home, tmp_path / "moved"))
    python("-c", PLAYBACK, home / "a.blend", tmp_path / "renders.npy")
    for shown, number in zip(np.load(tmp_path / "renders.npy"), (7, 5, 6, 7, 6, 5)):
        vertices, texels = (picture(path)[..., :3] for path in sorted(home.glob(f"mottle/a/*/color_000{number}.png")))
        assert np.abs(shown[:16, :16] - texels).max() <= 2.01 / 255
        assert np.abs(shown[:16, 16:] - vertices[0, :256].reshape(16, 16, 3)[::-1])[1:-1, 1:-1].max() <= 2.01 / 255


def test_the_users_nodes_stay_and_come_back(cube):
    tree = cube.active_material.node_tree
    shader = tree.nodes["Principled BSDF"]
    checker = tree.nodes.new("ShaderNodeTexChecker")
    tree.links.new(checker.outputs[0], shader.inputs["Base Color"])
    before = sorted(tree.nodes.keys()), len(bpy.data.images)
    cube.mottle.rule = "shells"
    for _ in range(2):
        bpy.ops.mottle.bake()
    images = {node.label: node.image for node in tree.nodes if node.type == "TEX_IMAGE"}
    assert len(images) == 5 and len(bpy.data.images) == before[1] + 5 and checker.outputs[0].is_linked
    assert all(image.colorspace_settings.is_data == (label != "Mottle color") for label, image in images.items())
    assert all(shader.inputs[name].is_linked for name in ("Roughness", "Normal"))
    bpy.ops.mottle.remove_bake()
    assert (sorted(tree.nodes.keys()), len(bpy.data.images)) == before and shader.inputs["Base Color"].links[
        0
    ].from_node == checker


@pytest.mark.parametrize("target", ["UV", "VERTICES"])
def test_the_users_shader_shows_where_nothing_is_painted(target, cube):
    plane = grid(cube)
    plane.data.materials.append(material := bpy.data.materials["Material"])
    material.node_tree.nodes["Principled BSDF"].inputs["Base Color"].default_value = (0, 1, 0, 1)
    layer = blue_on_red(plane)
    plane.mottle.use_base = False
    plane.mottle.target = target
    layer.mask.source = "VERTEX_GROUP"
    layer.mask.vertex_group = right_half(plane)
    bpy.ops.mottle.bake()
    glow(material)
    assert np.allclose(render(2)[32, [4, 60]], [(0, 1, 0), BLUE], atol=0.03)


def test_a_duplicate_gets_its_own_material_and_folder(cube):
    bpy.ops.mottle.bake()
    before = contents(cube.mottle.output_dir)
    bpy.ops.object.duplicate(linked=True)
    twin = bpy.context.active_object
    twin.mottle.seed = 1
    bpy.ops.mottle.bake()
    assert twin.active_material != cube.active_material and contents(cube.mottle.output_dir) == before
    assert len(contents(Path(cube.mottle.output_dir, twin.name))) == len(before)


def test_missing_and_overlapping_uvs_get_a_bake_map(cube, capfd):
    cube.data.uv_layers[0].uv.foreach_set("vector", [0, 0, 1, 0, 1, 1, 0, 1] * 6)
    bpy.ops.mottle.bake()
    assert "overlap" in capfd.readouterr().out and len(cube.data.uv_layers) == 1
    bpy.ops.mottle.bake(new_uv_map=True)
    assert "% of the UVs overlap" not in capfd.readouterr().out
    assert cube.data.uv_layers.keys() == ["UVMap", "Mottle"] and cube.data.uv_layers.active.name == "UVMap"
    while cube.data.uv_layers:
        cube.data.uv_layers.remove(cube.data.uv_layers[0])
    assert bpy.ops.mottle.bake() == {"FINISHED"} and cube.data.uv_layers.keys() == ["Mottle"]


def test_udim_tiles_show_where_they_belong(cube):
    plane = grid(cube, 2)
    for polygon in plane.data.polygons:
        for loop in polygon.loop_indices if polygon.center.x > 0 else ():
            plane.data.uv_layers[0].uv[loop].vector.y += 1
    mask = blue_on_red(plane).mask
    mask.source = "VERTEX_GROUP"
    mask.vertex_group = right_half(plane)
    bpy.ops.mottle.bake()
    glow(plane.active_material)
    assert np.allclose(render(2)[32, [9, 63]], [RED, BLUE], atol=0.1) and frame(plane, name="color.1011").any()


@pytest.mark.parametrize("target", ["UV", "VERTICES"])
def test_a_bake_sticks_to_a_mesh_that_deforms_and_subdivides(target, cube):
    plane = grid(cube)
    mask = blue_on_red(plane).mask
    plane.mottle.target = target
    mask.source = "VERTEX_GROUP"
    mask.vertex_group = right_half(plane)
    plane.modifiers.new("Subdivision", "SUBSURF")
    bpy.ops.mottle.bake()
    plane.shape_key_add()
    key = plane.shape_key_add()
    key.value = 1
    for point in key.data:
        point.co.x *= -1
    glow(plane.active_material)
    assert np.allclose(render(2)[32, [8, 56]], [BLUE, RED], atol=0.03)


def test_blender_shades_normals_alike_on_mirrored_islands(cube):
    plane = grid(cube, 2)
    for polygon in plane.data.polygons:
        for loop in polygon.loop_indices if polygon.center.x > 0 else ():
            uv = plane.data.uv_layers[0].uv[loop].vector
            uv.x = 1.5 - uv.x
    use(plane.mottle, leaning_rule())
    plane.mottle.axis = "Y"
    plane.mottle.angle = 0.6
    bpy.ops.mottle.bake()
    tree = plane.active_material.node_tree
    tree.links.new(tree.nodes["Normal Map"].outputs[0], tree.nodes["Principled BSDF"].inputs["Base Color"])
    glow(plane.active_material)
    assert np.allclose(render(1)[32, [12, 52]] ** 2.2, [0.6 * np.cos(0.6), 0.6 * np.sin(0.6), 0.8], atol=0.03)


def test_a_frame_depends_on_its_number_alone(cube, tmp_path):
    cube.keyframe_insert("rotation_euler", frame=1)
    cube.rotation_euler.x = 1
    cube.keyframe_insert("rotation_euler", frame=9)
    bpy.ops.mottle.bake()
    wanted = frame(cube, 3)
    cube.mottle.output_dir = str(tmp_path / "part")
    bpy.context.scene.frame_set(7)
    bpy.ops.mottle.bake(first=3)
    assert (
        np.array_equal(frame(cube, 3), wanted)
        and {name[-8:] for name in contents(tmp_path / "part")} == {"0003.png"}
        and bpy.context.scene.frame_current == 7
    )


def test_a_still_is_a_plain_attribute_or_image(cube):
    use(cube.mottle, flat_rule((0.5, 0, 1)))
    cube.mottle.animated = False
    cube.mottle.target = "VERTICES"
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mottle.bake()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert (
        np.allclose(cube.data.color_attributes["mottle_color"].data[3].color, (0.214, 0, 1, 1), atol=0.01)
        and not cube.modifiers
    )
    cube.mottle.target = "TILE"
    cube.mottle.file_format = "EXR"
    bpy.ops.mottle.bake()
    image = cube.active_material.node_tree.nodes.active.image
    assert (
        image.source == "FILE"
        and np.allclose(image.pixels[:3], (0.214, 0, 1), atol=0.01)
        and not cube.data.color_attributes
    )


def test_a_custom_rule_lives_in_the_blend(cube, tmp_path):
    from nca_core import save_rule

    save_rule(flat_rule(RED, BLUE), path := tmp_path / "règle.safetensors")
    cube.mottle.rule = str(path)
    cube.mottle.look = "flat.mottle/1"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    path.unlink()
    blender_addon.unregister()
    blender_addon.register()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.mottle.bake()
    assert np.allclose(frame(bpy.context.active_object)[..., :3], BLUE, atol=0.01)


def test_an_unsaved_blend_bakes_to_the_users_folder(cube, capfd):
    cube.mottle.output_dir = ""
    bpy.ops.mottle.bake()
    path = Path(cube.active_material.node_tree.nodes.active.image.filepath)
    assert (
        path.exists()
        and path.is_relative_to(bpy.utils.user_resource("DATAFILES"))
        and "Save the .blend" in capfd.readouterr().out
    )


def test_linked_data_is_left_alone(cube, tmp_path):
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {cube})
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, linked):
        linked.objects = ["Cube"]
    cube.data = linked.objects[0].data
    bpy.ops.mottle.bake()
    assert cube.material_slots[0].link == "OBJECT" and not cube.active_material.library
    bpy.context.collection.objects.link(linked.objects[0])
    cube.select_set(False)
    bpy.context.view_layer.objects.active = linked.objects[0]
    with pytest.raises(RuntimeError, match="make it local"):
        bpy.ops.mottle.bake()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda obj: obj.data.clear_geometry(), "empty"),
        (lambda obj: setattr(obj.mottle, "rule", "nothing"), "no preset"),
        (lambda obj: setattr(obj.mottle, "frame_end", 0), "raise End"),
        (lambda obj: setattr(obj.mottle, "start", "SPOT"), "paint one"),
        (lambda obj: setattr(obj.mottle, "comb", "CURVE"), "choose one"),
        (lambda obj: setattr(obj.mottle.wound, "source", "VERTEX_GROUP"), "press Paint"),
        (lambda obj: setattr(obj.mottle, "output_dir", __file__), "Cannot write"),
        (lambda obj: setattr(obj, "scale", (0, 0, 0)), "scale of zero"),
    ],
)
def test_a_problem_is_a_message_and_changes_nothing(spoil, message, cube):
    spoil(cube)
    with pytest.raises(RuntimeError, match=message) as raised:
        bpy.ops.mottle.bake()
    assert "Traceback" not in str(raised.value) and len(cube.active_material.node_tree.nodes) == 2


OTHER_COLOURS = """
import sys, bpy, blender_addon
from tests.blender_addon.scenes import quick
blender_addon.register()
quick(bpy.context.active_object, sys.argv[1]).mottle.rule = "shells"
bpy.ops.mottle.bake()
print(sorted({image.colorspace_settings.name for image in bpy.data.images if image.filepath}))
"""


def test_colour_spaces_come_from_the_configuration_in_use(tmp_path):
    names = {"Utility - sRGB - Texture": "", "Utility - Raw": ", isdata: true", "ACES - ACEScg": ""}
    roles = "".join(
        f"  {role}: ACES - ACEScg\n"
        for role in [
            "default",
            "scene_linear",
            "color_picking",
            "texture_paint",
            "default_byte",
            "default_float",
            "default_sequencer",
        ]
    )
    spaces = "".join(f"  - !<ColorSpace> {{name: {name}{more}}}\n" for name, more in names.items())
    displays = "displays:\n  ACES:\n    - !<View> {name: Plain, colorspace: Utility - sRGB - Texture}\n"
    (tmp_path / "config.ocio").write_text(
        f"ocio_profile_version: 1\nroles:\n  data: Utility - Raw\n{roles}{displays}colorspaces:\n{spaces}"
    )
    assert (
        "['Utility - Raw', 'Utility - sRGB - Texture']"
        in python("-c", OTHER_COLOURS, tmp_path, OCIO=tmp_path / "config.ocio").stdout
    )


def test_the_chosen_uv_map_is_baked_to_and_read(cube):
    plane = grid(cube)
    turned = plane.data.uv_layers.new(name="turned")
    for each in turned.uv:
        each.vector = each.vector.y, 1 - each.vector.x
    mask = blue_on_red(plane).mask
    plane.mottle.uv_map = "turned"
    mask.source = "VERTEX_GROUP"
    mask.vertex_group = right_half(plane)
    bpy.ops.mottle.bake()
    glow(plane.active_material)
    assert np.allclose([frame(plane)[[8, 56], 32, :3], render(1)[32, [8, 56]]], [RED, BLUE], atol=0.02)


def test_a_blend_from_the_first_release_bakes(cube, tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests/released/0.1.0/scene.blend"))
    obj = bpy.context.active_object
    settings = obj.mottle
    obj.mottle.output_dir = str(tmp_path)
    assert (settings.comb, settings.file_format, settings.cells, settings.layers[0].mask.source) == (
        "UV",
        "PNG16",
        1500,
        "VERTEX_GROUP",
    )
    bpy.ops.mottle.bake()
    assert np.allclose(frame(obj, 3)[32, [8, 56], :3], [RED, BLUE], atol=0.02)
