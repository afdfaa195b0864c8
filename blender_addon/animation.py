"""Reading what changes from frame to frame, before a bake starts: its thread cannot ask Blender."""

import dataclasses
from collections.abc import Generator
from typing import Any

import bpy

from mottle import Keyed, Layer, MottleError, Progress
from mottle.fingerprint import fingerprint

from .inputs import Reader
from .properties import STEPS_PER_FRAME, masks_of, may_move


def with_animation(
    obj: Any, reader: Reader, layers: list[Layer], options: dict[str, Any], frames: range
) -> Generator[Progress, None, tuple[list[Layer], dict[str, Any]]]:
    """The layers and options of the first of `frames`, with Keyed values for whatever changes over the rest."""
    settings, counts = obj.mottle, reader.data.counts
    shown, masks = [layer for layer in settings.layers if layer.enabled], masks_of(settings)
    moving = {index: _Track() for index, mask in enumerate(masks) if may_move(obj, mask)}
    strengths, speed = [_Track() for _ in shown], _Track()
    for frame in frames if moving or obj.animation_data else frames[:1]:
        bpy.context.scene.frame_set(frame)
        speed.add(frame, settings.speed * STEPS_PER_FRAME)
        for track, layer in zip(strengths, shown, strict=True):
            track.add(frame, layer.strength)
        if moving:
            with reader.at_present(obj, bpy.context.evaluated_depsgraph_get()):
                if reader.data.counts != counts:
                    raise MottleError(
                        f"{obj.name} gains or loses vertices at frame {frame}, so its masks cannot be followed"
                    )
                for index, track in moving.items():
                    track.add(frame, reader.mask(masks[index]))
        yield Progress("reading the animation", frame - frames[0], len(frames))

    first = len(layers) - len(shown)
    layers = layers[:first] + [
        dataclasses.replace(
            layer, strength=strengths[index].value(), mask=moving[index].value() if index in moving else layer.mask
        )
        for index, layer in enumerate(layers[first:])
    ]
    wound = moving[len(shown)].value() if len(shown) in moving else options["wound"]
    if wound is not None and not isinstance(wound, Keyed):
        strike = settings.wound_frame
        once = {strike - 1: None, strike: wound, strike + 1: None}
        wound = Keyed({min(frames[0], 0): wound} if settings.wound.source == "OBJECT" else once)
    return layers, options | {"steps_per_frame": speed.value(), "wound": wound}


class _Track:
    """A value at each frame. Paint is kept only where it changes."""

    def __init__(self) -> None:
        self._values: dict[int, Any] = {}
        self._last, self._changes = "", 0

    def add(self, frame: int, value: Any) -> None:
        digest = fingerprint(value)
        if digest != self._last or isinstance(value, float):
            self._values[frame] = value
        self._last, self._changes = digest, self._changes + (digest != self._last)

    def value(self) -> Any:
        return Keyed(self._values) if self._changes > 1 else next(iter(self._values.values()))
