"""Questions about `Object.mottle` that many parts ask."""

from typing import Any, NamedTuple

import bpy

from mottle import MottleError

from ..storage import playing
from .curves import curves_of
from .members import members, neighbours

VERSION = 2
"""Of the stored settings. Those of release 0.1.0 have none."""
STEPS_PER_FRAME = 4
"""At a speed of 1."""
SHAPES = [
    ("CREVICES", "Crevices", "Hollows, cracks and corners"),
    ("EDGES", "Edges", "Ridges and corners that stand out"),
    ("UP", "Facing Up", "Where snow would lie"),
    ("HEIGHT", "Height", "The top. Invert it for the bottom"),
    ("NEAR", "Near Other Objects", "Where others touch or come close"),
]
_PAINTING_MODIFIERS = (
    "DYNAMIC_PAINT", "NODES", "VERTEX_WEIGHT_EDIT", "VERTEX_WEIGHT_MIX", "VERTEX_WEIGHT_PROXIMITY", "DATA_TRANSFER",
)  # fmt: skip


def is_set(settings: Any, name: str) -> bool:
    return bool(settings.is_property_set(name) if bpy.app.version >= (5, 0) else name in settings)


def frames_of(settings: Any) -> range:
    if settings.animated and settings.frame_end < settings.frame_start:
        raise MottleError("the last frame is before the first: raise End")
    return range(settings.frame_start, (settings.frame_end if settings.animated else settings.frame_start) + 1)


def shown_looks(settings: Any) -> list[Any]:
    """The base look and the layers that are turned on, from the bottom up."""
    return [settings] * settings.use_base + [layer for layer in settings.layers if layer.enabled]


class Direction(NamedTuple):
    """The names of the properties that give a direction."""

    kind: str
    axis: str
    object: str
    attribute: str
    image: str
    slope: str


COMB = Direction("comb", "axis", "comb_object", "comb_attribute", "comb_image", "slope")
FLOW = Direction("flow_along", "flow_axis", "flow_object", "flow_attribute", "flow_image", "flow_slope")


def directions(settings: Any) -> list[tuple[Any, Direction]]:
    """Each, with what holds it."""
    return [(settings, COMB), *((look, FLOW) for look in (settings, *settings.layers))]


def may_flow(look: Any) -> bool:
    path = look.path_from_id("flow")
    return bool(look.flow) or any(curve.data_path == path for curve in curves_of(look.id_data))


def keyable_masks(settings: Any) -> list[Any]:
    """The masks that may change from frame to frame."""
    return [*(layer.mask for layer in settings.layers if layer.enabled), settings.wound]


def active_masks(settings: Any) -> list[Any]:
    """Those that a bake reads."""
    optional = [settings.spot] * (settings.start == "SPOT") + [settings.slope] * (settings.comb == "SLOPE")
    flowing = [look for look in shown_looks(settings) if may_flow(look)]
    moving = [look.flow_speeds for look in flowing] + [
        look.flow_slope for look in flowing if look.flow_along == "SLOPE"
    ]
    moving += [layer.spot for layer in settings.layers if layer.enabled] + [settings.regrow] * bool(settings.kept)
    in_use = [mask for mask in moving if mask.source != "NONE"]
    return [*keyable_masks(settings), settings.rates, settings.sizes, *optional, *in_use]


def all_masks(settings: Any) -> list[Any]:
    own = settings.wound, settings.rates, settings.sizes, settings.spot, settings.slope, settings.regrow
    of_flows = (mask for look in (settings, *settings.layers) for mask in (look.flow_speeds, look.flow_slope))
    return [*(mask for layer in settings.layers for mask in (layer.mask, layer.spot)), *own, *of_flows]


def may_move(obj: Any, mask: Any) -> bool:
    """Whether a mask has to be read at every frame."""
    if mask.source not in ("VERTEX_GROUP", "ATTRIBUTE", "MATERIAL"):
        return bool(mask.source == "OBJECT")
    modifiers = (each for member in members(obj) for each in own_modifiers(member))
    return any(each.type in _PAINTING_MODIFIERS for each in modifiers)


def own_modifiers(obj: Any) -> list[Any]:
    """The artist's."""
    ours = [*playing.player_modifiers(obj), playing.surface_modifier(obj)]
    return [each for each in obj.modifiers if each not in ours]


def near_objects(obj: Any) -> list[Any]:
    """Those that its Near masks measure from."""
    masks = (mask for mask in active_masks(obj.mottle) if (mask.source, mask.shape) == ("SHAPE", "NEAR"))
    return list(dict.fromkeys(each for mask in masks for each in neighbours(obj, mask)))
