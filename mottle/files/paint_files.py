"""Reading in the pictures and noises that paint names, so that it no longer depends on the disk."""

import dataclasses
import os
import re

from nca_core import MottleError

from ..spec.paint import SHAPE, Keyed, Paint, Picture, Shape, Slope
from ..spec.settings import AXES, Settings
from .kept_file import read_kept
from .looks import load_noise, names_noise
from .pictures import read_picture

FLOW_WORDS = ("down", "u", "v", *AXES)


def load_paint(paint: Paint) -> Paint:
    if isinstance(paint, Keyed):
        return Keyed({frame: load_paint(value) for frame, value in paint.values.items()})
    if isinstance(paint, Slope):
        if isinstance(paint.mask, Keyed):
            raise MottleError("a slope cannot change from frame to frame")
        return dataclasses.replace(paint, mask=load_paint(paint.mask))
    if names_noise(paint):
        return load_noise(str(paint))
    if isinstance(paint, str) and paint.startswith(SHAPE):
        return _shape(paint)
    if isinstance(paint, str | os.PathLike) and paint not in ("u", "v"):
        return Picture(read_picture(paint, color=False))
    return paint


def _shape(text: str) -> Shape:
    kind, _, amount = text.removeprefix(SHAPE).partition(":")
    if not re.fullmatch(r"(\d+\.?\d*|\.\d+)?", amount):
        raise MottleError(f"the amount in {text} must be a number from 0 to 1")
    return Shape(kind, float(amount or 0.5))


def load_flow_direction(paint: Paint) -> Paint:
    """An axis becomes a vector, and `down` stays a word until the bake's up is known."""
    if isinstance(paint, str) and paint.lower() in FLOW_WORDS:
        return AXES.get(paint.lower(), paint.lower())
    return load_paint(paint)


def load_settings(settings: Settings) -> Settings:
    """A kept pattern is read too, if its file is there."""
    keep = settings.keep
    return dataclasses.replace(
        settings,
        spot=load_paint(settings.spot),
        wound=load_paint(settings.wound),
        rates=load_paint(settings.rates),
        direction=load_paint(settings.direction),
        sizes=load_paint(settings.sizes),
        flow_direction=load_flow_direction(settings.flow_direction),
        flow_speeds=load_paint(settings.flow_speeds),
        regrow=load_paint(settings.regrow),
        keep=read_kept(keep) if isinstance(keep, str | os.PathLike) and os.path.lexists(keep) else keep,
    )
