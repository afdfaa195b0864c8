"""Patterns that travel."""

import numpy as np
import pytest

import mottle
from mesh_ops import scatter_cells
from mesh_ops.cells.carrier import Carrier, stencils_of
from mesh_ops.cells.surroundings import surroundings_of
from mottle import Flat, Keyed, Layer, Mesh, MottleError, Picture, Strokes
from tests import shapes
from tests.helpers import correlation, travel

RIGHT_HALF = np.repeat([[0.0] * 8 + [1.0] * 8], 16, 0)


@pytest.mark.parametrize("seed", range(3))
def test_a_carried_wave_is_the_wave_moved_on_either_backend(seed):
    random = np.random.default_rng(seed)
    cells = scatter_cells(shapes.sphere(4), 6000, seed=seed)
    wavenumber = random.normal(0, 0.4, 3) / cells.spacings[0]
    move = random.uniform(0.2, 1.2) * np.exp(2j * np.pi * random.random())
    carrier = Carrier(stencils_of(cells, surroundings_of(cells)))
    carrier.aim(np.full(len(cells), move, np.complex64))
    sources = cells.positions - (move.real * cells.tangents - move.imag * cells.ups) * cells.spacings[:, None]
    state = np.sin(cells.positions @ wavenumber).astype(np.float32)[:, None].repeat(2, 1)
    for compiled in (True, False):
        carrier.carry(state, out := np.empty_like(state), np.array([1, 0], np.float32), compiled=compiled, threads=2)
        assert np.abs(out[:, 0] - np.sin(sources @ wavenumber)).mean() < 0.03
        assert np.array_equal(out[:, 1], state[:, 1])


@pytest.mark.parametrize("surface", [Flat(), shapes.square(uneven=True)], ids=["tile", "mesh"])
@pytest.mark.parametrize(("detail", "size", "flow"), [("off", 128, 0.6), ("auto", 256, 0.6), ("auto", 256, -0.25)])
def test_it_travels_up_at_the_speed_asked_for(surface, detail, size, flow, film):
    frames = film(surface, "cobbles", flow=flow, frames=14, size=size, cells=128**2, detail=detail, up="y")
    assert np.allclose(travel(frames) * 128 / size, (0, flow), atol=0.2 * abs(flow))


@pytest.mark.parametrize(
    ("options", "way"),
    [
        ({"flow_direction": "down", "up": "y"}, (0, -1)),
        ({"flow_direction": "-x"}, (-1, 0)),
        ({"flow_direction": "u", "angle": 50}, (1, 0)),
        ({"flow_direction": Picture(np.full((2, 2, 3), (0.0, 0.5, 0.2)))}, (-1, 0)),
        ({"flow_direction": Strokes([[(0, 0, 0), (1, 1, 0)]])}, (0.707, 0.707)),
        ({"angle": 90, "up": "y", "steps_per_frame": 1}, (-1, 0)),
    ],
)
def test_directions(options, way, film):
    frames = film(shapes.square(), "shells", flow=0.5, frames=10, cells=64**2, **options)
    assert np.allclose(travel(frames, 4), 0.5 * np.array(way), atol=0.1)


def test_down_is_down_on_a_tile(film):
    assert np.allclose(
        travel(film(Flat(), "shells", flow=0.5, flow_direction="down", frames=9), 4), (0, -0.5), atol=0.1
    )


def test_it_crosses_a_uv_seam(film):
    whole = shapes.square(2)
    is_right = whole.uvs.mean(1)[:, 0] > 0.5
    swapped = Mesh(whole.vertices, whole.faces, whole.uvs + np.where(is_right, -0.5, 0.5)[:, None, None] * (1, 0))
    options = {"flow": 0.6, "flow_direction": "x", "frames": 20, "cells": 2500, "size": 128}
    assert (
        correlation(np.roll(film(swapped, "cobbles", **options)[-1], 64, 1), film(whole, "cobbles", **options)[-1])
        > 0.99
    )


def test_the_rim_where_it_enters_is_not_blank(film):
    frames = film(shapes.square(), "lava", flow=0.6, frames=60, size=128, cells=128**2, detail="off", up="y")[::10]
    assert frames[:, -24:].std((1, 2))[:, 0].min() > 0.6 * frames[:, :64].std((1, 2))[:, 0].mean()


def test_a_looks_own_drift_is_cancelled(film):
    drifting, held = (
        film(Flat(), "lava", size=128, frames=24, detail="off", cancel_drift=each) for each in (False, True)
    )
    assert np.hypot(*travel(drifting, 4)) > 0.3 > 0.12 > np.hypot(*travel(held, 4))


def test_painted_flow_on_a_settled_look(film):
    frames = film(
        shapes.square(), "shells", motion="settle", flow=0.5, flow_speeds=Picture(RIGHT_HALF), frames=9, cells=64**2
    )
    assert (frames[:, :, :14] == frames[0, :, :14]).all()
    assert np.allclose(travel(frames[:, :, 40:], 4), (0, 0.5), atol=0.12)


def test_keyed_flow_and_rest_after_it(film):
    frames = film(Flat(), "shells", motion="settle", flow=Keyed({4: 0, 5: 0.5, 14: 0.5, 15: 0}), frames=34)
    assert np.array_equal(frames[0], frames[3]) and np.array_equal(frames[-1], frames[-2])
    assert np.allclose(travel(frames[5:14], 4), (0, 0.5), atol=0.1)


def test_a_layer_flows_and_its_paint_stays(film):
    layers = [
        Layer("earth", genome="stone"),
        Layer("earth", Picture(RIGHT_HALF), genome="lava", flow=0.6, flow_direction="x"),
    ]
    frames = film(shapes.square(), layers, motion="settle", detail="off", frames=40, cells=64**2)
    assert (frames[:, :, :24] == frames[0, :, :24]).all()
    upstream, downstream = (frames[-10:, :, columns].mean((0, 1, 2)) for columns in (slice(36, 42), slice(48, 60)))
    assert upstream[0] > 3 * upstream[2] and downstream[0] > 3 * downstream[2]


@pytest.mark.parametrize("keeps", [False, True])
@pytest.mark.parametrize("detail", ["auto", "off"])
def test_it_loops(detail, keeps, film, tmp_path):
    keep = tmp_path / "kept" if keeps else None
    frames = film(Flat(), "cobbles", flow=0.5, loop=True, frames=30, size=128, cells=64**2, detail=detail, keep=keep)
    changes = np.abs(frames - np.roll(frames, 1, 0)).mean((1, 2, 3))
    assert changes[0] < 1.25 * np.median(changes)
    assert np.allclose(travel(np.roll(frames, 5, 0)[:10]) / 2, (0, 0.5), atol=0.15)


@pytest.mark.parametrize(
    ("look", "options", "words"),
    [
        ("noise:islands", {"flow": 0.3}, "noise texture has no cells"),
        ("lava", {"flow": 9}, "flow must be a number from -4 to 4"),
        ("lava", {"flow": 1, "steps_per_frame": 0.1}, "needs at least 0.8 steps a frame"),
        ("lava", {"flow": Keyed({1: 0, 2: 1}), "loop": True}, "a loop cannot"),
        ("lava", {"flow": 1, "flow_direction": "sideways"}, "sideways"),
        ("lava", {"motion": "still"}, "motion must be one of live, settle"),
        ("lava", {"regrow": 1.0}, "regrow needs a kept pattern"),
    ],
)
def test_refusals(look, options, words, tmp_path):
    with pytest.raises(MottleError, match=words):
        mottle.bake(Flat(), look, tmp_path, size=16, frames=2, **options)


def test_a_job_file(tmp_path, film):
    text = '[[bake]]\nflat = "square"\nsize = 32\nframes = 3\nout = "out"\nmaps = "color"\nkeep = "kept.safetensors"\n'
    text += '[[bake.layers]]\nrule = "shells"\nmotion = "settle"\nflow = {1 = 0.1, 3 = 0.5}\nflow_direction = "down"\n'
    (tmp_path / "jobs.toml").write_text(text)
    assert [outcome.status for outcome in mottle.run_batch(tmp_path / "jobs.toml")] == ["done"]
    layer = Layer("shells", motion="settle", flow=Keyed({1: 0.1, 3: 0.5}), flow_direction="down")
    again = mottle.bake(
        Flat(), layer, tmp_path / "out", size=32, frames=3, maps="color", keep=tmp_path / "kept.safetensors"
    )
    assert again.written == 0
