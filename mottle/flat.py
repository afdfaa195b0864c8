"""Single flat pictures: a grown tile, and a noise texture."""

import dataclasses
from typing import Any

from nca_core import MottleError
from nca_core.arrays import Floats
from nca_core.errors import check_choice, check_whole, describe
from nca_core.graph import MAX_CELLS
from nca_core.noise import Combined, Noise, Plane

from .growth import map_names
from .layers import load_layers
from .layout import lay_out
from .looks import load_noise
from .paint import Paint
from .progress import Report, ignore
from .settings import Flat, Settings
from .targets import cell_values, make_pixels, render_map
from .timeline import Frame, Timeline


def grow(
    rule: Any,
    *,
    size: int = 256,
    steps: int = 400,
    seed: int = 0,
    genome: int | str = 0,
    grid: str = "square",
    map: str = "color",
    angle: float = 0.0,
    direction: Paint = None,
    rates: Paint = None,
    enlarge_from: int | None = None,
    backend: str = "auto",
    progress: Report = ignore,
) -> Floats:
    """A (size, size, channels) picture from 0 to 1 that tiles: one map of a rule, or of Layers, after `steps`.

    enlarge_from: first grow a grid of this side for as many steps, then enlarge it while it runs.
    """
    check_whole("size", size, 2, int(MAX_CELLS**0.5))
    check_whole("steps", steps, 0, 10**7)
    settings = Settings(
        size=size, warmup=steps, seed=seed, frames=1, smoothing=1, angle=angle, direction=direction, rates=rates
    ).loaded()
    layers = load_layers(rule, genome)
    check_choice("map", map, map_names(layers))
    ground, _ = lay_out(Flat(grid), settings)
    timeline = Timeline(ground, layers, settings, backend)
    if enlarge_from is not None:
        check_whole("enlarge_from", enlarge_from, 2, size)
        small = dataclasses.replace(settings, size=enlarge_from)
        smaller = Timeline(lay_out(Flat(grid), small)[0], layers, small, backend)
        _first_frame(smaller, progress)
        timeline.growth.take_over(smaller.growth)
    values = cell_values(_first_frame(timeline, progress), ground, map)
    return render_map(make_pixels(ground, (size, size), (None,), False)[0], values, map, lambda band: band.clip(0, 1))


def _first_frame(timeline: Timeline, progress: Report) -> Frame:
    for item in timeline.play([1]):
        if isinstance(item, Frame):
            return item
        progress(item)
    raise AssertionError("a timeline plays every frame that it is asked for")


def noise(
    texture: str | Noise | Combined,
    *,
    size: int = 512,
    seed: int = 0,
    scale: float = 1.0,
    time: float = 0.0,
    boundary: str = "periodic",
) -> Floats:
    """A (size, size, 3) picture from 0 to 1 of a noise texture. With the periodic boundary it tiles."""
    check_whole("size", size, 1, 8192)
    if not isinstance(texture, str | Noise | Combined):
        raise MottleError(f"a noise texture is a name or a Noise, not {describe(texture)}")
    chosen = (load_noise(texture) if isinstance(texture, str) else texture).scaled(scale)
    return chosen.colors(Plane(size, boundary=boundary), seed=seed, time=time).reshape(size, size, 3)
