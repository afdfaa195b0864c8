"""Reading what changes from frame to frame, before a bake starts: its thread cannot ask Blender."""

import dataclasses
from typing import Any

import bpy

from mottle import Keyed, Layer, MottleError
from mottle.spec.fingerprint import fingerprint
from mottle.spec.paint import Paint
from mottle.spec.settings import Settings

from .inputs import Reader
from .settings import STEPS_PER_FRAME, frames_of, keyable_masks, may_move, shown_looks


class Animation:
    """`add` each of its `frames` in turn. It holds nothing of Blender's, so the reading may pause."""

    def __init__(self, obj: Any, reader: Reader) -> None:
        settings = obj.mottle
        self._reader = reader
        self._counts = reader.data.counts
        self._masks = {index: _Track() for index, mask in enumerate(keyable_masks(settings)) if may_move(obj, mask)}
        self._flows = [_Track() for _ in shown_looks(settings)]
        self._strengths = [_Track() for layer in settings.layers if layer.enabled]
        self._speed = _Track()
        origin = settings.frame_origin
        last = max(frames_of(settings)[-1], origin) if self._masks or obj.animation_data else origin
        self.frames = range(origin, last + 1)

    def add(self, obj: Any, frame: int, depsgraph: Any) -> None:
        """depsgraph: evaluated at the frame."""
        animated = (obj if depsgraph.scene == bpy.context.scene else obj.evaluated_get(depsgraph)).mottle
        self._speed.add(frame, animated.speed * STEPS_PER_FRAME)
        for track, look in zip(self._flows, shown_looks(animated), strict=True):
            track.add(frame, look.flow)
        for track, layer in zip(self._strengths, (each for each in animated.layers if each.enabled), strict=True):
            track.add(frame, layer.strength)
        if not self._masks:
            return
        masks = keyable_masks(obj.mottle)
        with self._reader.at_present(obj, depsgraph) as reader:
            if reader.data.counts != self._counts:
                raise MottleError(
                    f"{obj.name} gains or loses vertices at frame {frame}, so its masks cannot be followed"
                )
            for index, track in self._masks.items():
                track.add(frame, reader.mask(masks[index]))

    def applied(self, obj: Any, layers: list[Layer], settings: Settings) -> tuple[list[Layer], Settings]:
        """The layers and settings of the first frame, with Keyed values for whatever changes over the rest."""
        keyed = [dataclasses.replace(layer, flow=flow.value()) for layer, flow in zip(layers, self._flows, strict=True)]
        count = len(self._strengths)
        for index, strength in enumerate(self._strengths):
            layer = keyed[index - count]
            mask = self._masks[index].value() if index in self._masks else layer.mask
            keyed[index - count] = dataclasses.replace(layer, strength=strength.value(), mask=mask)
        wound = self._masks[count].value() if count in self._masks else settings.wound
        timed = _timed_wound(obj.mottle, wound, self.frames[0])
        return keyed, dataclasses.replace(settings, steps_per_frame=self._speed.value(), wound=timed)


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
