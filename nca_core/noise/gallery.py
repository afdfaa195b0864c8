"""The textures of imscript's "Gallery of single layer textures".

The gallery sets some levels for one canvas size. These use pixel sizes and percentiles, and look alike at any.
"""

import dataclasses
import math

from .kernels import Radial, Spectral, Star
from .texture import Combined, Noise
from .tones import Levels, Percentiles, Sigmoid, Threshold

_WHITE = (1, 1, 1)
_STARFIELD = Noise("pareto", Radial("cauchy", 1), cap=1e5)
_NEURONS = Noise("pareto", Radial("laplace", 10), Percentiles(60, 0), derivative="norm", cap=1e6)
_SPONGE = Noise("pareto", Radial("inverse", 0.3), Percentiles(75, 0), derivative="norm", cap=1e5)
_DANDELIONS = Noise(
    "pareto",
    Star(13, 42, 0.5, clipped=True),
    Percentiles(2, 99),
    palette=((0, 0.25, 0), (0.6, 0.75, 0), (1, 1, 0.5)),
    cap=2e4,
)

GALLERY: dict[str, Noise | Combined] = {
    "binary": Noise("cauchy", Radial("cauchy", 0.5), Threshold(50), cap=1e4),
    "disks": Noise("cauchy", Radial("disk", 30), cap=2e4),
    "starfield": _STARFIELD,
    "blood": dataclasses.replace(_STARFIELD, tone=Sigmoid(80, 4), palette=(_WHITE, (0.7, 0.1, 0.1))),
    "islands": Noise("uniform", Radial("inverse-log", 0.4), Threshold(80)),
    "clouds": Noise("gaussian", Radial("log", 0.1), Sigmoid(50, 1.2), palette=((0, 0.5, 1), _WHITE)),
    "multiscale": Noise("gaussian", Spectral(1), Percentiles(0.5, 99.5)),
    "snowflakes": Noise("cauchy", Star(6, 1, 3, turn=math.pi / 12), Levels(2.5e8, 6e8), power=3, cap=2e4),
    "dandelions": _DANDELIONS,
    "heptachords": Noise("pareto", Star(7, 128, 1, clipped=True), Percentiles(30, 99), cap=3e4),
    "neurons": _NEURONS,
    "sponge": _SPONGE,
    "lava": dataclasses.replace(
        _SPONGE,
        copies=3,
        keep="min",
        tone=Percentiles(70, 0),
        palette=((0.05, 0, 0), (0.25, 0.02, 0), (0.6, 0.08, 0), (1, 0.4, 0), (1, 0.9, 0.3)),
    ),
    "folds": Noise("gaussian", Radial("laplace", 30), Percentiles(100, 0), derivative="norm"),
    "stucco": Noise("pareto", Radial("laplace", 2), derivative="shade", power=0.5),
    "blobs": Noise("uniform", Radial("gaussian", 20), Percentiles(0.1, 99.9), copies=4),
    "combined": Combined(((_NEURONS, (1, 0, 0)), (_STARFIELD, (0, 1, 1)))),
    "combined2": Combined(
        ((_STARFIELD, (-1, 0, 0)), (_NEURONS, (0, 1, 0)), (_SPONGE, (0, 0, 1))), tone=Percentiles(2.5, 97.5)
    ),
    "combined3": Combined(
        ((_DANDELIONS, _WHITE), (_STARFIELD, (-1, -1, -1))), Radial("laplace", 20), Percentiles(2.5, 97.5)
    ),
    "combined4": Combined(
        ((dataclasses.replace(_DANDELIONS, stream=1), _WHITE), (_STARFIELD, _WHITE)), tone=Percentiles(0.3, 99.7)
    ),
}
