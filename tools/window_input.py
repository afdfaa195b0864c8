"""Real mouse and keyboard input to a Blender window, through xdotool. Each action yields the seconds to wait."""

import subprocess
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any

import bpy

Steps = Iterator[float]

WINDOW = bpy.context.window_manager.windows[0]
ROW_PIXELS = 14
"""Less than the height of any button."""


def viewport(kind: str = "WINDOW") -> dict[str, Any]:
    area = next(area for area in WINDOW.screen.areas if area.type == "VIEW_3D")
    return {"window": WINDOW, "area": area, "region": next(region for region in area.regions if region.type == kind)}


def send(*words: object, wait: float = 0.25) -> Steps:
    subprocess.run(["xdotool", *map(str, words)], check=True)
    yield wait


def point(kind: str, x: float, y: float, wait: float = 0.25) -> Steps:
    """To pixels from a region's top left corner."""
    region = viewport(kind)["region"]
    top = WINDOW.height - region.y - region.height
    yield from send("mousemove", round(region.x + x), round(top + y), wait=wait)


def click(kind: str, x: float, y: float, wait: float = 1.0) -> Steps:
    yield from point(kind, x + 2, y)
    yield from point(kind, x, y)
    yield from send("click", 1, wait=wait)


def drag(start: tuple[int, int], end: tuple[int, int]) -> Steps:
    yield from point("WINDOW", *start)
    yield from send("mousedown", 1)
    for tenth in range(11):
        yield from point("WINDOW", *(a + (b - a) * tenth / 10 for a, b in zip(start, end, strict=True)))
    yield from send("mouseup", 1)


def under_pointer() -> str:
    """The operator or property of the sidebar's button that the pointer is on."""
    with bpy.context.temp_override(**viewport("UI")):
        for copy in (bpy.ops.ui.copy_python_command_button, bpy.ops.ui.copy_data_path_button):
            if copy.poll():
                copy()
                return str(bpy.context.window_manager.clipboard)
    return ""


def find(name: str, x: int = 130, start: int = 20) -> Generator[float, None, int]:
    """How far down the sidebar a button is, by pointing at each row in turn."""
    for y in range(start, viewport("UI")["region"].height, ROW_PIXELS):
        yield from point("UI", x, y, wait=0.08)
        yield 0.02
        if name in under_pointer():
            return y
    raise AssertionError(f"the sidebar has no button for {name}")


def press(name: str, x: int = 130, wait: float = 1.0) -> Steps:
    yield from click("UI", x, (yield from find(name, x)), wait)


def until(done: Callable[[], object], what: str) -> Steps:
    end = time.monotonic() + 180
    while not done():
        assert time.monotonic() < end, f"timed out waiting for {what}"
        yield 0.05
