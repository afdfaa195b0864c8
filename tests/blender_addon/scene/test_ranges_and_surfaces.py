"""Which frames a bake covers, and which surface it grows on."""

import bpy
import numpy as np
import pytest

from tests.blender_addon.scenes import BLUE, RED, bake, blue_on_red, glow, grid, played, render, reopen, save


def test_a_new_objects_range_is_the_scenes_until_it_is_set(cube, tmp_path):
    scene = bpy.context.scene
    bpy.ops.mesh.primitive_plane_add()
    bpy.context.active_object.mottle.seed = 1
    scene.frame_end = 1100
    scene.frame_start = 1001
    save(tmp_path / "shot.blend")
    settings = reopen(tmp_path / "shot.blend", "Plane").mottle
    assert (settings.frame_start, settings.frame_end, settings.wound_frame) == (1001, 1100, 1010)
    settings.frame_end = 1050
    bpy.context.scene.frame_end = 1200
    assert settings.frame_end == 1050


@pytest.mark.parametrize("first", [-3, 0, 1, 1001])
@pytest.mark.parametrize("target", ["UV", "VERTICES"])
def test_frames_outside_the_range_hold_the_nearest(first, target, cube):
    plane = grid(cube)
    layer = blue_on_red(plane)
    for number, layer.strength in ((first, 0), (first + 2, 1)):
        layer.keyframe_insert("strength", frame=number)
    bake(plane, frame_start=first, frame_end=first + 2, target=target, cells=200)
    glow(plane.active_material)
    shown = [render(first + step, 8)[4, 4] for step in (-5, -1, 0, 1, 2, 9)]
    assert np.allclose(shown, [RED, RED, RED, (RED + BLUE) / 2, BLUE, BLUE], atol=0.03)


def test_a_share_of_negative_frames(cube):
    cube.mottle.frame_start = -2
    bpy.ops.mottle.bake(last=-1)
    bpy.ops.mottle.bake(first=0)
    assert len({data for name, data in played(cube).items() if name.startswith("color")}) == 6


@pytest.mark.parametrize("first", [-7, 1001])
@pytest.mark.parametrize("start", ["NOTHING", "SPOT"])
def test_growth_starts_at_the_first_frame(first, start, cube):
    from tests.blender_addon.scenes import files_played
    from tests.helpers import picture

    cube.mottle.spot.source = "NOISE"
    bake(cube, RED, frame_start=first, frame_end=first + 2, start=start, speed=40)
    assert [round(picture(path)[..., 3].mean()) for path in files_played(cube)] == [0, 1, 1]


def in_hidden_collection(obj):
    obj.users_collection[0].hide_viewport = True


def with_keyed_switch(obj):
    obj.modifiers[0].show_viewport = False
    obj.modifiers[0].keyframe_insert("show_viewport", frame=1)


def with_viewport_modifier(obj):
    obj.modifiers.new("Twist", "SIMPLE_DEFORM").show_render = False


def simplified(obj):
    bpy.context.scene.render.use_simplify = True
    bpy.context.scene.render.simplify_subdivision = 0


def with_disabled_mask(obj):
    ball = obj.mottle.layers[0].mask.object
    ball.hide_viewport = True
    ball.modifiers[0].show_viewport = False


VIEWPORT_ONLY = {
    "object": lambda obj: setattr(obj, "hide_viewport", True),
    "modifier": lambda obj: setattr(obj.modifiers[0], "show_viewport", False),
    "levels": lambda obj: setattr(obj.modifiers[0], "levels", 0),
    "collection": in_hidden_collection,
    "keyed": with_keyed_switch,
    "unrendered modifier": with_viewport_modifier,
    "simplify": simplified,
    "mask": with_disabled_mask,
}


def switches():
    modifiers = [(each.show_viewport, getattr(each, "levels", 0)) for obj in bpy.data.objects for each in obj.modifiers]
    objects = [(obj.hide_viewport, obj.users_collection) for obj in bpy.data.objects]
    return modifiers, objects, bpy.context.scene.render.simplify_subdivision


@pytest.mark.parametrize("change", VIEWPORT_ONLY)
def test_what_viewports_alone_show_changes_no_frame(change, cube, tmp_path):
    mask = blue_on_red(cube).mask
    bpy.ops.mesh.primitive_cube_add(location=(1, 0, 0))
    mask.source = "OBJECT"
    mask.object = bpy.context.active_object
    for obj in (cube, mask.object):
        obj.modifiers.new("Subdivision", "SUBSURF").levels = 2
    bake(cube, animated=False)
    wanted = played(cube)
    VIEWPORT_ONLY[change](cube)
    save(tmp_path / "shot.blend")
    cube = reopen(tmp_path / "shot.blend")
    before = switches()
    assert not cube.mottle.last_bake.is_outdated
    bake(cube, output_dir="//again")
    assert played(cube) == wanted
    assert switches() == before


def scene_state(obj):
    data = [getattr(bpy.data, kind).keys() for kind in ("materials", "images", "node_groups")]
    uvs = {layer.name: [each.vector[:] for each in layer.uv] for layer in obj.data.uv_layers}
    return data, uvs, len(obj.material_slots), obj.mottle.uv_map, bpy.context.scene.frame_current


@pytest.mark.parametrize("has_uvs", [False, True])
@pytest.mark.parametrize("spoil", [{"use_base": False}, {"rule": "no such look"}, {"output_dir": __file__}])
def test_a_refused_bake_leaves_no_uv_map_material_or_folder(has_uvs, spoil, cube, tmp_path):
    bpy.ops.mesh.primitive_cube_add(calc_uvs=has_uvs)
    obj = bpy.context.active_object
    if has_uvs:
        obj.data.uv_layers[0].name = "Mottle"
        obj.data.uv_layers[0].uv.foreach_set("vector", [0, 0, 1, 0, 1, 1, 0, 1] * 6)
    for name, value in ({"output_dir": str(tmp_path / "frames"), "frame_end": 2} | spoil).items():
        setattr(obj.mottle, name, value)
    before = scene_state(obj)
    with pytest.raises(RuntimeError):
        bpy.ops.mottle.bake(new_uv_map=True)
    assert scene_state(obj) == before
    assert not list(tmp_path.iterdir())
