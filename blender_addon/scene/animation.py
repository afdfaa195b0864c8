"""Reading what changes from frame to frame, before a bake starts: its thread cannot ask Blender."""

import dataclasses
from collections.abc import Generator
from typing import Any

import bpy

from mottle import Keyed, Layer, MottleError, Progress
from mottle.spec.fingerprint import fingerprint
from mottle.spec.paint import Paint
from mottle.spec.settings import Settings

from .inputs import Reader
from .settings import STEPS_PER_FRAME, keyable_masks, may_move


def with_animation(
    obj: Any, reader: Reader, layers: list[Layer], settings: Settings, frames: range
) -> Generator[Progress, None, tuple[list[Layer], Settings]]:
    """The layers and settings of the first of `frames`, with Keyed values for whatever changes over the rest."""
    counts = reader.data.counts
    shown = [layer for layer in obj.mottle.layers if layer.enabled]
    masks = keyable_masks(obj.mottle)
    moving = {index: _Track() for index, mask in enumerate(masks) if may_move(obj, mask)}
    strengths = [_Track() for _ in shown]
    speed = _Track()
    for frame in frames if moving or obj.animation_data else frames[:1]:
        bpy.context.scene.frame_set(frame)
        speed.add(frame, obj.mottle.speed * STEPS_PER_FRAME)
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

    base_count = len(layers) - len(shown)
    keyed = layers[:base_count]
    for index, layer in enumerate(layers[base_count:]):
        mask = moving[index].value() if index in moving else layer.mask
        keyed.append(dataclasses.replace(layer, strength=strengths[index].value(), mask=mask))
    wound = moving[len(shown)].value() if len(shown) in moving else settings.wound
    timed = _timed_wound(obj.mottle, wound, frames[0])
    return keyed, dataclasses.replace(settings, steps_per_frame=speed.value(), wound=timed)


def _timed_wound(settings: Any, wound: Paint, first: int) -> Paint:
    """An object wounds all the time, and paint that stays as it is wounds once."""
    if wound is None or isinstance(wound, Keyed):
        return wound
    if settings.wound.source == "OBJECT":
        return Keyed({min(first, 0): wound})
    frame = settings.wound_frame
    return Keyed({frame - 1: None, frame: wound, frame + 1: None})


class _Track:
    """A value at each frame. Paint is kept only where it changes."""

    def __init__(self) -> None:
        self._values: dict[int, Any] = {}
        self._last = ""
        self._changes = 0

    def add(self, frame: int, value: Any) -> None:
        digest = fingerprint(value)
        if digest != self._last or isinstance(value, float):
            self._values[frame] = value
        self._changes = self._changes + (digest != self._last)
        self._last = digest

    def value(self) -> Any:
        return Keyed(self._values) if self._changes > 1 else next(iter(self._values.values()))
