"""Single-layer textures: white noise, one convolution, one tone map. The names below are public."""

from .gallery import GALLERY
from .kernels import Radial, Spectral, Star
from .plane import Plane
from .texture import Combined, Noise
from .tones import Levels, Percentiles, Sigmoid, Threshold
from .white import DISTRIBUTIONS, white_noise

__all__ = [
    "DISTRIBUTIONS",
    "GALLERY",
    "Combined",
    "Levels",
    "Noise",
    "Percentiles",
    "Plane",
    "Radial",
    "Sigmoid",
    "Spectral",
    "Star",
    "Threshold",
    "white_noise",
]
