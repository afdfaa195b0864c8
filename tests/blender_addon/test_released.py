"""A project as release 0.1.0 baked it, with a node of the artist's, UDIM tiles, vertex colours and a stopped bake."""

import dataclasses
import shutil

import bpy
import numpy as np
import pytest

import mottle
from tests.blender_addon.scenes import (
    BLUE,
    GREEN,
    RED,
    bake,
    glow,
    image_nodes,
    links,
    panel_text,
    played,
    played_color,
    render,
    reopen,
    save,
    use,
)
from tests.helpers import ROOT, as_first_release_records
from tests.public_surface import blender_names
from tests.test_public_surface import each_release, released


@pytest.fixture
def blend(cube, tmp_path):
    return shutil.copytree(ROOT / "tests/released/0.1.0/project", tmp_path / "project") / "shot.blend"


def shown(obj):
    obj.location.x = 0
    for other in bpy.data.objects:
        other.hide_render = other != obj
    bpy.ops.object.camera_add()
    bpy.context.scene.camera = bpy.context.active_object
    glow(obj.active_material)
    return render(2, 8)[4, 4]


def test_it_plays_and_its_range_is_as_it_was(blend):
    unbaked = reopen(blend, "Unbaked").mottle
    assert (unbaked.frame_start, unbaked.frame_end) == (1, 100)
    bpy.context.view_layer.objects.active = bpy.data.objects["Graded"]
    assert "earlier Mottle" in panel_text()
    assert np.allclose(shown(bpy.data.objects["Graded"]), 1 - RED, atol=0.02)


@pytest.mark.parametrize("name", ["Graded", "Tiles"])
def test_a_rebake_touches_no_link_and_the_saved_file_keeps_its_frames(name, blend):
    obj = reopen(blend, name)
    before = links(obj.active_material.node_tree)
    files = {path: path.read_bytes() for path in blend.parent.rglob("*.png")}
    bake(obj, **({"color": GREEN} if name == "Graded" else {"seed": 1, "speed": 20}))
    assert links(obj.active_material.node_tree) == before
    assert not set(played(obj).values()) <= set(files.values())
    bpy.ops.mottle.clean_up()
    assert all(path.read_bytes() == data for path, data in files.items())
    save(blend)
    bpy.ops.mottle.clean_up()
    assert not all(path.exists() for path in files)
    assert played(obj)


@pytest.mark.parametrize(("name", "color"), [("Graded", 1 - GREEN), ("Tiles", GREEN), ("Vertices", GREEN)])
def test_it_rebakes_with_other_maps(name, color, blend):
    obj = reopen(blend, name)
    bake(obj, rule="bark", start="GROWN")
    bake(obj, GREEN, frame_end=3)
    assert len(image_nodes(obj)) == {"Graded": 1, "Tiles": 2, "Vertices": 0}[name]
    assert np.allclose(shown(obj), color, atol=0.02)


def test_its_stopped_bake_resumes(blend, capfd):
    obj = reopen(blend, "Stopped")
    bake(obj)
    assert "2 of 4 frames are done" in capfd.readouterr().out
    assert len(played(obj)) == 4
    assert np.allclose(played_color(obj), BLUE, atol=0.01)


def test_its_stopped_bake_of_a_preset_is_finished_as_begun_and_the_next_has_detail(cube, capfd):
    use(cube.mottle, dataclasses.replace(mottle.load_rule("lava"), finishes=()))
    bpy.ops.mottle.bake(last=2)
    as_first_release_records(cube.mottle.output_dir)
    bake(cube, rule="lava")
    assert "2 of 3 frames are done" in capfd.readouterr().out
    assert len(played(cube)) == 3
    bake(cube)
    assert "emission_0003.png" in played(cube)


@each_release
def test_operators_and_properties_are_as_released(release, cube):
    now = blender_names()
    for name, before in released(release, "blender").items():
        after = now[name]
        assert all(after[fact] == before[fact] for fact in before.keys() & {"type", "default"}), name
        assert after.get("keyable", 0) >= before.get("keyable", 0), name
        assert after.get("low", 0) <= before.get("low", 0) and after.get("high", 0) >= before.get("high", 0), name
        assert all(choice in after["choices"] for choice in before.get("choices", ())), name


def test_a_project_of_release_0_2_0_is_up_to_date_and_bakes_to_the_same_folder(cube, tmp_path):
    project = shutil.copytree(ROOT / "tests/released/0.2.0/project", tmp_path / "project")
    obj = reopen(project / "shot.blend", "Grid")
    before = obj.mottle.last_bake.folder, links(obj.active_material.node_tree)
    assert obj.mottle.motion == obj.mottle.layers[0].motion == "LIVE"
    assert not obj.mottle.last_bake.is_outdated or bpy.app.version[:2] != (4, 5)  # The version that saved it.
    bpy.ops.mottle.bake()
    assert (obj.mottle.last_bake.folder, links(obj.active_material.node_tree)) == before
