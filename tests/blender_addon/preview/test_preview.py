import bpy
import pytest

import blender_addon
from blender_addon import preview
from tests.blender_addon.scenes import blue_on_red, grid, right_half, watch
from tests.helpers import python


def scene_contents():
    return [getattr(bpy.data, kind).keys() for kind in ("objects", "meshes", "materials", "images", "node_groups")]


def test_painting_changes_the_preview_without_new_cells_or_a_trace(cube):
    plane = grid(cube)
    mask = blue_on_red(plane).mask
    mask.source = "VERTEX_GROUP"
    mask.vertex_group = plane.vertex_groups.new(name="paint").name
    before = scene_contents(), len(bpy.app.handlers.depsgraph_update_post)
    bpy.ops.mottle.preview()
    watch(lambda pixels: pixels[..., 0].min() > 0.9)
    cells = preview.session.live.layout.cells
    plane.vertex_groups.clear()
    right_half(plane, "paint")
    watch(lambda pixels: 0.3 < pixels[..., 2].mean() < 0.6)
    assert preview.session.live.layout.cells is cells
    bpy.ops.mottle.preview()
    assert (
        scene_contents(),
        len(bpy.app.handlers.depsgraph_update_post),
    ) == before and not bpy.app.timers.is_registered(preview.tick)


def undo():
    for _ in range(2):
        bpy.ops.ed.undo_push()
        bpy.context.active_object.location.x += 1
    bpy.ops.ed.undo()


def edit():
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.subdivide()
    preview.tick()
    bpy.ops.object.mode_set(mode="OBJECT")


@pytest.mark.parametrize(
    "disturb",
    [undo, edit, lambda: bpy.ops.object.duplicate(), lambda: setattr(bpy.context.active_object, "name", "立方体")],
)
def test_the_preview_lives_through(disturb, cube):
    blue_on_red(cube).strength = 0
    uid = cube.session_uid
    bpy.ops.mottle.preview()
    watch(lambda pixels: pixels[..., 0].min() > 0.9)
    disturb()
    blender_addon.runtime.find_object(uid).mottle.layers[0].strength = 1
    blender_addon.runtime.find_object(uid).update_tag()
    watch(lambda pixels: pixels[..., 2].min() > 0.9)


@pytest.mark.parametrize(
    "end",
    [
        lambda: bpy.ops.object.delete(),
        lambda: bpy.ops.wm.read_homefile(),
        lambda: (blender_addon.unregister(), blender_addon.register()),
    ],
)
def test_the_preview_ends_with(end, cube):
    bpy.ops.mottle.preview()
    task = preview.session._task
    end()
    assert preview.tick() is None and preview.session is None
    task.join(30)
    assert not task.is_alive()


GPU = """
import bpy, gpu, numpy as np
from blender_addon import runtime, tasks
from nca_core import Automaton, Graph
from nca_core.stepping.backends import choose_backend
from tests.helpers import random_micro, random_rule

if hasattr(gpu, "init"):
    gpu.init()
else:
    bpy.context.scene.render.engine, bpy.context.scene.render.resolution_percentage = "BLENDER_WORKBENCH", 1
    bpy.ops.render.render()
runtime.start()

def compare(report):
    for rule in (random_rule(9, 30, genomes=("a", "b"), state_limit=1, seed_noise=1, size=0.05), random_micro(150)):
        graph = Graph.hexagonal(260).transformed(angle=np.arange(260**2))
        runs = [Automaton(rule, graph, backend=name) for name in ("gpu", "numpy")]
        for run in runs:
            run.step(2)
            run.set_rates(np.arange(len(graph)) % 2)
            run.step(2)
        assert np.allclose(runs[0].state, runs[1].state, atol=1e-3)
    return choose_backend("auto", 100_000).name

(task := tasks.Task(compare)).start()
while task.is_alive():
    tasks.serve()
tasks.serve()
print("result:", repr(task.error), task.result, gpu.platform.backend_type_get(), gpu.platform.renderer_get(), flush=True)
"""


def test_the_compute_shader_is_the_reference_and_a_software_driver_is_not_picked():
    said = python("-c", GPU, check=False)
    assert "result: None" in said.stdout, said.stdout + said.stderr
    assert "llvmpipe" not in said.stdout or "result: None numba" in said.stdout
