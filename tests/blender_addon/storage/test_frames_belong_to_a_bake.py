"""No bake changes a file that anything else plays, and old bakes are shown and can be removed."""

import os
import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest

import mottle
from tests.blender_addon.scenes import (
    BLUE,
    GREEN,
    RED,
    bake,
    files_played,
    frame,
    panel_text,
    played,
    played_color,
    quick,
    reopen,
    save,
)
from tests.helpers import contents, python

FOLDERS = pytest.mark.parametrize("folder", ["", "//frames"])


def renamed(obj):
    obj.name = "Boulder"
    bpy.ops.mesh.primitive_cube_add()
    return obj, quick(bpy.context.active_object, obj.mottle.output_dir)


def shift_d(obj):
    bpy.ops.object.duplicate()
    return bpy.context.active_object, obj


def alt_d(obj):
    bpy.ops.object.duplicate(linked=True)
    return bpy.context.active_object, obj


def in_a_copied_scene(obj):
    scene = bpy.context.scene
    bpy.ops.scene.new(type="FULL_COPY")
    bpy.context.window.scene = scene
    return bpy.data.objects["Cube.001"], obj


def given_its_material(obj):
    bpy.ops.mesh.primitive_plane_add()
    bpy.context.active_object.data.materials.append(obj.active_material)
    return bpy.context.active_object, obj


@FOLDERS
@pytest.mark.parametrize("split", [renamed, shift_d, alt_d, in_a_copied_scene, given_its_material])
def test_another_object_keeps_its_frames_through_a_rebake_with_fewer(split, folder, cube, tmp_path):
    save(tmp_path / "shot.blend")
    bake(cube, rule="bark", output_dir=folder)
    before = played(cube)
    keeper, rebaked = split(cube)
    bake(rebaked, BLUE, frame_end=2)
    assert played(keeper) == before
    assert np.allclose(played_color(rebaked), BLUE, atol=0.01)


def test_a_material_that_geometry_nodes_give_another_object_keeps_its_frames(cube):
    bake(cube, RED)
    material = cube.active_material
    group = bpy.data.node_groups.new("Scatter", "GeometryNodeTree")
    group.nodes.new("GeometryNodeSetMaterial").inputs["Material"].default_value = material
    bpy.ops.mesh.primitive_plane_add()
    other = bpy.context.active_object
    other.modifiers.new("Scatter", "NODES").node_group = group
    bake(cube, BLUE)
    other.data.materials.append(material)
    assert np.allclose([played_color(other), played_color(cube)], [RED, BLUE], atol=0.01)


def take(path, *, link):
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(path), link=link) as (_, taken):
        taken.objects = ["Cube"]
    bpy.context.collection.objects.link(taken.objects[0])


OTHER_FILES = {
    "saved as": lambda first, other: save(other),
    "copied": shutil.copy,
    "appended": lambda first, other: (take(first, link=False), save(other)),
    "linked": lambda first, other: (take(first, link=True), save(other)),
}


@FOLDERS
@pytest.mark.parametrize("how", OTHER_FILES)
def test_another_file_keeps_its_frames_through_a_rebake_and_a_clean_up(how, folder, cube, tmp_path):
    first = tmp_path / "project/a.blend"
    other = tmp_path / ("project/b.blend" if how == "copied" else "elsewhere/b.blend")
    save(first)
    bake(cube, RED, output_dir=folder)
    before = played(cube)
    save(first)
    OTHER_FILES[how](first, other)
    bake(reopen(first), BLUE, frame_end=2)
    if how != "linked":  # A link follows what its library has saved.
        save(first)
    bpy.ops.mottle.clean_up()
    assert played(reopen(other)) == before


def test_two_files_that_share_a_folder(cube, tmp_path):
    for name, color in (("a", RED), ("b", BLUE)):
        bpy.ops.wm.read_homefile(use_factory_startup=True)
        save(tmp_path / f"{name}.blend")
        bake(quick(bpy.context.active_object, "//frames"), color)
        save(tmp_path / f"{name}.blend")
    assert np.allclose([played_color(reopen(tmp_path / f"{name}.blend")) for name in "ab"], [RED, BLUE], atol=0.01)


def test_a_bake_of_the_command_line_is_neither_replaced_nor_cleaned_up(cube):
    mottle.bake(mottle.Flat(), "lava", cube.mottle.output_dir, size=8, frames=2, warmup=1)
    before = contents(cube.mottle.output_dir)
    bake(cube, RED)
    bpy.ops.mottle.clean_up()
    assert contents(cube.mottle.output_dir) == before


def test_a_script_finds_each_unsaved_rebake_in_the_folder_that_it_chose(cube):
    for color in (RED, BLUE):
        bake(cube, color)
        assert np.allclose(frame(cube)[..., :3], color, atol=0.01)
        assert cube.mottle.last_bake.folder == cube.mottle.output_dir


def test_baking_the_same_again_writes_nothing_even_after_a_rename(cube, tmp_path):
    save(tmp_path / "shot.blend")
    bake(cube, RED, output_dir="")
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.png")}
    cube.name = "Boulder"
    bake(cube)
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.png")} == before


def test_undo_brings_back_the_bake_before(cube, tmp_path):
    save(tmp_path / "shot.blend")
    for color in (RED, BLUE):
        bake(cube, color, output_dir="")
        bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert np.allclose(played_color(bpy.data.objects["Cube"]), RED, atol=0.01)


def test_a_twins_bake_map_is_not_remade_under_it(cube):
    cube.data.uv_layers[0].uv.foreach_set("vector", [0, 0, 1, 0, 1, 1, 0, 1] * 6)
    twin, _ = alt_d(cube)
    bpy.ops.mottle.bake(new_uv_map=True)
    before = [each.vector[:] for each in cube.data.uv_layers[twin.mottle.uv_map].uv]
    cube.scale.x = 3
    bpy.context.view_layer.objects.active = cube
    bpy.ops.mottle.bake(new_uv_map=True)
    assert [each.vector[:] for each in cube.data.uv_layers[twin.mottle.uv_map].uv] == before


@FOLDERS
@pytest.mark.parametrize("compress", [False, True])
def test_clean_up_lists_and_then_removes_just_what_nothing_plays(folder, compress, cube, tmp_path, capfd):
    folders = []
    for color in (RED, GREEN, BLUE):
        save(tmp_path / "shot.blend", compress=compress)
        bake(cube, color, output_dir=folder)
        folders.append(Path(cube.mottle.last_bake.folder))
    (folders[0] / "notes.txt").write_text("mine")
    (folders[0] / "color_0002.png").write_text("retouched")
    assert "2 old" in panel_text()
    capfd.readouterr()
    bpy.ops.mottle.clean_up("INVOKE_DEFAULT", dry_run=True)
    said = capfd.readouterr().out
    assert said.count("Would remove") == 1
    assert "this file plays it until you save" in said
    assert len(list(tmp_path.rglob("*.png"))) == 9
    bpy.ops.mottle.clean_up()
    assert set(contents(folders[0])) == {"notes.txt", "color_0002.png"}
    assert len(contents(folders[1])) == 3
    save(tmp_path / "shot.blend", compress=compress)
    bpy.ops.mottle.clean_up()
    assert not folders[1].exists()
    assert len(played(cube)) == 3
    assert "old" not in panel_text().replace("folder", "")


@pytest.mark.parametrize("folder", ["", "//frames", "absolute"])
@pytest.mark.parametrize("can_link", [True, False])
def test_frames_follow_the_first_save(folder, can_link, cube, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError("another drive")

    bake(cube, rule="bark", output_dir=str(tmp_path / "project/here") if folder == "absolute" else folder)
    before = played(cube)
    first_place = Path(cube.mottle.last_bake.folder)
    if not can_link:
        monkeypatch.setattr(os, "link", refuse)
    save(tmp_path / "project/shot.blend")
    assert folder == "absolute" or not first_place.exists()
    assert not cube.mottle.last_bake.is_outdated
    bpy.ops.wm.read_homefile(use_empty=True)
    moved = (tmp_path / "project").rename(tmp_path / "moved")
    obj = reopen(moved / "shot.blend")
    assert played(obj) == before
    assert all(
        path.is_relative_to(moved / folder.removeprefix("//").replace("absolute", "")) for path in files_played(obj)
    )


def test_a_saved_copy_and_an_undo_past_the_first_save_both_keep_their_frames(cube, tmp_path):
    bake(cube, RED, output_dir="")
    before = played(cube)
    for _ in range(2):
        bpy.ops.ed.undo_push()
    save(tmp_path / "copy/shot.blend", copy=True)
    assert played(cube) == before
    save(tmp_path / "project/shot.blend")
    bpy.ops.ed.undo()
    assert played(bpy.data.objects["Cube"]) == before
    shutil.rmtree(tmp_path / "project")
    assert played(reopen(tmp_path / "copy/shot.blend")) == before


def test_frames_that_cannot_follow_stay_and_the_panel_says_so(cube, tmp_path):
    bake(cube, RED, output_dir="")
    before = played(cube)
    (tmp_path / "mottle").write_text("a file in the folder's place")
    save(tmp_path / "shot.blend")
    assert played(cube) == before
    assert "could not follow" in panel_text()
    (tmp_path / "mottle").unlink()
    save(tmp_path / "shot.blend")
    assert all(path.is_relative_to(tmp_path) for path in files_played(cube))


def test_a_share_of_a_rebake_leaves_the_old_bake_playing(cube):
    bake(cube, RED)
    before = played(cube)
    bake_share = bpy.ops.mottle.bake
    cube.mottle.seed = 1
    cube.mottle.rule = "glass"
    bake_share(first=1, last=2)
    assert played(cube) == before
    assert "not baked yet" in panel_text()
    bake_share(first=3)
    assert played(cube).keys() == before.keys()
    assert played(cube) != before


def test_an_encoder_that_fails_to_load_costs_nothing(cube, monkeypatch):
    bake(cube, RED)
    before = played(cube)
    monkeypatch.setitem(os.sys.modules, "OpenEXR", None)
    with pytest.raises(RuntimeError, match="library failed to load"):
        bake(cube, BLUE, file_format="EXR")
    assert played(cube) == before
    assert "library failed to load" in panel_text()


KILLER = """
import os, random, signal, sys, time
import bpy, blender_addon
from tests.blender_addon.scenes import bake, played, quick, reopen, save

os.environ["MOTTLE_THREADS"] = "1"
blender_addon.register()
bpy.context.preferences.filepaths.save_version = 0  # While Blender makes a backup, there is no .blend at all.
blend = sys.argv[1] + "/shot.blend"
save(blend)
bake(quick(bpy.context.active_object, sys.argv[2]), rule="bark", size=32, cells=300, frame_end=12)
save(blend)

def rebake(seed):
    bake(reopen(blend), rule="bark" if seed % 2 else "lava", seed=seed, frame_end=12 - seed % 3)
    save(blend)

def in_a_child(work, kill_after=None):
    if not (child := os.fork()):
        try:
            work()
            os._exit(0)
        finally:
            os._exit(1)
    if kill_after is not None:
        time.sleep(kill_after)
        os.kill(child, signal.SIGKILL)
    return os.waitpid(child, 0)[1]

start = time.monotonic()
assert in_a_child(lambda: rebake(101)) == 0
seconds, chance, killed, seed = time.monotonic() - start, random.Random(0), 0, 0
while killed < 20:
    seed += 1
    old = played(reopen(blend))
    killed += in_a_child(lambda: rebake(seed), chance.uniform(0.1, 1.1) * seconds) == signal.SIGKILL
    after_kill = played(reopen(blend))
    assert in_a_child(lambda: rebake(seed)) == 0
    new = played(reopen(blend))
    assert new != old and after_kill in (old, new)
print("all held")
os._exit(0)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_twenty_killed_rebakes_leave_all_old_frames_or_all_new(tmp_path):
    assert "all held" in python("-u", "-c", KILLER, tmp_path, "//frames").stdout
