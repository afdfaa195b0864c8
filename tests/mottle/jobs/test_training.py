import json
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import mottle
from mottle import MottleError
from mottle.files.pictures import save_png
from tests.helpers import lying, picture

pytest.importorskip("torch")
QUICK = {
    "loss": "ott",
    "size": 16,
    "levels": 1,
    "patches": 64,
    "patch_size": 3,
    "min_steps": 6,
    "max_steps": 10,
    "scattered": False,
    "ageing": 16,
    "from_scratch": True,
}
TUNED = QUICK | {"from_scratch": False}


@pytest.fixture(autouse=True)
def short_judging(monkeypatch):
    monkeypatch.setattr("nca_core.training.trainer.JUDGED_STEPS", (30,))


@pytest.fixture
def photos(tmp_path):
    for name, color in (("rust", (200, 90, 40)), ("sea", (30, 110, 190))):
        Image.new("RGB", (32, 32), color).save(tmp_path / f"{name}.png")
    return [tmp_path / "rust.png", tmp_path / "sea.png"]


def test_genomes_are_named_after_their_exemplars_and_learn_them(photos, tmp_path):
    rule = mottle.train(photos, tmp_path / "a.safetensors", iterations=120, **QUICK)
    assert rule.genomes == ("rust", "sea") and (tmp_path / "a.preview.png").exists()
    for photo in photos:
        assert np.allclose(
            mottle.grow(rule, size=16, steps=60, genome=photo.stem).mean((0, 1)), picture(photo)[0, 0, :3], atol=0.08
        )


def test_training_learns_a_pattern_and_not_just_its_mean(tmp_path):
    stripes = np.broadcast_to(0.5 + 0.4 * np.sin(np.arange(48) * 2 * np.pi / 6)[:, None, None], (48, 48, 3))
    save_png(tmp_path / "stripes.png", stripes)
    recipe = QUICK | {"size": 24, "patch_size": 5, "min_steps": 12, "max_steps": 20, "hidden": 32, "channels": 6}
    rule = mottle.train(tmp_path / "stripes.png", tmp_path / "a.safetensors", iterations=200, **recipe)
    grown = mottle.grow(rule, size=48, steps=200, seed=1).mean(2)
    power = np.abs(np.fft.rfft(grown - grown.mean(), axis=0)).mean(1)
    assert grown.std() > 0.6 * stripes.std()
    assert lying(grown) > 3
    assert 48 / power.argmax() == pytest.approx(6, rel=0.2)


@pytest.mark.parametrize("options", [QUICK, TUNED], ids=["from scratch", "from a preset"])
def test_an_interrupted_run_keeps_its_best_and_resumes_to_the_same_rule(options, photos, tmp_path):
    save_png(photos[0], mottle.grow("glass", size=32, steps=100))

    def interrupt(progress):
        if progress.done >= 0.5:
            raise KeyboardInterrupt

    whole = mottle.train(photos[0], tmp_path / "whole.safetensors", iterations=40, **options)
    with pytest.raises(KeyboardInterrupt):
        mottle.train(photos[0], out := tmp_path / "a.safetensors", iterations=40, progress=interrupt, **options)
    assert mottle.load_rule(out).w2.any()
    with pytest.raises(MottleError, match="other exemplars or settings"):
        mottle.train(photos[1], out, iterations=40, **options)
    assert np.array_equal(mottle.train(photos[0], out, iterations=40, **options).w2, whole.w2)


def test_a_diverged_run_stops_and_saves_nothing(photos, tmp_path):
    with pytest.raises(MottleError, match="diverged"):
        mottle.train(photos[0], tmp_path / "a.safetensors", iterations=999, learning_rate=1e4, **QUICK)
    assert not (tmp_path / "a.safetensors").exists()


def test_without_weights_it_trains_with_ott_and_says_so(photos, tmp_path, monkeypatch):
    monkeypatch.delenv("MOTTLE_VGG_WEIGHTS", raising=False)
    monkeypatch.setenv("TORCH_HOME", str(tmp_path))
    notes = []
    mottle.train(
        photos[0],
        tmp_path / "a.safetensors",
        iterations=2,
        download=False,
        progress=notes.append,
        **QUICK | {"loss": "vgg"},
    )
    assert any("OTT" in each.note for each in notes)


def test_a_micro_rule_learns(photos, tmp_path):
    rule = mottle.train(photos[0], tmp_path / "a.safetensors", micro=68, iterations=120, **QUICK)
    assert rule.parameters == 68 and np.allclose(
        mottle.grow(rule, size=16, steps=40).mean((0, 1)), picture(photos[0])[0, 0, :3], atol=0.12
    )


@pytest.mark.parametrize("recipe", ["texture-paper", "genome-paper"])
def test_the_papers_recipes_learn_a_material(recipe, small_vgg, tmp_path):
    for index, name in enumerate(("albedo", "height", "roughness", "normal", "ao")):
        Image.fromarray(np.random.default_rng(index).integers(256, size=(32, 32, 3), dtype=np.uint8)).save(
            tmp_path / f"{name}.png"
        )
    small = {"size": 16, "batch": 2, "min_steps": 4, "max_steps": 4, "iterations": 12}
    rule = mottle.train(tmp_path, tmp_path / "a.safetensors", recipe=recipe, vgg_weights=small_vgg, **small)
    assert rule.maps == ("color", "height", "roughness", "normal", "occlusion") and rule.w2[:, :8].any(0).all()


def test_the_feature_loss_excites_its_channel(small_vgg, tmp_path):
    import torch

    from nca_core.training.losses.vgg import Vgg

    rule = mottle.train(
        [],
        tmp_path / "a.safetensors",
        feature="vgg:relu2_1:7",
        iterations=50,
        vgg_weights=small_vgg,
        **QUICK | {"loss": "feature"},
    )
    images = torch.tensor(np.stack([mottle.grow(rule, size=32, steps=steps) for steps in (0, 30)])).permute(0, 3, 1, 2)
    before, after = Vgg(small_vgg)(images, ("relu2_1",), edges="circular")[0][:, 7].mean((1, 2))
    assert after > 2 * before + 1


def test_evaluate_finds_a_preset_alike_stable_and_healing(vgg_weights, tmp_path):
    save_png(tmp_path / "own.png", mottle.grow("cobbles", size=128, seed=9))
    (figures,) = mottle.evaluate(
        "cobbles", tmp_path / "own.png", tmp_path, long_steps=1000, vgg_weights=vgg_weights
    ).values()
    assert max(figures["distance"], figures["long_distance"], figures["recovery"]["55"]["distance"]) < 0.17
    assert all(0 < row["lpips_local"] < 0.5 and row["ssim_global"] < 1 for row in figures["recovery"].values())
    assert (
        list(json.loads((tmp_path / "report.json").read_text()).values()) == [figures]
        and (tmp_path / "sheet.png").exists()
    )


def test_calm_lessens_change_and_the_file_names_drift_and_motion(tmp_path):
    from nca_core import Automaton, Graph

    save_png(photo := tmp_path / "photo.png", mottle.grow("glass", size=32, steps=200))

    def change(calm):
        options = QUICK | {"iterations": 120, "calm": calm, "motion": "settle", "pool": 4}
        rule = mottle.train(photo, tmp_path / f"{calm}.safetensors", **options)
        assert rule.info["motion"] == "settle" and np.shape(json.loads(rule.info["drift"])) == (1, 2)
        automaton = Automaton(rule, Graph.square(32))
        automaton.step(100)
        before = automaton.maps()["color"]
        automaton.step(10)
        return (automaton.maps()["color"] - before).std() / before.std(0).mean()

    assert change(1) < 0.8 * change(0)


def test_a_locked_file_stops_no_training_and_loses_none(photos, tmp_path, monkeypatch):
    from nca_core.base import files

    def replace_file(source, path):
        if Path(path).name in locked:
            raise files.FileInUseError(f"cannot replace {path}")
        os.replace(source, path)

    monkeypatch.setattr(files, "replace_file", replace_file)
    locked = {"a.preview.png", "a.safetensors"}
    seen = []
    with pytest.raises(MottleError, match="The training is kept"):
        mottle.train(photos[0], tmp_path / "a.safetensors", iterations=5, progress=seen.append, **QUICK)
    assert [each.warning for each in seen if each.warning] == ["file-in-use"]
    locked.remove("a.safetensors")
    mottle.train(photos[0], tmp_path / "a.safetensors", iterations=5, progress=seen.append, **QUICK)
    assert "resuming from iteration 5" in [each.note for each in seen] and (tmp_path / "a.safetensors").exists()


def test_a_card_gets_a_larger_grid_and_its_run_resumes_anywhere(photos, tmp_path):
    from mottle.files.exemplars import load_exemplars
    from mottle.jobs.learning.run_setup import Request, assemble

    sizes = [
        each.size for options in ({}, {"size": 32}, {"micro": 68}) for each in Request(None, options, []).recipes()
    ]
    assert sizes == [64, 128, 32, 32, 64, 64]
    request = Request(None, {"loss": "ott", "scattered": False}, load_exemplars(photos[:1]), from_scratch=True)
    saved = assemble(request._replace(options=request.options | {"size": 128, "batch": 4}), None, print).to_bytes()
    assert [assemble(request, each, print).trainer.recipe.size for each in (None, saved)] == [
        64,
        128,
    ]


@pytest.mark.parametrize("count", [1, 2])
def test_however_short_a_training_is_its_rule_bakes_in_the_photos_colours(count, photos, tmp_path):
    """On a busy machine, a few seconds are one iteration."""
    rule = mottle.train(photos[:count], tmp_path / "a.safetensors", iterations=1, **TUNED)
    for genome, photo in enumerate(photos[:count]):
        assert np.allclose(mottle.grow(rule, size=32, steps=2000, genome=genome), picture(photo)[..., :3], atol=0.02)


def test_a_few_iterations_with_vgg_improve_on_the_nearest_preset(vgg_weights, distance, tmp_path):
    save_png(photo := tmp_path / "photo.png", wanted := mottle.grow("embers", size=96)[..., ::-1].copy())
    options = {"size": 40, "vgg_weights": vgg_weights, "scattered": False}
    start, tuned = (mottle.train(photo, tmp_path / "a.safetensors", iterations=count, **options) for count in (1, 30))
    before, after = (distance(mottle.grow(rule, size=96, steps=100), wanted) for rule in (start, tuned))
    assert after < 0.85 * before


def test_refining_keeps_a_looks_picture_and_needs_one(photos, tmp_path):
    save_png(photo := tmp_path / "photo.png", mottle.noise("clouds", size=200))
    look = mottle.look(photo, tmp_path / "look.safetensors", pattern="earth:stone", glow=0.5, motion="settle")
    rule = mottle.train([], tmp_path / "a.safetensors", start_from=look, iterations=3, **TUNED)
    assert rule.finishes == look.finishes and rule.info["motion"] == "settle"
    assert np.abs(rule.w1 - look.w1).max() < 0.1
    micro = mottle.look(photo, tmp_path / "look.safetensors", pattern="gravel")
    assert mottle.train([], tmp_path / "c.safetensors", start_from=micro, iterations=1, **TUNED).hidden == 96
    with pytest.raises(MottleError, match="glass does not contain its picture"):
        mottle.train([], tmp_path / "b.safetensors", start_from="glass")
