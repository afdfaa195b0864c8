"""Whatever an option is given, the answer is a result or a MottleError."""

import dataclasses
import inspect

import numpy as np
import pytest

import mottle
from mottle import Flat, Keyed, Layer, MottleError
from mottle.jobs import batch_worker
from mottle.jobs.job_file import JobSpec
from mottle.spec.settings import Settings
from nca_core import Automaton, Graph
from nca_core.base.options import field_names
from nca_core.training.recipe import Recipe
from tests.helpers import contents, picture

TINY = {"size": 8, "frames": 2, "warmup": 1, "backend": "numpy"}
KEYED = Keyed({1: 1, 2: 1})
WRONG = [{"1": 1}, {"a": 1}, [], [[1], [2, 3]], ["x"], "x", "", 1.5, -1, True, float("nan")]


@pytest.mark.parametrize("name", sorted(set(field_names(Settings)) - {"steps_per_frame", "wound", "flow"}))
def test_an_option_that_cannot_be_keyed_says_so(name, tmp_path):
    with pytest.raises(MottleError, match=f"{name} cannot change from frame to frame"):
        mottle.bake(Flat(), "lava", tmp_path, **TINY | {name: KEYED})


def keywords(function):
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.kind == each.KEYWORD_ONLY and each.name != "progress"]


def test_nothing_else_takes_keyed_values(tmp_path):
    calls = [(Layer, {"rule": "lava"}, ["rule", "genome", "softness", "contrast", "invert"])]
    calls += [(Flat, {}, field_names(Flat)), (Recipe, {}, field_names(Recipe))]
    calls += [(mottle.grow, {"rule": "lava"}, ["rule", *keywords(mottle.grow)])]
    calls += [(mottle.noise, {"texture": "clouds"}, ["texture", *keywords(mottle.noise)])]
    calls += [(mottle.print_strip, {"rule": "lava", "out": tmp_path / "a.png"}, keywords(mottle.print_strip))]
    calls += [(mottle.bake, {"mesh": Flat(), "rule": "lava", "out": tmp_path}, ["mesh", "rule", "out", "only"])]
    for call, given, names in calls:
        for name in names:
            with pytest.raises(MottleError):
                call(**given | {name: KEYED})


@pytest.mark.parametrize("name", [*field_names(Settings), "flat", "height", "mesh", "rule", "layers", "range", "only"])
def test_no_value_in_a_job_file_is_a_crash(name, tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 0 1\nf 1/1 2/2 3/3\n")
    refused = 0
    for surface in ({"flat": "square"}, {"mesh": "a.obj", "cells": 50}):
        for value in WRONG:
            options = {"rule": "lava", "out": "out", **TINY, **surface, name: value}
            try:
                batch_worker.run(JobSpec("job", "bake", options, str(tmp_path)), [])
            except MottleError:
                refused += 1
    assert refused


@pytest.mark.parametrize("name", [*keywords(mottle.train), "exemplars", "progress"])
def test_no_value_in_a_training_job_is_a_crash(name, tmp_path):
    """The name of `out` is wrong too, so that none of them trains."""
    for value in WRONG:
        options = {"exemplars": "noise:clouds", "out": "out.txt", name: value}
        with pytest.raises(MottleError):
            batch_worker.run(JobSpec("job", "train", options, str(tmp_path)), [])


@pytest.mark.parametrize("text", ["2-3", " 2 - 3 ", [2, 3]])
def test_a_jobs_range_is_written_as_on_the_command_line_or_as_a_pair(text, tmp_path):
    options = {"rule": "glass", "flat": "square", "out": ".", **TINY, "frames": 4, "range": text}
    batch_worker.run(JobSpec("job", "bake", options, str(tmp_path)), [])
    assert sorted(contents(tmp_path)) == ["color_0002.png", "color_0003.png"]


def test_a_graft_takes_a_donor_of_the_same_rule_alone():
    graph = Graph.square(8)
    lava = mottle.load_rule("lava")
    host = Automaton(lava, graph)
    with pytest.raises(MottleError, match="same rule"):
        host.graft(Automaton(mottle.load_rule("cobbles"), graph), [0])
    donor = Automaton(dataclasses.replace(lava, name="a copy"), graph)
    donor.step(5)
    host.graft(donor, np.arange(64))
    assert np.array_equal(host.state, donor.state)


@pytest.mark.parametrize("name", ["clouds", "islands", "neurons", "combined3"])
def test_a_noise_prints_without_a_seam_or_a_repeat(name, tmp_path):
    mottle.print_strip(f"noise:{name}", tmp_path / "strip.png", width=96, length=1300)
    strip = picture(tmp_path / "strip.png")[..., :3]
    steps = np.abs(np.diff(strip, axis=0)).mean((1, 2))
    assert strip.shape == (1300, 96, 3)
    assert name != "islands" or set(np.unique(strip)) == {0, 1}
    assert steps[255::256].mean() < 2 * steps.mean()
    assert np.abs(strip[:, 0] - strip[:, -1]).mean() < 2 * np.abs(np.diff(strip, axis=1)).mean()
    assert all(np.abs(strip[shift:] - strip[:-shift]).mean() > 0.3 * strip.std((0, 1)).mean() for shift in (256, 512))
