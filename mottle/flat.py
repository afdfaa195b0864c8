"""Single flat pictures: a grown tile, a noise texture, and a strip of any length."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from nca_core import Automaton, Graph, MottleError, Rule
from nca_core.arrays import Floats
from nca_core.errors import check_choice, check_whole
from nca_core.files import PathLike, prepare_file, write_atomically
from nca_core.graph import MAX_CELLS
from nca_core.noise import Combined, Noise, Plane

from .growth import map_names
from .image_formats import png_pieces, quantize
from .layers import load_layers
from .layout import lay_out
from .looks import load_noise, load_rule
from .paint import Paint
from .progress import Progress, Report, ignore
from .settings import Flat, Settings
from .targets import cell_values, make_pixels, render_map
from .timeline import Frame, Timeline

MAX_STRIP_WIDTH, MAX_STRIP_LENGTH = 8192, 10**8
_WINDOW, _FEED = 128, 16
"""The printer's rows alive at once, and rows finished at a time."""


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
    chosen = (load_noise(texture) if isinstance(texture, str) else texture).scaled(scale)
    return chosen.colors(Plane(size, boundary=boundary), seed=seed, time=time).reshape(size, size, 3)


def print_strip(
    rule: Rule | PathLike,
    out: PathLike,
    *,
    width: int = 256,
    length: int = 4096,
    steps: int = 400,
    seed: int = 0,
    genome: int | str = 0,
    progress: Report = ignore,
) -> None:
    """Write a PNG of `length` rows that tiles sideways, in memory that does not grow with its length."""
    check_whole("width", width, 2, MAX_STRIP_WIDTH)
    check_whole("length", length, 1, MAX_STRIP_LENGTH)
    check_whole("steps", steps, 1, 10**6)
    if not str(out).lower().endswith(".png"):
        raise MottleError(f"a strip is written as .png, not {out}")
    prepare_file(out)
    graph = Graph.square(_WINDOW, width)
    neighbours = graph.neighbours.copy()
    neighbours[-width:, 5:] = neighbours[-width:, 5:] + (_WINDOW - 1) * width  # The bottom edge repeats itself.
    automaton = Automaton(load_rule(rule), Graph(neighbours, graph.weights), seed=seed, genome=genome)
    write_atomically(out, png_pieces(_printed_rows(automaton, width, length, steps, progress), length))


def _printed_rows(automaton: Automaton, width: int, length: int, steps: int, progress: Report) -> Iterator[Floats]:
    """Rows enter at the bottom as seeds, slow down as they rise, and leave at the top frozen."""
    automaton.set_rates(np.repeat(np.clip((np.arange(_WINDOW) - 1) / (3 * _FEED), 0, 1), width))
    fed = _FEED * width
    for row in range(-_WINDOW, length, _FEED):
        automaton.step(-(-steps * _FEED // (_WINDOW - 2 * _FEED)))
        if row >= 0:
            yield quantize(automaton.maps()["color"][:fed].reshape(_FEED, width, 3)[: length - row], np.uint8)
        automaton.state = np.roll(automaton.state, -fed, axis=0)
        automaton.damage(slice(-fed, None))
        progress(Progress("printing", min(max(row + _FEED, 0), length), length))
