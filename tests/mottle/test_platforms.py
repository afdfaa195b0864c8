"""What differs between systems. `dev.py test --windows --short` runs this file under Wine."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest

import mottle
from mottle import Flat, MottleError
from mottle.jobs.children import child_environment
from mottle.living import memory
from nca_core.base import files, machine
from tests.helpers import contents, picture

TINY = {"size": 16, "frames": 2, "warmup": 4, "backend": "numpy", "detail": "off"}


@pytest.fixture
def viewer(monkeypatch):
    """Opens a file as another program would. Only Windows then refuses to replace it, so elsewhere that is acted."""
    opened = {}
    monkeypatch.setattr(files, "PAUSES", (0.05,) * 6)

    def refusing(call):
        def checked(*paths, **options):
            if any(not opened[str(path)].closed for path in paths if str(path) in opened):
                raise PermissionError(13, "Access is denied")
            return call(*paths, **options)

        return checked

    if sys.platform != "win32":
        monkeypatch.setattr(os, "replace", refusing(os.replace))
        monkeypatch.setattr(os, "unlink", refusing(os.unlink))
    yield lambda path: opened.setdefault(str(path), open(path, "rb"))  # noqa: SIM115
    for file in opened.values():
        file.close()


def test_a_rebake_goes_on_while_a_viewer_has_a_frame_open(viewer, tmp_path):
    (tmp_path / "a" / "mine").mkdir(parents=True)  # So Linux too swaps file by file.
    viewer(mottle.bake(Flat(), "silk", tmp_path / "a", **TINY).path())
    for folder in ("a", "b"):
        mottle.bake(Flat(), "silk", tmp_path / folder, seed=1, **TINY)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert mottle.bake(Flat(), "silk", tmp_path / "a", seed=1, **TINY).written == 0


def test_an_open_file_with_a_second_name_is_waited_for_and_never_written_into(viewer, tmp_path):
    (path := tmp_path / "a").write_bytes(b"old")
    os.link(path, tmp_path / "b")
    file = viewer(path)
    with pytest.raises(MottleError, match="another program has it open"):
        files.write_atomically(path, b"new")
    threading.Timer(0.05, file.close).start()
    files.write_atomically(path, b"new")
    assert contents(tmp_path) == {"a": b"new", "b": b"old"}


def test_a_folder_that_cannot_be_written_is_given_up_at_once(tmp_path, monkeypatch):
    tries = []

    def refuse(*arguments, **options):
        tries.append(arguments)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(MottleError, match="cannot write to the folder"):
        files.prepare_folder(tmp_path)
    assert 1 <= len(tries) <= 2


def test_a_bake_beyond_the_memory_is_refused(monkeypatch, tmp_path):
    assert 2**29 < machine.total_memory() < 2**46
    monkeypatch.setattr(memory, "total_memory", lambda: 2**30)
    with pytest.raises(MottleError, match="GB of memory, out of 1"):
        mottle.bake(Flat(), "silk", tmp_path, size=4096)


def test_a_child_loads_libraries_and_ends_with_its_parent():
    code = "from mottle.jobs.children import *; end_with_parent(); import scipy.spatial, time; print(1, flush=True); time.sleep(99)"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], env=child_environment(), **pipes) as child:
        assert child.stdout.readline().strip() == b"1"
        child.stdin.close()
        assert child.wait(20) == 1


def test_a_batch_in_a_folder_with_any_name_bakes_exr(tmp_path):
    (folder := tmp_path / "é 石 100%").mkdir()
    options = "".join(f"{name} = {value!r}\n" for name, value in TINY.items())
    text = f"[[bake]]\nflat = 'square'\nrule = 'silk'\nformat = 'exr'\nout = 'a\\b'\n{options}"
    (folder / "jobs.toml").write_text(text, "utf-16")
    assert [outcome.status for outcome in mottle.run_batch(folder / "jobs.toml")] == ["done"]
    assert np.ptp(picture(folder / "a" / "b" / "color_0002.exr")[..., 0]) > 0


def test_ffmpeg_is_found_where_homebrew_puts_it(tmp_path, monkeypatch):
    (program := tmp_path / ("ffmpeg.exe" if os.name == "nt" else "ffmpeg")).touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "elsewhere"))
    monkeypatch.setattr(machine, "_MAC_PROGRAMS", (str(tmp_path),))
    assert program.samefile(machine.find_program("ffmpeg"))
