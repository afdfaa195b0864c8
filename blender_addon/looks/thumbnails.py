"""Pictures as icons. Those of custom looks are grown on another thread, the first time that they are shown."""

import functools
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy
import bpy.utils.previews

from .. import runtime

if TYPE_CHECKING:
    from nca_core import Rule

Reader = Callable[[], "Rule"]
"""It runs on the other thread, so it holds nothing of Blender's."""
SIDE = 128

_icons: Any = None
_drawing: dict[Path, Future[None]] = {}


def icon(path: Path, reader: Callable[[], Reader], genome: int = 0) -> int:
    """0 until the picture exists."""
    if bpy.app.background:
        return 0
    if str(path) in (_icons or ()) or path.exists():
        return picture_icon(path)
    if path not in _drawing:
        runtime.start()
        _drawing[path] = _painter().submit(draw, path, reader(), genome)
        if not bpy.app.timers.is_registered(_show_drawn):
            bpy.app.timers.register(_show_drawn, first_interval=0.5)
    return 0


def picture_icon(path: Path, *, reload: bool = False) -> int:
    global _icons
    _icons = bpy.utils.previews.new() if _icons is None else _icons
    if reload and str(path) in _icons:
        del _icons[str(path)]
    if str(path) not in _icons:
        _icons.load(str(path), str(path), "IMAGE", force_reload=reload)
    return int(_icons[str(path)].icon_id)


def draw(path: Path, read: Reader, genome: int) -> None:
    from mottle.files.pictures import save_png
    from mottle.jobs.learning.instant import swatch

    save_png(path, swatch(read(), genome, SIDE))


@functools.cache
def _painter() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, "mottle-thumbnails")


def _show_drawn() -> float | None:
    runtime.redraw()
    return None if all(each.done() for each in _drawing.values()) else 0.5


def stop() -> None:
    global _icons
    for each in _drawing.values():
        each.cancel()
    _drawing.clear()
    if bpy.app.timers.is_registered(_show_drawn):
        bpy.app.timers.unregister(_show_drawn)
    if _icons is not None:
        bpy.utils.previews.remove(_icons)
        _icons = None
