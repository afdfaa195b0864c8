"""Textures that come to rest."""

import dataclasses
import os

import numpy as np
import pytest

import mottle
from mottle import Ball, Flat, Keyed, Layer
from mottle.cli import main
from nca_core import save_rule
from tests import shapes
from tests.helpers import contents

CENTRE = (0.5, 0.5, 0)


def radii(side):
    return np.hypot(*(np.indices((side, side)) - side / 2 + 0.5))


@pytest.mark.parametrize("surface", [Flat(), Flat("hex"), shapes.box(1, 1, 0.1)], ids=["square", "hex", "mesh"])
@pytest.mark.parametrize("look", ["cobbles", "gravel", "glass", "noise:islands"])
def test_frames_are_identical_from_the_first(surface, look, film):
    frames = film(surface, look, motion="settle", frames=4, cells=1024, steps_per_frame=2.7)
    assert (frames == frames[0]).all() and frames[0].std((0, 1)).max() > 0.03


def test_frames_at_rest_are_one_file_and_copies_where_links_cannot_be_had(tmp_path, monkeypatch):
    options = {"motion": "settle", "frames": 5, "size": 32}
    linked = mottle.bake(Flat(), "cobbles", tmp_path / "linked", **options)
    assert len({path.stat().st_ino for frame in linked.frames for path in linked.paths(frame)}) == len(linked.maps)
    assert mottle.bake(Flat(), "cobbles", tmp_path / "linked", **options).written == 0

    def refuse(*_, **__):
        raise OSError("this disk has no hard links")

    monkeypatch.setattr(os, "link", refuse)
    mottle.bake(Flat(), "cobbles", tmp_path / "copied", **options)
    assert contents(tmp_path / "copied") == contents(tmp_path / "linked")


def test_a_rebake_replaces_frames_at_rest(tmp_path):
    for folder, seed in (("twice", 0), ("twice", 1), ("once", 1)):
        mottle.bake(Flat(), "glass", tmp_path / folder, motion="settle", frames=4, size=32, seed=seed)
    assert contents(tmp_path / "twice") == contents(tmp_path / "once")


@pytest.mark.parametrize("surface", [Flat(), shapes.square(uneven=True)], ids=["tile", "mesh"])
@pytest.mark.parametrize("detail", ["auto", "off"])
def test_a_wound_heals_and_rests_and_nothing_far_from_it_changes(surface, detail, film):
    wound = Keyed({2: Ball(CENTRE, 35 / 128), 3: None})
    options = {"size": 128, "cells": 128**2, "frames": 24, "steps_per_frame": 16}
    frames = film(surface, "cobbles", motion="settle", wound=wound, detail=detail, **options)
    has_changed = (frames != frames[0]).any((0, 3))
    assert has_changed[radii(128) < 30].all() and not has_changed[radii(128) > 50].any()
    assert np.array_equal(frames[-1], frames[-2]) and frames[-1, ..., 3].min() == 1
    healed, unhurt = (frame[radii(128) < 33, :3] for frame in frames[[-1, 0]])
    assert np.allclose(healed.mean(0), unhurt.mean(0), atol=0.03) and 0.85 < healed.std() / unhurt.std() < 1.15


def test_moving_paint_wakes_what_it_reaches(film):
    mask = Keyed({1: 0.0, 2: Ball(CENTRE, 0.2)})
    layers = [Layer("earth", genome="stone"), Layer("earth", mask, genome="grass")]
    frames = film(Flat(), layers, motion="settle", detail="off", frames=12, steps_per_frame=40)
    red, green, *_ = frames[-1][radii(64) < 9].mean(0)
    assert green > red + 0.05
    assert (frames[:, radii(64) > 26] == frames[0, radii(64) > 26]).all() and np.array_equal(frames[-1], frames[-2])


def test_a_spreading_texture_rests_behind_its_front(film):
    options = {"spot": Ball((0, 0.5, 0), 0.05), "spread_speed": 0.3, "steps_per_frame": 60}
    frames = film(shapes.square(), "glass", motion="settle", frames=20, cells=4096, **options)
    assert frames[2, 32, 60, 3] == 0 and frames[-1, ..., 3].min() == 1
    assert np.array_equal(frames[-1], frames[-2]) and frames[-1, :, 48:].std() > 0.15


@pytest.mark.parametrize("moss", [("earth", "grass"), ("coral", 0)])
def test_moss_creeps_over_stone_that_stands_still(moss, film):
    over = Layer(moss[0], genome=moss[1], spot=Ball(CENTRE, 0.05), motion="live")
    frames = film(Flat(), [Layer("earth", genome="stone"), over], motion="settle", frames=24, cells=64**2, size=128)
    is_green = frames[..., 1] > frames[..., 2] + 0.12
    assert is_green[0].mean() < 0.03 < is_green[12].mean() < is_green[-1].mean() < 0.6
    assert (frames[:, radii(128) > 70] == frames[0, radii(128) > 70]).all()
    assert not np.array_equal(*frames[-2:, radii(128) < 8])


def test_a_loop_at_rest(film):
    frames = film(Flat(), "cobbles", motion="settle", loop=True, frames=6, warmup=20)
    assert (frames == frames[0]).all() and frames.std() > 0.04


def test_a_rule_names_its_motion_and_a_preset_stays_live(tmp_path):
    save_rule(
        dataclasses.replace(mottle.load_rule("glass"), info={"motion": "settle"}), rule := tmp_path / "r.safetensors"
    )
    cases = {"own": ([rule], 1), "told": ([rule, "--motion=live"], 3), "preset": (["cobbles"], 3)}
    cases["layer"] = ["glass", "--layer", "rule=shells", "motion=settle"], 1
    for name, (words, different) in cases.items():
        assert main(["tile", "--size=24", "--frames=3", f"--out={tmp_path / name}", "--rule", *map(str, words)]) == 0
        assert len({path.read_bytes() for path in (tmp_path / name).glob("color*")}) == different, name
