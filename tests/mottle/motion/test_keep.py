"""Patterns that are kept through edits."""

import shutil

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

import mottle
from mesh_ops import scatter_cells
from mesh_ops.cells.tracing import planting_of
from mesh_ops.cells.transplant import transplant
from mottle import Ball, Flat, Layer, Mesh, MottleError
from mottle.files.kept_file import kept_from_bytes, kept_to_bytes, read_kept
from tests import shapes
from tests.helpers import ROOT, correlation, picture

SMALL = {"cells": 4096, "size": 128, "frames": 1, "up": "y"}
ROWS, COLUMNS = np.indices((128, 128))


def hills(across=8, width=1.0):
    flat = shapes.square(across)
    x, y, _ = flat.vertices.T
    return Mesh(np.column_stack([x * width, y, 0.1 * np.sin(4 * x * width) * np.sin(5 * y)]), flat.faces, flat.uvs)


def with_vertex_moved(mesh):
    vertices = mesh.vertices.copy()
    vertices[len(vertices) // 2] += 0.01 * np.array([0.6, 0, 0.8])
    return Mesh(vertices, mesh.faces, mesh.uvs)


def turned(mesh):
    return Mesh(Rotation.from_rotvec([1, 2, 0.5]).apply(mesh.vertices) * 40 + 1000, mesh.faces, mesh.uvs)


def renumbered(mesh):
    order = np.random.default_rng(0).permutation(len(mesh.vertices))
    return Mesh(mesh.vertices[order], np.argsort(order)[mesh.faces], mesh.uvs)


@pytest.fixture
def keep(tmp_path):
    return tmp_path / "a pattern.safetensors"


@pytest.mark.parametrize(
    "edited",
    [with_vertex_moved(hills()), hills(16), turned(hills()), turned(hills(16)), renumbered(hills())],
    ids=["vertex", "subdivided", "turned", "both", "renumbered"],
)
@pytest.mark.parametrize("look", ["cobbles", "glass"])
def test_an_edited_mesh_has_the_pattern_that_it_had(edited, look, film, keep):
    before = film(hills(), look, keep=keep, **SMALL)
    stored = keep.read_bytes()
    assert correlation(before[0], film(edited, look, keep=keep, **SMALL)[0]) > 0.97
    assert keep.read_bytes() == stored


def test_without_keep_an_edit_gives_another_pattern(film):
    assert correlation(*(film(mesh, "cobbles", **SMALL)[0] for mesh in (hills(), hills(16)))) < 0.3


@pytest.mark.parametrize("across", [8, 16])
def test_new_uvs(across, film, keep):
    before = film(hills(), "cobbles", keep=keep, **SMALL)[0]
    mesh = hills(across)
    after = film(Mesh(mesh.vertices, mesh.faces, 1 - mesh.uvs), "cobbles", keep=keep, **SMALL)[0]
    assert correlation(before, after[::-1, ::-1]) > 0.9


@pytest.mark.parametrize("surface", [Flat(), hills()], ids=["tile", "mesh"])
@pytest.mark.parametrize("options", [{}, {"flow": 0.4}, {"motion": "settle"}, {"loop": True}])
def test_the_first_frame_is_the_one_that_was_kept(surface, options, film, keep):
    layers = [Layer("earth"), Layer("earth", Ball((0, 0, 0), 0.5), genome=3), Layer("glass", Ball((1, 1, 0), 0.5))]
    options = SMALL | options | {"frames": 4}
    plain = film(surface, layers, **options | {"loop": False})
    written, read = (film(surface, layers, keep=keep, **options) for _ in range(2))
    assert np.array_equal(written, read) and np.abs(plain[0] - written[0]).max() <= 1.001 / 255


def test_only_new_surface_grows(film, keep):
    square = shapes.square(4)
    before = film(square, "cobbles", keep=keep, **SMALL)[0]
    longer = shapes.joined(square, shapes.moved(square, offset=np.array([1, 0, 0])))
    longer = Mesh(longer.vertices, longer.faces, longer.vertices[:, :2] / 2)
    after = film(longer, "cobbles", keep=keep, **SMALL | {"size": 256})[0][128:]
    assert correlation(before[:, :100], after[:, :100]) > 0.995
    old, new = after[:, :128], after[:, 128:]
    assert np.allclose(old.mean((0, 1)), new.mean((0, 1)), atol=0.02) and 0.9 < new.std() / old.std() < 1.1


@pytest.mark.parametrize("seed", range(4))
def test_cells_stay_even_whatever_is_cut_or_pulled(seed):
    random = np.random.default_rng(seed)
    ball = shapes.sphere(3)
    old = scatter_cells(ball, 4000)
    pull, cut = (way / np.linalg.norm(way) for way in random.normal(size=(2, 3)))
    vertices = ball.vertices + np.maximum(ball.vertices @ pull - 0.8, 0)[:, None] * pull * 6
    edited = Mesh(vertices, ball.faces[ball.vertices[ball.faces].mean(1) @ cut < 0.6])
    cells, sources, borrows = transplant(planting_of(old, None), edited, None)
    stayed = (sources >= 0) & ~borrows
    assert np.median(np.linalg.norm(cells.positions[stayed] - old.positions[sources[stayed]], axis=1)) < 1e-5
    assert len(set(sources[stayed])) == stayed.sum() > 2400
    shape = trimesh.Trimesh(edited.vertices, edited.faces)
    assert abs(np.sum(cells.spacings**2) / shape.area - 1) < 0.06
    probes = trimesh.sample.sample_surface(shape, 5000, seed=0)[0]
    assert np.linalg.norm(probes - cells.positions[cells.nearest(probes)], axis=1).max() < 2 * old.spacings[0]


@pytest.mark.parametrize(
    "added", [Layer("earth", Ball((0, 0, 0), 0.3), genome="grass"), Layer("coral", Ball((0, 0, 0), 0.3))]
)
def test_painting_another_layer_leaves_the_rest(added, film, keep):
    before = film(shapes.square(), "earth", keep=keep, **SMALL)[0]
    after = film(shapes.square(), ["earth", added], keep=keep, **SMALL)[0]
    distances = np.hypot(127 - ROWS, COLUMNS) / 128
    assert np.abs(before - after)[distances > 0.52].max() <= 1.001 / 255
    red, green, *_ = after[distances < 0.25].mean(0)
    assert green > red + 0.05


def test_a_noise_mask_stays_too(film, keep):
    layers = ["glass", Layer("shells", "noise:islands")]
    assert correlation(*(film(mesh, layers, keep=keep, **SMALL)[0] for mesh in (hills(), hills(16)))) > 0.95


def test_a_live_pattern_can_then_be_settled(film, keep):
    live = film(hills(), "cobbles", keep=keep, **SMALL)
    settled = film(hills(), "cobbles", keep=keep, motion="settle", **SMALL | {"frames": 3})
    assert (settled == settled[0]).all() and correlation(live[0], settled[0]) > 0.999


def test_regrow(film, keep):
    before = film(shapes.square(), "cobbles", keep=keep, **SMALL)[0]
    first, second = (
        film(shapes.square(), "cobbles", keep=keep, regrow=Ball((0, 1, 0), 0.5), seed=seed, **SMALL)[0]
        for seed in (0, 1)
    )
    distances = np.hypot(ROWS, COLUMNS) / 128
    assert np.array_equal(before[distances > 0.7], first[distances > 0.7])
    inside = [each[distances < 0.45] for each in (before, first, second)]
    assert max(correlation(inside[0], inside[1]), correlation(inside[1], inside[2])) < 0.4
    assert 0.85 < inside[1].std() / inside[0].std() < 1.15


def test_a_spot_uncovers_the_kept_pattern(film, keep):
    whole = film(hills(), "glass", keep=keep, motion="settle", **SMALL)[0]
    options = SMALL | {"frames": 3, "steps_per_frame": 400, "spot": Ball((0, 0, 0), 0.1)}
    spreading = film(hills(), "glass", keep=keep, motion="settle", **options)
    assert spreading[0, ..., 3].max() == 0 and np.abs(spreading[-1] - whole).max() <= 1.001 / 255


@pytest.mark.parametrize(
    ("mesh", "options", "words"),
    [
        (shapes.moved(shapes.sphere(), offset=9), {}, "only 0% of the kept"),
        (hills(), {"cells": 900}, "stays the size"),
        (hills(), {"angle": 90}, "its direction"),
    ],
)
def test_what_cannot_be_kept_is_said(mesh, options, words, film, keep):
    film(hills(), "glass", keep=keep, **SMALL)
    said = []
    assert film(mesh, "glass", keep=keep, progress=said.append, **SMALL | options).std() > 0.15
    assert any(words in each.note and each.warning == "kept-pattern" for each in said)


def test_a_tiles_pattern_fits_only_that_tile(film, keep):
    film(Flat(), "glass", keep=keep, size=16, frames=1)
    for surface in (hills(), Flat()):
        with pytest.raises(MottleError, match="kept on a flat tile of 16x16 square cells"):
            film(surface, "glass", keep=keep, size=32, frames=1)


def test_someone_elses_file_is_refused_and_left(film, keep):
    shutil.copy(mottle.presets()["glass"].path, keep)
    with pytest.raises(MottleError, match="not a Mottle kept pattern"):
        film(Flat(), "glass", keep=keep)
    assert mottle.load_rule(keep).name == "glass"


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_is_read_or_refused(seed):
    data = (ROOT / "tests/released/0.3.0/kept.safetensors").read_bytes()
    header = 8 + int.from_bytes(data[:8], "little")
    random = np.random.default_rng(seed)
    refused = 0
    for _ in range(150):
        damaged = bytearray(data[: random.integers(len(data))] if random.random() < 0.1 else data)
        if damaged:
            damaged[random.integers(min(random.choice([header, len(data)]), len(damaged)))] = random.choice(
                list(b'09-,"[e\xff')
            )
        try:
            kept = kept_from_bytes(bytes(damaged), "it")
        except MottleError:
            refused += 1
        else:
            assert np.array_equal(kept.looks[0].state, kept_from_bytes(data, "it").looks[0].state)
    assert refused > 100


def test_a_pattern_of_release_0_3_0(film):
    folder = ROOT / "tests/released/0.3.0"
    assert kept_to_bytes(read_kept(folder / "kept.safetensors")) == (folder / "kept.safetensors").read_bytes()
    frame = film(shapes.square(), "cobbles", keep=folder / "kept.safetensors", cells=400, frames=1, up="y")[0]
    assert correlation(frame, picture(folder / "kept.png")) > 0.999
