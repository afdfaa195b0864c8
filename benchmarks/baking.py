"""Layout, frames, layers, the preview and starting up."""

import dataclasses
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mottle
from mesh_ops import Mesh, TexelMap, scatter_cells
from mottle import Layer
from mottle.living.growth import Growth
from mottle.living.layers import load_layers
from mottle.living.laying_out import lay_out
from mottle.output.live import LiveTexture
from mottle.spec.settings import Settings

from .measuring import load, ms, row, seconds, step_seconds, usual_rule


def rows(mesh_path: Path | None) -> Iterator[str]:
    mesh = load(mesh_path)
    rule = usual_rule()
    laying = seconds(lambda: TexelMap(scatter_cells(mesh, 250_000), 1024), 1, warm=False)
    steps = 500 * step_seconds(rule, scatter_cells(mesh, 250_000).graph)
    yield row(
        "laying out 250,000 cells and 1024² weights, against 500 steps", ms(laying, steps), laying / steps, at_most=1
    )
    yield from _regions(mesh)
    yield from _preview(mesh)
    with tempfile.TemporaryDirectory() as folder:
        grow = [
            sys.executable,
            "-m",
            "mottle",
            "grow",
            "--rule=lava",
            "--size=32",
            "--steps=1",
            f"--out={folder}/a.png",
        ]
        bare = [
            sys.executable,
            "-c",
            "import numpy, numba, scipy.spatial, scipy.ndimage, scipy.sparse, PIL.Image, safetensors, tqdm",
        ]
        ours, imports = (seconds(lambda each=each: subprocess.check_output(each), 3) for each in (grow, bare))
        yield row("second start of `mottle grow`, against its imports", ms(ours, imports), ours / imports, at_most=2)
        ours = _frame_seconds(mesh, folder)
        cycles = _cycles_seconds(mesh, folder)
        yield row("a 1024² frame of 60,000 cells, against Cycles' bake and save", ms(ours, cycles), cycles / ours, 3)


def _frame_seconds(mesh: Mesh, folder: str) -> float:
    stamps: list[float] = []
    mottle.bake(
        mesh,
        "lava",
        Path(folder, "frames"),
        frames=20,
        progress=lambda at: stamps.append(time.perf_counter()) if at.stage == "baking" else None,
    )
    return float(np.diff(stamps).min())


def _cycles_seconds(mesh: Mesh, folder: str) -> float:
    """Emission from vertex colours, at one sample."""
    import bpy

    obj = bpy.context.active_object
    scene = bpy.context.scene
    obj.data.clear_geometry()
    obj.data.from_pydata(mesh.vertices.tolist(), [], mesh.faces.tolist())
    obj.data.uv_layers.new().uv.foreach_set("vector", mesh.corner_uvs.ravel())
    colors = np.random.default_rng(0).random(4 * len(mesh.vertices), np.float32)
    obj.data.color_attributes.new("c", "FLOAT_COLOR", "POINT").data.foreach_set("color", colors)
    tree = obj.active_material.node_tree
    source = tree.nodes.new("ShaderNodeAttribute")
    tree.nodes.active = tree.nodes.new("ShaderNodeTexImage")
    source.attribute_name = "c"
    tree.nodes.active.image = bpy.data.images.new("baked", 1024, 1024)
    tree.nodes.active.image.filepath_raw = f"{folder}/cycles.png"
    tree.links.new(source.outputs[0], tree.get_output_node("ALL").inputs[0])
    scene.render.engine = "CYCLES"
    scene.cycles.samples = 1
    scene.cycles.use_denoising = False
    return seconds(lambda: (bpy.ops.object.bake(type="EMIT"), tree.nodes.active.image.save()), 3)


def _regions(mesh: Mesh) -> Iterator[str]:
    layout, _ = lay_out(mesh, Settings(cells=250_000))
    heights = mesh.vertices[:, 1]
    rule = usual_rule()
    masks = [None, *(heights > level for level in np.percentile(heights, [25, 50, 75]))]

    def cost(layers: list[Layer]) -> float:
        growth = Growth(layout, seed=0, backend="numba")
        growth.paint(load_layers(layers), 1)
        return seconds(lambda: [automaton.step(8) for automaton in growth.automata]) / 8

    for name, layers in {
        "four genomes": [Layer("earth", mask, genome=index) for index, mask in enumerate(masks)],
        "four unrelated rules": [
            Layer(dataclasses.replace(rule, name=str(index)), mask) for index, mask in enumerate(masks)
        ],
    }.items():
        four = cost(layers)
        one = cost(layers[:1])
        yield row(f"{name} on separate regions, against one", ms(four, one), four / one, at_most=1.3)


def _preview(mesh: Mesh) -> Iterator[str]:
    import bpy

    from blender_addon.preview.overlay import upload

    live = LiveTexture()
    settings = Settings(cells=50_000, warmup=0)
    half = mesh.vertices[:, 1] > np.median(mesh.vertices[:, 1])
    building = seconds(lambda: live.update(mesh, [Layer("lava")], settings), 1, warm=False)
    bpy.context.scene.render.engine = "BLENDER_WORKBENCH"
    bpy.context.scene.render.resolution_percentage = 1
    bpy.ops.render.render()  # It starts the graphics driver.
    frame = seconds(lambda: upload(live.frame()), 21)
    steps = 4 * step_seconds(usual_rule(), live.rollout.growth.layout.graph)
    yield row("a 50,000-cell preview frame, against its four steps", ms(frame, steps), frame / steps, at_most=3)
    painting = seconds(lambda: live.update(mesh, [Layer("earth"), Layer("earth", half.copy(), genome=1)], settings))
    yield row("a paint change in the preview, against building its cells", ms(painting, building), painting / building)
