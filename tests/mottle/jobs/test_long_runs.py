"""Resuming, splitting, and leaving other people's files alone."""

import os
import random
import signal
import subprocess
import sys
import time

import pytest

import mottle
from mottle import Ball, Flat, Keyed, Layer, MottleError
from mottle.living.laying_out import lay_out
from mottle.spec.settings import Settings
from tests import shapes
from tests.helpers import contents, environment, python

SMALL = {"size": 32, "cells": 600, "frames": 8, "warmup": 20, "maps": "color"}
KILLER = """
import os, random, signal, sys, time
import mottle
from tests import shapes

def bake(out):
    looks, options = "lava", {"frames": 200}
    if sys.argv[3] == "directed":
        looks = [mottle.Layer("cobbles", motion="settle"), mottle.Layer("glass", mottle.Ball((0, 0, 1), 1), motion="settle", flow=mottle.Keyed({20: 0.5, 21: 0}))]
        options = {"frames": 200, "keep": out + ".kept", "maps": "color"}
    mottle.bake(shapes.sphere(1), looks, out, size=48, cells=500, warmup=10, steps_per_frame=1.5, **options)

bake(sys.argv[1])
chance, count = random.Random(0), lambda: len([name for name in os.listdir(sys.argv[2]) if name.endswith(".png")])
os.mkdir(sys.argv[2])
for _ in range(20):
    before = count()
    if not (child := os.fork()):
        bake(sys.argv[2])
        os._exit(0)
    while count() == before and chance.random() > 0.002:
        time.sleep(0.001)
    time.sleep(chance.random() * 0.004)
    os.kill(child, signal.SIGKILL)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
assert 0 < count() < 200
bake(sys.argv[2])
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("motion", ["live", "directed"])
def test_twenty_kills_then_resume_gives_the_same_bytes(motion, tmp_path):
    python("-c", KILLER, tmp_path / "whole", tmp_path / "killed", motion)
    assert contents(tmp_path / "killed") == contents(tmp_path / "whole")


@pytest.mark.parametrize(
    ("rule", "options"),
    [
        ("lava", {"steps_per_frame": 0.7}),
        ("lava", {"loop": True}),
        ("lava", {"flow": Keyed({1: 0, 8: 0.6}), "flow_direction": "u"}),
        ("lava", {"flow": 0.4, "loop": True, "keep": "kept"}),
        ("cobbles", {"motion": "settle", "wound": Keyed({2: Ball((0, 0, 0), 0.4), 3: None}), "steps_per_frame": 90}),
        (["cobbles", Layer("glass", spot=Ball((0, 0, 0), 0.2), cancel_drift=True)], {"keep": "kept"}),
        ([Layer("lava"), Layer("cobbles", "noise:islands", strength=Keyed({1: 0, 8: 1}))], {"wound": 1.0}),
    ],
)
def test_a_range_alone_equals_those_frames_of_the_whole(rule, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mottle.bake(shapes.square(), rule, tmp_path / "whole", **SMALL, **options)
    if "keep" in options:
        os.remove(options["keep"])
    for part in (range(6, 9), range(1, 3), range(3, 6)):
        assert mottle.bake(shapes.square(), rule, tmp_path / "split", only=part, **SMALL, **options).written == len(
            part
        )
    assert contents(tmp_path / "split") == contents(tmp_path / "whole")


def test_changed_settings_never_mix_with_old_frames(tmp_path):
    mottle.bake(Flat(), "lava", tmp_path / "a", **SMALL)
    (tmp_path / "a" / "notes.txt").write_text("mine")
    for folder in "ab":
        mottle.bake(Flat(), "lava", tmp_path / folder, **SMALL | {"seed": 1, "frames": 3})
    assert contents(tmp_path / "a") == contents(tmp_path / "b") | {"notes.txt": b"mine"}


@pytest.mark.parametrize("baked_before", [False, True])
def test_files_that_are_not_ours_are_never_overwritten(baked_before, tmp_path):
    if baked_before:
        mottle.bake(Flat(), "lava", tmp_path, **SMALL)
    (tmp_path / "color_0002.png").write_bytes(b"mine")
    before = contents(tmp_path)
    with pytest.raises(MottleError, match="color_0002.png was not written by Mottle"):
        mottle.bake(Flat(), "cobbles", tmp_path, **SMALL)
    assert contents(tmp_path) == before


def test_a_resumed_bake_stays_on_its_backend(tmp_path):
    mottle.bake(Flat(), "lava", tmp_path, only=range(1, 3), backend="numpy", **SMALL)
    resumed = mottle.bake(Flat(), "lava", tmp_path, **SMALL)
    assert (resumed.backend.name, resumed.written) == ("numpy", 6)


@pytest.mark.skipif(os.name != "posix", reason="needs a file size limit")
def test_a_disk_that_takes_no_more_is_a_clear_error(tmp_path):
    script = "import resource as r, sys, mottle.cli as c; sys.dont_write_bytecode = True; r.setrlimit(r.RLIMIT_FSIZE, (999, 999)); sys.exit(c.main(sys.argv[1:]))"
    done = python(
        "-c",
        script,
        "tile",
        "--rule=lava",
        "--size=48",
        "--backend=numpy",
        "--warmup=30",
        "--out",
        tmp_path,
        check=False,
    )
    assert (
        done.returncode == 1
        and done.stderr.count("\n") == 1
        and "cannot write" in done.stderr
        and not contents(tmp_path)
    )


@pytest.mark.parametrize("options", [{"size": 10**6}, {"cells": 10**10}, {"frames": 10**8}, {"size": 1.5}, {"sise": 8}])
def test_limits_are_checked_before_any_work(options, tmp_path):
    with pytest.raises(MottleError, match=next(iter(options))):
        mottle.bake(shapes.square(), "lava", tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


JOBS = """[defaults]
rule = "lava"
flat = "square"
size = 24
frames = {frames}
warmup = 5
maps = "color"
"""


def test_a_batch_tells_the_truth_and_skips_what_is_done(tmp_path, capsys):
    from mottle.cli import main

    text = JOBS.format(frames=2) + "[[bake]]\nout = 'bad'\nrule = 'missing.safetensors'\n[[bake]]\nout = 'büro\\one'\n"
    (tmp_path / "jobs.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    for summary in ("1 done, 0 skipped, 1 failed", "0 done, 1 skipped, 1 failed"):
        assert main(["batch", str(tmp_path / "jobs.toml")]) == 1
        assert summary in (said := capsys.readouterr().out) and "missing.safetensors" in said
    assert len(contents(tmp_path / "büro" / "one")) == 2


def test_a_batch_on_dask_survives_a_killed_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "jobs.toml").write_text(JOBS.format(frames=1500) + "[[bake]]\nout = 'a'\n[[bake]]\nout = 'b'\n")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", processes=True, dashboard_address=None) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
            "--host=127.0.0.1",
        ]
        workers = [subprocess.Popen(command, env=environment(), stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=90)
            command = [
                sys.executable,
                "-m",
                "mottle",
                "batch",
                tmp_path / "jobs.toml",
                "--scheduler",
                cluster.scheduler_address,
            ]
            batch = subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, text=True)
            while batch.poll() is None and not any(tmp_path.glob("*/color_0001.png")):
                time.sleep(0.01)
            assert not any(tmp_path.glob("*/color_1500.png"))
            random.Random(0).choice(workers).send_signal(signal.SIGKILL)
            assert "2 done, 0 skipped, 0 failed" in batch.communicate(timeout=180)[0]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert len(contents(tmp_path / "a")) == 1500 and contents(tmp_path / "a") == contents(tmp_path / "b")


def test_cells_are_reused_when_only_look_paint_or_frames_change():
    first, _ = lay_out(shapes.square(), Settings(cells=300))
    assert lay_out(shapes.square(), Settings(cells=300, frames=7, seed=2, wound=1.0))[0] is first
    assert lay_out(shapes.square(), Settings(cells=301))[0] is not first
