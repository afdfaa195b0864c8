"""However one of our files is damaged, it is read or refused with a message."""

import contextlib
import json
import random

import pytest

import mottle
from mottle import Flat, MottleError
from mottle.files.kept_file import kept_from_bytes
from mottle.jobs import batch_worker
from mottle.jobs.job_file import read_jobs
from nca_core.formats.rule_file import rule_from_bytes, rule_to_bytes
from tests.helpers import ROOT, random_rule
from tests.mottle.files.test_as_people_have_them import PLY, SQUARE, STL

PIECES = [b"\0", b"\xff", b"\n", b"-", b"[", b"{", b'"', b"/", b",", b"nan", b"1e999", b"9" * 30, b"9" * 5000]
WRONG = [None, True, -1, 0.5, 10**30, float("nan"), float("inf"), "", "x", [], [None], [[1]], {}, {"a": 1}]
JOB = b"version = 1\n[defaults]\nsize = 8\nframes = 1\n[[bake]]\nflat = 'square'\nrule = 'silk'\nout = 'out'\nwarmup = 2\n"
JOB += b"layers = [{rule = 'noise:clouds', mask = 0.5, strength = {1 = 0, 2 = 1}}]\n"
KEPT = (ROOT / "tests/released/0.3.0/kept.safetensors").read_bytes()


def damaged(data, count, span=None):
    """Cut short, cut into, added to or overwritten, within the first `span` bytes."""
    chance = random.Random(0)
    for _ in range(count):
        at = chance.randrange(span or len(data))
        piece = chance.choice([*PIECES, bytes([chance.randrange(256)])])
        ends = b"", data[at + chance.randrange(1, 9) :], piece + data[at:], piece + data[at + len(piece) :]
        yield data[:at] + chance.choice(ends)


def with_wrong_values(value):
    """Copies of some JSON, with each part of it in turn missing or of a wrong kind."""
    yield from WRONG
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        without = value.copy()
        del without[key]
        yield without
        for wrong in with_wrong_values(value[key]):
            changed = value.copy()
            changed[key] = wrong
            yield changed


def with_wrong_headers(data):
    end = 8 + int.from_bytes(data[:8], "little")
    outer = json.loads(data[8:end])
    texts = map(json.dumps, with_wrong_values(json.loads(outer["__metadata__"]["mottle"])))
    for text in (*texts, "[" * 100_000):
        head = json.dumps(outer | {"__metadata__": {"mottle": text}}).encode()
        yield len(head).to_bytes(8, "little") + head + data[end:]


def refusals(files, use):
    count = 0
    for data in files:
        try:
            use(data)
        except MottleError:
            count += 1
    return count


@pytest.mark.parametrize(("suffix", "text"), [("obj", SQUARE), ("ply", PLY), ("stl", STL)], ids=["obj", "ply", "stl"])
def test_meshes(suffix, text, tmp_path):
    def load(data):
        (tmp_path / f"a.{suffix}").write_bytes(data)
        mottle.load_mesh(tmp_path / f"a.{suffix}")

    assert refusals(damaged(text.encode(), 200), load) > 50


def test_job_files(tmp_path, monkeypatch):
    """A damaged number may ask for hours of work, so each bake is stopped as it begins."""

    class Begun(Exception):
        pass

    def stop(progress):
        raise Begun

    def run(data):
        (tmp_path / "jobs.toml").write_bytes(data)
        for job in read_jobs(tmp_path / "jobs.toml"):
            with contextlib.suppress(Begun):
                batch_worker.run(job, [])

    monkeypatch.setattr(
        batch_worker, "bake", lambda *given, **options: mottle.bake(*given, **options | {"progress": stop})
    )
    assert refusals([JOB], run) == 0
    assert refusals(damaged(JOB, 400), run) > 300


@pytest.mark.parametrize("depth", [100, 100_000])
@pytest.mark.parametrize(
    "parts", [("a = ", "[", "]"), ("a = ", "{a = ", "}"), ("a", ".a", "")], ids=["lists", "tables", "keys"]
)
def test_a_deeply_nested_job_file_is_refused(parts, depth, tmp_path):
    start, opening, closing = parts
    (tmp_path / "jobs.toml").write_text(
        f"[[bake]]\n{start}{opening * depth}{1 if closing else ' = 1'}{closing * depth}\n"
    )
    with pytest.raises(MottleError, match="nested over 32 deep"):
        read_jobs(tmp_path / "jobs.toml")


def test_rule_files():
    def grow(data):
        mottle.grow(rule_from_bytes(data, "rule"), size=8, steps=1, backend="numpy")

    small = rule_to_bytes(random_rule(6, 4, genomes=("a", "b")))
    assert refusals([*damaged(small, 300), *with_wrong_headers(small)], grow) > 300
    detailed = (ROOT / "mottle/presets/lava.safetensors").read_bytes()
    assert refusals(with_wrong_headers(detailed), lambda data: rule_from_bytes(data, "rule")) > 100


def test_a_damaged_kept_pattern_is_refused():
    files = [data for data in damaged(KEPT, 300) if data != KEPT]
    assert refusals(files, lambda data: kept_from_bytes(data, "kept")) == len(files)


def test_a_kept_patterns_header(tmp_path):
    options = {"size": 8, "frames": 1, "warmup": 2, "backend": "numpy", "detail": "off", "keep": tmp_path / "kept"}
    mottle.bake(Flat(), "silk", tmp_path / "out", **options)
    whole = (tmp_path / "kept").read_bytes()

    def bake(data):
        (tmp_path / "kept").write_bytes(data)
        mottle.bake(Flat(), "silk", tmp_path / "out", **options)

    assert refusals([*damaged(whole, 100, span=600), *with_wrong_headers(whole)], bake) > 100


@pytest.mark.parametrize(("page", "word"), [("cp1251", "камень"), ("gbk", "岩石纹理"), ("cp932", "こけ")], ids=range(3))
def test_a_job_files_code_page_is_not_guessed_wrongly(page, word, tmp_path):
    path = tmp_path / "jobs.toml"
    for encoding, name in (("utf-8", word), ("utf-16", word), ("cp1252", "Größe")):
        path.write_bytes(f"[[bake]]\nout = '{name}'".encode(encoding))
        assert read_jobs(path)[0].name == name
    path.write_bytes(f"[[bake]]\nout = '{word}'".encode(page))
    with pytest.raises(MottleError, match="line 2: save it as UTF-8"):
        read_jobs(path)
