"""Drive the artist's workflow in a real Blender window, with the extension installed, and take screenshots.

    xvfb-run -s "-screen 0 1400x1000x24" blender -p 0 0 1400 1000 --python tools/window_check.py -- FOLDER

It needs xdotool. Clicks, the brush stroke and Esc are real input events. It exits 1 if a check fails.
"""

import contextlib
import importlib
import os
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

import bpy
import numpy as np
from PIL import ImageGrab

OUT = Path(sys.argv[-1]).absolute()
ADDON = next(name for name in bpy.context.preferences.addons.keys() if name.endswith(".mottle"))  # noqa: SIM118
preview, base = (importlib.import_module(f"{ADDON}.{name}") for name in ("preview", "operators.base"))
WINDOW = bpy.context.window_manager.windows[0]
Steps = Iterator[float]


def viewport(kind: str = "WINDOW") -> dict[str, object]:
    area = next(area for area in WINDOW.screen.areas if area.type == "VIEW_3D")
    return {"window": WINDOW, "area": area, "region": next(region for region in area.regions if region.type == kind)}


def send(*words: object) -> Steps:
    subprocess.run(["xdotool", *map(str, words)], check=True)
    yield 0.25


def point(kind: str, x: float, y: float) -> Steps:
    """To pixels from a region's top left corner."""
    region = viewport(kind)["region"]
    yield from send("mousemove", round(region.x + x), round(WINDOW.height - region.y - region.height + y))


def click(kind: str, x: float, y: float) -> Steps:
    yield from point(kind, x + 2, y)
    yield from point(kind, x, y)
    yield from send("click", 1)
    yield 1.0


def until(done: Callable[[], object], what: str) -> Steps:
    end = time.monotonic() + 180
    while not done():
        assert time.monotonic() < end, f"timed out waiting for {what}"
        yield 0.1


def grown(steps: int) -> Steps:
    yield from until(lambda: preview.session and preview.session.picture, "the preview")
    target = max(automaton.steps for automaton in preview.session.live.growth.automata) + steps
    yield from until(lambda: any(each.steps > target for each in preview.session.live.growth.automata), "growth")


def shoot(name: str) -> Steps:
    yield 1.0
    ImageGrab.grab().save(OUT / f"{name}.png")


def ensure_brush() -> Steps:
    """Debian's Blender comes without brushes."""
    if bpy.context.scene.tool_settings.weight_paint.brush is None:
        bpy.data.brushes.new("Paint", mode="WEIGHT_PAINT").asset_mark()
        for _ in range(2):  # The first call starts the search for assets.
            with bpy.context.temp_override(**viewport()), contextlib.suppress(RuntimeError):
                bpy.ops.brush.asset_activate(asset_library_type="LOCAL", relative_asset_identifier="Brush/Paint")
            yield 1.0
    bpy.context.scene.tool_settings.unified_paint_settings.size = 90


def workflow() -> Steps:
    yield from point("WINDOW", 150, 700)
    yield from send("key", "Escape")
    with bpy.context.temp_override(**viewport()):
        bpy.ops.object.delete()
        bpy.ops.mesh.primitive_monkey_add()
        bpy.ops.object.shade_smooth()
        bpy.context.object.modifiers.new("Subdivision", "SUBSURF").levels = 2
        space = bpy.context.space_data
        space.show_region_ui, space.region_3d.view_distance, space.region_3d.view_location = True, 4.2, (0.35, 0, 0)
        space.region_3d.view_rotation = (0.74, 0.65, 0.1, 0.115)
        bpy.ops.wm.save_as_mainfile(filepath=str(OUT / "check.blend"))
    yield 1.0
    viewport("UI")["region"].active_panel_category = "Mottle"
    settings = bpy.data.objects["Suzanne"].mottle
    yield from shoot("panel")
    yield from click("UI", 130, 85)
    yield from shoot("pick")
    yield from send("key", "Escape")
    settings.look, settings.frame_end = "earth", 24

    yield from click("UI", 130, 320)
    assert bpy.data.objects["Suzanne"].mode == "WEIGHT_PAINT", "Paint a New Layer was not clicked"
    yield from ensure_brush()
    yield from grown(300)
    before, ground = preview.session.picture.pixels.mean((0, 1)), preview.session.live.growth.ground
    yield from point("WINDOW", 330, 280)
    yield from send("mousedown", 1)
    for x, y in np.linspace((330, 280), (620, 480), 10):
        yield from point("WINDOW", x, y)
    yield from send("mouseup", 1)
    yield from grown(120)
    change = np.abs(preview.session.picture.pixels.mean((0, 1)) - before).max()
    print(f"the stroke changed the preview's mean colour by {change:.3f}")
    assert change > 0.01 and preview.session.live.growth.ground is ground
    yield from shoot("paint")

    for stop_early in (True, False):
        with bpy.context.temp_override(**viewport()):
            bpy.ops.object.mode_set(mode="OBJECT")
            bpy.ops.mottle.bake("INVOKE_DEFAULT")
        if stop_early:
            yield from until(lambda: base.running.progress and base.running.progress.stage == "baking", "frames")
            yield from send("key", "Escape")
        yield from until(lambda: not base.running, "the bake")
        assert (len(list(OUT.glob("mottle/check/Suzanne/*.png"))) < 24) == stop_early
    yield 15.0
    yield from shoot("bake")
    print("the window check passed")


def advance(steps: Steps) -> float:
    try:
        return next(steps)
    except StopIteration:
        code = 0
    except Exception:
        traceback.print_exc()
        list(shoot("failure"))
        code = 1
    sys.stdout.flush()
    os._exit(code)


OUT.mkdir(parents=True, exist_ok=True)
_steps = workflow()
bpy.app.timers.register(lambda: advance(_steps), first_interval=2, persistent=True)
