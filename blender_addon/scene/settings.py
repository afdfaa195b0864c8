"""Questions about `Object.mottle` that many parts ask."""

from typing import Any

import bpy

from ..storage import playing

VERSION = 2
"""Of the stored settings. Those of release 0.1.0 have none."""
STEPS_PER_FRAME = 4
"""At a speed of 1."""
_PAINTING_MODIFIERS = (
    "DYNAMIC_PAINT", "NODES", "VERTEX_WEIGHT_EDIT", "VERTEX_WEIGHT_MIX", "VERTEX_WEIGHT_PROXIMITY", "DATA_TRANSFER",
)  # fmt: skip


def is_set(settings: Any, name: str) -> bool:
    return bool(settings.is_property_set(name) if bpy.app.version >= (5, 0) else name in settings)


def keyable_masks(settings: Any) -> list[Any]:
    """The masks that may change from frame to frame."""
    return [*(layer.mask for layer in settings.layers if layer.enabled), settings.wound]


def active_masks(settings: Any) -> list[Any]:
    """Those that a bake reads."""
    optional = [settings.spot] * (settings.start == "SPOT") + [settings.slope] * (settings.comb == "SLOPE")
    return [*keyable_masks(settings), settings.rates, settings.sizes, *optional]


def all_masks(settings: Any) -> list[Any]:
    own = settings.wound, settings.rates, settings.sizes, settings.spot, settings.slope
    return [*(layer.mask for layer in settings.layers), *own]


def may_move(obj: Any, mask: Any) -> bool:
    """Whether a mask has to be read at every frame."""
    if mask.source not in ("VERTEX_GROUP", "ATTRIBUTE", "MATERIAL"):
        return bool(mask.source == "OBJECT")
    players = playing.player_modifiers(obj)
    return any(each.type in _PAINTING_MODIFIERS and each not in players for each in obj.modifiers)
