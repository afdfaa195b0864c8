"""Patterns whose size is in the mesh's units."""

import numpy as np
import pytest

import mottle
from mottle import Ball, Flat, Keyed, Layer, MottleError
from mottle.cli import main
from mottle.files.obj_file import format_obj
from tests import shapes
from tests.helpers import correlation, picture


def wavelength(image):
    """In pixels: one over the mean frequency of its power."""
    grey = image[..., :3].mean(-1)
    power = np.abs(np.fft.fft2((grey - grey.mean()) * np.outer(*map(np.hanning, grey.shape)))) ** 2
    return power.sum() / (power * np.hypot(*np.meshgrid(*map(np.fft.fftfreq, grey.shape[::-1])))).sum()


@pytest.mark.parametrize("look", ["cobbles", "glass"])
def test_a_small_and_a_large_plane_have_features_of_one_size(look, film):
    small, large = (
        film(shapes.moved(shapes.square(), side), look, real_size=2.0, size=128 * side, frames=1)[0] for side in (1, 4)
    )
    assert abs(wavelength(small) / wavelength(large) - 1) < 0.1


def test_it_is_the_width_of_the_exemplar(film):
    real = film(shapes.moved(shapes.square(), 3), "cobbles", real_size=3.0, size=256, frames=1)[0]
    assert abs(wavelength(real) / wavelength(film(Flat(), "cobbles", cells=128**2, size=256, frames=1)[0]) - 1) < 0.1


@pytest.mark.parametrize("detail", ["auto", "off"])
def test_each_layer_has_its_own_size_and_paint_changes_neither(detail, film):
    left = np.array([1.0, 1, 0, 0, 0] * 5)
    options = {"size": 384, "frames": 1, "detail": detail, "motion": "settle"}
    plane = shapes.square(4)
    both = film(plane, [Layer("cobbles", real_size=1.6), Layer("cobbles", left, real_size=0.8)], **options)[0]
    for size, columns in ((0.8, slice(0, 90)), (1.6, slice(220, 384))):
        alone = film(plane, "cobbles", real_size=size, **options)[0]
        assert correlation(both[:, columns], alone[:, columns]) > (0.95 if detail == "off" else 0.75)


def test_sizes_are_kept_and_flow_and_heal(film, tmp_path):
    layers = [Layer("glass", real_size=4.0, flow=0.3), Layer("shells", Ball((0, 0, 0), 0.5), real_size=2.0)]
    options = {"keep": tmp_path / "kept", "frames": 3, "wound": Keyed({3: Ball((1, 1, 0), 0.3)}), "size": 128}
    first, again = (film(shapes.square(across), layers, **options) for across in (1, 5))
    assert correlation(first[1], again[1]) > 0.98 and first[2, 5, -5, 3] == 0


def test_the_command_says_what_it_takes(tmp_path, capsys):
    (tmp_path / "plane.obj").write_bytes(format_obj(shapes.square()))
    words = [
        "bake",
        str(tmp_path / "plane.obj"),
        "--rule=glass",
        "--frames=1",
        "--size=64",
        f"--out={tmp_path / 'out'}",
    ]
    assert main([*words, "--real-size=4"]) == 0
    assert "1,024 cells" in "".join(capsys.readouterr()) and picture(tmp_path / "out/color_0001.png").std() > 0.1


@pytest.mark.parametrize(
    ("surface", "options", "words"),
    [
        (shapes.square(), {"real_size": 1e-4}, "at least 312 times as large"),
        (shapes.square(), {"real_size": 0}, "real_size must be a number"),
        (shapes.square(), {"real_size": 1, "cells": 900}, "give one of them"),
        (Flat(), {"real_size": 1}, "needs a mesh"),
    ],
)
def test_refusals(surface, options, words, tmp_path):
    with pytest.raises(MottleError, match=words):
        mottle.bake(surface, "glass", tmp_path, **options)
