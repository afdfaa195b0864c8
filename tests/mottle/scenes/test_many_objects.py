"""One growth over several meshes."""

import numpy as np
import pytest
import trimesh

import mottle
from mesh_ops import scatter_cells
from mesh_ops.triangles.assembly import assemble
from mottle import Ball, Keyed, Layer, Mesh, MottleError, Shape
from mottle.cli import main
from mottle.files.obj_file import format_obj
from tests import shapes
from tests.helpers import contents, correlation, flat_rule, picture

FLOOR = shapes.square()
BESIDE = shapes.moved(shapes.square(3), offset=np.array([1, 0, 0]))
WALL = Mesh(FLOOR.vertices[:, [2, 1, 0]] + (1, 0, 0), FLOOR.faces, FLOOR.uvs)
"""It stands on the floor's right edge and faces it, with u running up."""
SMALL = {"size": 128, "cells": 5000, "frames": 1, "maps": "color"}


def at(mesh, *offset, scale=1):
    return shapes.moved(mesh, scale, np.array(offset))


@pytest.mark.parametrize("other", [BESIDE, WALL, at(BESIDE, 0, 0, 0.004)], ids=["beside", "wall", "step"])
@pytest.mark.parametrize(("look", "detail"), [("cobbles", "auto"), ("cobbles", "off"), ("glass", "off")])
def test_colour_changes_no_more_across_a_join_than_within_an_object(other, look, detail, tmp_path):
    baked = mottle.bake(
        {"a": FLOOR, "b": other}, look, tmp_path, detail=detail, **SMALL | {"cells": 20_000, "size": 256}
    )
    both = np.hstack([picture(baked.parts[name].path()) for name in "ab"])[..., :3]
    changes = np.abs(np.diff(both, axis=1)).mean((0, 2))
    assert changes[255] < (1.25 if other is BESIDE or other is WALL else 1.7) * changes.mean()


@pytest.mark.parametrize(
    "other",
    [
        at(shapes.sphere(), 0.5, 0.5, 0.2, scale=0.2),
        at(shapes.box(0.3, 0.3, 0.3), 0.5, 0.5, 0.15),
        at(shapes.sphere(), 0.5, 0.5, 0, scale=0.2),
    ],
    ids=["ball", "box", "sunk"],
)
def test_what_touches_is_linked_and_what_hovers_is_not(other):
    assert len(set(scatter_cells(assemble([FLOOR, other]), 6000).diffusion.islands())) == 1
    assert len(set(scatter_cells(assemble([FLOOR, at(other, 0, 0, 0.3)]), 6000).diffusion.islands())) == 2


def test_a_spot_creeps_over_the_join_and_a_wound_crosses_it(tmp_path):
    options = SMALL | {"frames": 3, "steps_per_frame": 400, "spot": Ball((0, 0.5, 0), 0.05), "spread_speed": 0.25}
    baked = mottle.bake(
        [FLOOR, WALL], flat_rule((1, 0, 0)), tmp_path, wound=Keyed({3: Ball((1, 0.5, 0), 0.2)}), **options
    )
    wall = [picture(baked.parts["mesh-2"].path(number))[64, :, 3] for number in (1, 2, 3)]
    assert wall[0].max() == 0 and wall[1][4] == 1 and wall[1][-1] == 0
    assert wall[2][4] == 0 and wall[2][50] == 1


@pytest.mark.parametrize("seed", range(4))
def test_no_cells_lie_where_objects_hide_each_other(seed):
    random = np.random.default_rng(seed)
    centres = random.normal(0, 0.6, (4, 3))
    cells = scatter_cells(assemble([at(shapes.sphere(4), *centre) for centre in centres]), 12_000)
    depths = 1 - np.linalg.norm(cells.positions[:, None] - centres, axis=2).min(1)
    assert abs(len(cells) / 12_000 - 1) < 0.06 and np.quantile(depths, 0.995) < cells.spacings[0]
    probes = (centres[:, None] + shapes.sphere(3).vertices).reshape(-1, 3)
    probes = probes[np.linalg.norm(probes[:, None] - centres, axis=2).min(1) > 0.999]
    assert np.linalg.norm(probes - cells.positions[cells.nearest(probes)], axis=1).max() < 1.5 * cells.spacings[0]


def test_flush_faces_and_a_rug_get_one_layer_of_cells_and_a_room_hides_nothing():
    def area(*meshes):
        return np.sum(scatter_cells(assemble(meshes), 8000).spacings ** 2)

    assert area(shapes.box(), at(shapes.box(), 1, 0, 0)) == pytest.approx(10, 0.03)
    assert area(shapes.box(), at(shapes.box(), 0.5, 0, 0)) == pytest.approx(8, 0.03)
    assert area(FLOOR, at(FLOOR, 0.2, 0.2, 0.001, scale=0.5)) == pytest.approx(1, 0.03)
    assert area(shapes.box(), shapes.box(0.5, 0.5, 0.5)) == pytest.approx(7.5, 0.03)


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / "floor.obj", tmp_path / "other/Floor.obj", tmp_path / "ball.obj"]
    paths[1].parent.mkdir()
    for path, mesh in zip(paths, (FLOOR, BESIDE, at(shapes.sphere(2), 1, 0.5, 0, scale=0.2)), strict=True):
        path.write_bytes(
            format_obj(mesh)
            if mesh.uvs is not None
            else trimesh.Trimesh(mesh.vertices, mesh.faces).export(file_type="obj").encode()
        )
    return [str(path) for path in paths]


def test_each_file_gets_a_subfolder_and_parts_resume_and_split(files, tmp_path):
    words = ["bake", *files, "--rule=glass", "--size=32", "--cells=900", "--frames=4"]
    assert main([*words, f"--out={tmp_path / 'whole'}"]) == 0
    for part in ("3-4", "1-2"):
        assert main([*words, f"--out={tmp_path / 'split'}", f"--range={part}"]) == 0
    (tmp_path / "split/ball/color_0002.png").unlink()
    assert mottle.bake(files, "glass", tmp_path / "split", size=32, cells=900, frames=4).written == 1
    for name in ("floor", "Floor-2", "ball"):
        assert contents(tmp_path / "whole" / name) == contents(tmp_path / "split" / name)
    assert "ball_unwrapped.obj" in contents(tmp_path / "whole/ball") and len(contents(tmp_path / "whole/floor")) == 4


def test_an_atlas_shows_what_images_of_their_own_do(files, tmp_path):
    own = mottle.bake(files, "glass", tmp_path / "own", **SMALL)
    shared = mottle.bake(files, "glass", tmp_path / "atlas", atlas=True, **SMALL | {"size": 512})
    assert [path.name for path in (tmp_path / "atlas").glob("*.png")] == ["color_0001.png"]

    def colors(part, mesh):
        image = picture(part.path())
        weights = np.random.default_rng(0).dirichlet((3, 3, 3), 300)
        u, v = np.einsum("nc,fcd->dfn", weights, mottle.load_mesh(mesh).uvs).reshape(2, -1)
        return image[((1 - v) * len(image)).astype(int), (u * len(image)).astype(int)]

    assert (
        correlation(colors(own.parts["floor"], files[0]), colors(shared.parts["floor"], shared.parts["floor"].mesh))
        > 0.9
    )


def test_vertex_colours_and_a_job_file(files, tmp_path):
    text = '[[bake]]\nmesh = ["floor.obj", "ball.obj"]\nrule = "glass"\nout = "out"\ntarget = "vertices"\nframes = 1\n'
    (tmp_path / "jobs.toml").write_text(text + '[[bake.layers]]\nrule = "web"\nmask = "shape:near:0.8"\n')
    assert [outcome.status for outcome in mottle.run_batch(tmp_path / "jobs.toml")] == ["done"]
    assert [len(mottle.load_mesh(tmp_path / f"out/{name}/color_0001.ply").vertices) for name in ("floor", "ball")] == [
        4,
        162,
    ]


def test_a_kept_scene_stays_when_one_object_moves(tmp_path):
    def floor(x):
        scene = {"floor": FLOOR, "box": at(shapes.box(0.2, 0.2, 0.2), x, 0.2, 0.05)}
        return picture(mottle.bake(scene, "cobbles", tmp_path / str(x), keep=tmp_path / "kept", **SMALL).path())

    before, after = floor(0.2), floor(0.8)
    assert correlation(before[:60], after[:60]) > 0.99 and after[95:110, 18:33].std() > 0.04


@pytest.mark.parametrize("meshes", [[], [FLOOR, 3], {"../up": FLOOR}, [FLOOR, "nowhere.obj"]])
def test_refusals(meshes, tmp_path):
    with pytest.raises(MottleError, match="meshes|mesh must be a path|a folder can have|nowhere.obj"):
        mottle.bake(meshes, "glass", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("mask", "inside", "outside"),
    [
        ("shape:crevices", ("floor", 64, 126), ("floor", 64, 64)),
        ("shape:crevices", ("wall", 64, 1), ("wall", 64, 126)),
        ("shape:up", ("floor", 64, 64), ("wall", 64, 64)),
        ("shape:height", ("wall", 64, 80), ("wall", 64, 50)),
        ("shape:height:0.2", ("wall", 64, 120), ("wall", 64, 80)),
        (Shape("up", up=(-1, 0, 0)), ("wall", 64, 64), ("floor", 64, 64)),
        (Shape("near", reach=0.3), ("floor", 64, 110), ("floor", 64, 70)),
        (Shape("near", others=at(shapes.sphere(), 0, 0.5, 0.12, scale=0.1)), ("floor", 64, 1), ("floor", 64, 40)),
    ],
)
def test_masks_from_the_shape(mask, inside, outside, tmp_path):
    layers = [flat_rule((0, 0, 0)), Layer(flat_rule((1, 1, 1), name="white"), mask)]
    baked = mottle.bake({"floor": FLOOR, "wall": WALL}, layers, tmp_path, **SMALL)
    assert [round(picture(baked.parts[name].path())[row, column, 0]) for name, row, column in (inside, outside)] == [
        1,
        0,
    ]


def test_edges_are_a_boxs_and_not_a_balls():
    from mottle.layout.cell_layout import MeshLayout
    from mottle.layout.painting import mask_on

    box, ball = (MeshLayout(scatter_cells(mesh, 20_000), None, (0, 0, 1)) for mesh in (shapes.box(), shapes.sphere(4)))
    from_edge = 0.5 - np.sort(np.abs(box.positions()))[:, 1]
    edges = mask_on(box, Shape("edges", ragged=0))
    assert edges[from_edge < 0.01].min() > 0.9 and edges[from_edge > 0.1].max() == 0
    assert mask_on(ball, Shape("edges")).max() == mask_on(box, Shape("crevices")).max() == 0


@pytest.mark.parametrize("mask", ["shape:cracks", "shape:up:lots", "shape:up:2"])
def test_a_wrong_shape_mask(mask, tmp_path):
    with pytest.raises(MottleError, match="must be"):
        mottle.bake(FLOOR, Layer("glass", mask), tmp_path)
