"""The looks to pick from, with thumbnails: presets, rules in the .blend, rules trained here, and noises."""

import functools
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import bpy
import bpy.utils.previews

from mottle.spec.catalog import NOISE, noise_thumbnails, preset_motion, presets

from .. import runtime
from . import stored_rules
from .stored_rules import MARK

_icons: Any = None
_items: dict[tuple[Any, ...], tuple[Any, ...]] = {}
"""Blender keeps no reference to an enum's strings, so every item ever shown stays here."""
_drawing: dict[Path, Future[None]] = {}


class Entry(NamedTuple):
    """`digest` is that of a custom rule."""

    rule: str
    genome: int
    label: str
    about: str
    thumbnail: Path
    digest: str = ""


def _title(name: str) -> str:
    return name.replace("_", " ").replace("-", " ").title()


def _custom(rule: str, name: str, digest: str, genomes: str, about: str) -> list[Entry]:
    return [
        Entry(
            rule,
            index,
            f"{genome} ({name})" if genome else name,
            about,
            runtime.cache_folder("thumbnails") / f"{digest}.{index}.png",
            digest,
        )
        for index, genome in enumerate(genomes.split("\n"))
    ]


@functools.cache
def _presets() -> list[Entry]:
    return [
        Entry(name, index, _title(f"{genome} ({name})" if genome else name), preset.about, preset.thumbnail(index))
        for name, preset in presets().items()
        for index, genome in enumerate(preset.genomes or ("",))
    ]


@functools.cache
def trained() -> list[Entry]:
    """The user's own, which every .blend is offered. Each rule file has a note beside it: its digest and genomes."""
    found = []
    for note in sorted(runtime.user_folder("rules").glob("*.txt")):
        if (path := note.with_suffix(".safetensors")).exists():
            digest, _, genomes = note.read_text("utf-8", "replace").partition("\n")
            found += _custom(str(path), path.stem, digest, genomes, "Trained on this computer")
    return found


def entries() -> list[Entry]:
    stored = [
        entry
        for text in stored_rules.all_stored()
        for entry in _custom(
            text.name,
            text.name.replace(".mottle", ""),
            text[MARK]["digest"],
            text[MARK]["genomes"],
            "Kept in this file",
        )
    ]
    digests = {entry.digest for entry in stored}
    noises = [
        Entry(name, 0, _title(f"{name.removeprefix(NOISE)} (noise)"), "A noise texture", path)
        for name, path in noise_thumbnails().items()
    ]
    return [*_presets(), *stored, *(entry for entry in trained() if entry.digest not in digests), *noises]


def _find(look: Any) -> tuple[int, Entry | None]:
    digest = look.stored[MARK]["digest"] if look.stored and MARK in look.stored else ""
    for index, entry in enumerate(entries()):
        if (entry.digest == digest if digest else entry.rule == look.rule) and entry.genome == look.genome:
            return index, entry
    return -1, None


def index_of(look: Any) -> int:
    return _find(look)[0]


def entry_of(look: Any) -> Entry | None:
    return _find(look)[1]


def pick(look: Any, index: int) -> None:
    entry = entries()[index]
    look.rule = entry.rule
    look.genome = entry.genome


def pick_with_motion(look: Any, index: int) -> None:
    """A motion that the artist has changed from the last look's stays."""
    follows = look.motion == suited_motion(look)
    pick(look, index)
    if follows:
        look.motion = suited_motion(look)


def suited_motion(look: Any) -> str:
    if look.stored and MARK in look.stored:
        return "SETTLE" if look.stored[MARK].get("motion") == "settle" else "LIVE"
    return preset_motion(look.rule, look.genome).upper() if look.rule in presets() else "LIVE"


def items(look: Any, context: Any) -> list[tuple[Any, ...]]:
    listed = [
        (f"{entry.rule}/{entry.genome}" if entry.genome else entry.rule, entry.label, entry.about, icon(entry), index)
        for index, entry in enumerate(entries())
    ]
    return [_items.setdefault(item, item) for item in listed]


def icon(entry: Entry) -> int:
    """A custom rule's is 0 until it has been grown."""
    if bpy.app.background:
        return 0
    if str(entry.thumbnail) not in (_icons or ()) and not entry.thumbnail.exists():
        _draw_later(entry)
        return 0
    return picture_icon(entry.thumbnail)


def picture_icon(path: Path, *, reload: bool = False) -> int:
    global _icons
    _icons = bpy.utils.previews.new() if _icons is None else _icons
    if reload and str(path) in _icons:
        del _icons[str(path)]
    if str(path) not in _icons:
        _icons.load(str(path), str(path), "IMAGE", force_reload=reload)
    return int(_icons[str(path)].icon_id)


@functools.cache
def _painter() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, "mottle-thumbnails")


def _draw_later(entry: Entry) -> None:
    if entry.thumbnail not in _drawing:
        runtime.start()
        text = bpy.data.texts.get(entry.rule)
        rule = functools.partial(stored_rules.parse, text.as_string(), text.name) if text else lambda: entry.rule
        _drawing[entry.thumbnail] = _painter().submit(_draw, rule, entry)
        if not bpy.app.timers.is_registered(_show_drawn):
            bpy.app.timers.register(_show_drawn, first_interval=0.5)


def _draw(rule: Callable[[], Any], entry: Entry) -> None:
    from mottle import grow
    from mottle.files.pictures import save_png

    save_png(entry.thumbnail, grow(rule(), size=96, steps=250, genome=entry.genome))


def _show_drawn() -> float | None:
    runtime.redraw()
    return None if all(each.done() for each in _drawing.values()) else 0.5


def stop() -> None:
    global _icons
    for each in _drawing.values():
        each.cancel()
    _drawing.clear()
    trained.cache_clear()
    if bpy.app.timers.is_registered(_show_drawn):
        bpy.app.timers.unregister(_show_drawn)
    if _icons is not None:
        bpy.utils.previews.remove(_icons)
        _icons = None
