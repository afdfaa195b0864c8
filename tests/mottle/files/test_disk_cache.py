import os
import subprocess
import sys

import numpy as np
import pytest

import mottle
from mottle import MottleError
from mottle.files.disk_cache import cached
from mottle.living import laying_out
from mottle.spec import reuse
from tests.helpers import contents, environment
from tests.shapes import moved, sphere


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MOTTLE_CACHE", str(tmp_path / "cache é"))
    return tmp_path / "cache é"


def fetch(key, made, size=1000):
    def make():
        made.append(key)
        return {"a": np.arange(size, dtype=np.float32), "b": np.ones((3, 5), np.int16), "none": np.zeros((0, 2))}

    found = cached(key, make)
    assert np.array_equal(found["a"], np.arange(size)) and found["b"].shape == (3, 5) and found["b"].dtype == np.int16


def test_damage_of_any_kind_only_costs_time(folder):
    made = []
    fetch("other", made)
    (other,) = folder.iterdir()
    fetch("a", made)
    (path,) = set(folder.iterdir()) - {other}
    whole = path.read_bytes()
    flips = [whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in (0, 13, 17, 40, 2000, len(whole) - 1)]
    for damaged in (b"", whole[:10], whole[:-1], whole + b"\0", bytes(len(whole)), other.read_bytes(), *flips):
        path.write_bytes(damaged)
        made.clear()
        fetch("a", made)
        fetch("a", made)
        assert made == ["a"]


def test_it_stays_under_its_cap_and_drops_only_its_own_least_used(folder, monkeypatch):
    monkeypatch.setenv("MOTTLE_CACHE_MB", "1")
    folder.mkdir()
    (folder / "mine.txt").write_bytes(bytes(2**21))
    made = []
    for key in "abcad":
        for path in folder.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 10))
        fetch(key, made, 75_000)
    assert sum(path.stat().st_size for path in folder.glob("mottle*")) <= 2**20 and (folder / "mine.txt").exists()
    for key in "adcb":
        fetch(key, made, 75_000)
    assert made == list("abcdb")


def test_it_can_be_off_or_unwritable(folder, monkeypatch):
    made = []
    monkeypatch.setenv("MOTTLE_CACHE_MB", "0")
    fetch("a", made)
    assert not folder.exists()
    monkeypatch.delenv("MOTTLE_CACHE_MB")
    folder.write_text("a file in its way")
    fetch("a", made)
    assert made == ["a", "a"]
    monkeypatch.setenv("MOTTLE_CACHE_MB", "lots")
    with pytest.raises(MottleError, match="MOTTLE_CACHE_MB"):
        fetch("a", made)


def test_two_processes_fill_and_trim_it_at_once(folder):
    script = """
import numpy as np
from mottle.files.disk_cache import cached
for turn in range(150):
    assert (cached(str(turn % 5), lambda: {"a": np.full(40_000, turn % 5.0)})["a"] == turn % 5).all()
"""
    both = [subprocess.Popen([sys.executable, "-c", script], env=environment(MOTTLE_CACHE_MB=1)) for _ in range(2)]
    assert [each.wait() for each in both] == [0, 0]


def test_a_later_bake_lays_out_nothing_and_gives_the_same_bytes(folder, tmp_path, monkeypatch):
    scattered = []
    scatter = laying_out.scatter_cells
    monkeypatch.setattr(laying_out, "scatter_cells", lambda *given: scattered.append(given) or scatter(*given))

    def bake(name, mesh=sphere(2), **options):  # noqa: B008
        reuse.forget()
        mottle.bake(mesh, "lava", tmp_path / name, cells=10_000, size=128, frames=2, warmup=10, flow=0.2, **options)
        return contents(tmp_path / name)

    first = bake("first")
    assert bake("second") == first and len(scattered) == 1
    assert bake("turned", angle=30) != first and bake("edited", moved(sphere(2), (1, 1, 2))) != first
    assert len(scattered) == 3
