"""Giving a rule detail, glow and metal, and keeping them in its file."""

import dataclasses
import io
import zlib

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

import mottle
from mottle import Flat, MottleError
from mottle.cli import main
from mottle.files.detail_pictures import decode_detail
from mottle.spec.catalog import preset_maps
from nca_core.formats.rule_file import FORMAT, pack, rule_from_bytes, rule_to_bytes, unpack
from nca_core.model.rule import bare, shown_maps
from tests.helpers import ROOT, picture

SMALL = {"size": 128, "cells": 1024, "frames": 1, "warmup": 100}


def photo(path, side=256):
    noise = gaussian_filter(np.random.default_rng(0).random((256, 256)), 3, mode="wrap")
    grey = Image.fromarray(np.uint8(255 * (noise - noise.min()) / np.ptp(noise)))
    grey.resize((side, side)).convert("RGB").save(path)
    return path


def maps_of(rule, folder, **options):
    baked = mottle.bake(Flat(), rule, folder / "out", **SMALL | options)
    return {name: picture(baked.path(1, name))[..., :3] for name in baked.maps}


def test_the_command_adds_detail_and_says_that_the_file_has_the_picture(tmp_path, capsys):
    assert main(["detail", "glass", str(photo(tmp_path / "phöto.png")), "--out", str(tmp_path / "a.safetensors")]) == 0
    assert "contains your picture" in "".join(capsys.readouterr())
    rule = mottle.load_rule(tmp_path / "a.safetensors")
    assert rule_to_bytes(bare(rule)) == rule_to_bytes(mottle.load_rule("glass"))
    assert (
        np.abs(decode_detail(rule.finishes[0].detail)["color"] - picture(tmp_path / "phöto.png")[..., :3]).max() < 0.03
    )


def test_a_job_file_adds_detail_to_one_genome(tmp_path):
    photo(tmp_path / "a.png")
    job = "[[detail]]\nrule = 'creature'\nexemplars = ['a.png']\ngenome = 'giraffe'\nout = 'b.safetensors'"
    (tmp_path / "jobs.toml").write_text(job)
    assert main(["batch", str(tmp_path / "jobs.toml")]) == 0
    finishes = mottle.load_rule(tmp_path / "b.safetensors").finishes
    assert [bool(finish.detail) for finish in finishes] == [False, True, False, True]


def test_training_keeps_detail_unless_told_not_to(small_vgg, tmp_path):
    words = ["train", str(photo(tmp_path / "a.png")), "--iterations=1", "--size=32", f"--vgg-weights={small_vgg}"]
    for name, more, has_detail in (("with", [], True), ("without", ["--no-detail"], False)):
        assert main([*words, *more, f"--out={tmp_path / name}.safetensors"]) == 0
        assert bool(mottle.load_rule(tmp_path / f"{name}.safetensors").finishes) == has_detail


def test_a_photo_gets_a_relief_whose_normals_follow_its_height(tmp_path):
    source = photo(tmp_path / "a.png")
    maps = maps_of(mottle.detail("glass", source, tmp_path / "a.safetensors"), tmp_path)
    assert list(maps) == ["color", "height", "roughness", "normal"]
    downwards, rightwards = np.gradient(maps["height"][..., 0])
    for slope, lean in ((-rightwards, maps["normal"][..., 0]), (downwards, maps["normal"][..., 1])):
        assert np.corrcoef(slope.ravel(), lean.ravel())[0, 1] > 0.6
    assert list(maps_of(mottle.detail("glass", source, tmp_path / "b.safetensors", relief=False), tmp_path)) == [
        "color"
    ]


def test_an_exemplars_emission_and_metallic_reach_the_files(tmp_path):
    (material := tmp_path / "material").mkdir()
    for name in ("color", "emissive", "metalness"):
        photo(material / f"rock_{name}.png")
    maps = maps_of(mottle.detail("glass", material, tmp_path / "a.safetensors"), tmp_path)
    assert np.abs(maps["metallic"] - maps["color"]).mean() < 0.02
    assert np.corrcoef(maps["emission"].ravel(), maps["color"].ravel())[0, 1] > 0.9


@pytest.mark.parametrize("rule", ["glass", "opal", "noise:binary"])
def test_any_look_takes_a_glow_and_a_metal(rule, tmp_path):
    maps = maps_of(rule, tmp_path, glow=0.5, metallic=0.25)
    brightness = maps["color"].max(2)
    assert np.allclose(maps["metallic"], 0.25, atol=0.005)
    assert np.median(maps["emission"][brightness < 0.35]) < 0.01
    assert np.abs(maps["emission"] - maps["color"])[brightness > 0.85].mean() < 0.05


def test_lava_and_embers_glow_and_gold_is_metal(tmp_path):
    for rule in ("lava", "embers"):
        assert maps_of(rule, tmp_path)["emission"].max() > 0.6
    assert maps_of("gold", tmp_path)["metallic"].min() == 1


def test_the_catalogue_lists_the_maps_that_presets_show():
    for name in mottle.presets():
        assert preset_maps(name, detail=True) == shown_maps(mottle.load_rule(name))


def test_a_huge_exemplar_is_shrunk_and_a_tiny_one_refused(tmp_path):
    rule = mottle.detail("glass", photo(tmp_path / "a.jpg", 5000), tmp_path / "a.safetensors")
    assert len(decode_detail(rule.finishes[0].detail)["color"]) <= 2048
    with pytest.raises(MottleError, match=r"b\.png is no larger than its cells"):
        mottle.detail("glass", photo(tmp_path / "b.png", 128), tmp_path / "b.safetensors")
    assert not (tmp_path / "b.safetensors").exists()


def oversized():
    Image.new("L", (4000, 16)).save(buffer := io.BytesIO(), "JPEG")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: b"no", "damaged"),
        (lambda data: oversized(), "too large"),
    ],
)
def test_a_spoiled_picture_is_refused_by_name(spoil, cause):
    tensors, header = unpack(rule_to_bytes(mottle.load_rule("gold")), FORMAT, 2, "", "")
    data = spoil(tensors["detail.0.normal"].tobytes())
    tensors["detail.0.normal"] = np.frombuffer(data, np.uint8)
    if cause == "too large":
        header["finishes"][0]["detail"]["crc32"]["normal"] = zlib.crc32(data)
    with pytest.raises(MottleError, match=rf"mine\.safetensors.* normal picture .* {cause}"):
        rule_from_bytes(pack(tensors, FORMAT, 2, header), "mine.safetensors")


def test_a_rule_without_finishes_is_still_written_as_version_1():
    assert unpack(rule_to_bytes(dataclasses.replace(mottle.load_rule("lava"), finishes=())), FORMAT, 1, "", "")


def test_the_released_rule_file_of_version_2_opens_whole(tmp_path):
    path = ROOT / "tests/released/0.2.0/detailed.safetensors"
    rule = mottle.load_rule(path)
    (finish,) = rule.finishes
    assert (finish.glow, finish.metallic, finish.detail.cells, finish.detail.wraps) == (0.5, 0.25, (128, 128), True)
    assert np.abs(decode_detail(finish.detail)["color"] - picture(photo(tmp_path / "a.png"))[..., :3]).max() < 0.03
    assert list(maps_of(rule, tmp_path)) == ["color", "height", "roughness", "normal", "emission", "metallic"]
