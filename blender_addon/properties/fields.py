"""Kinds of property that Blender has no word for."""

from collections.abc import Callable
from typing import Any

import bpy

_STORED_THOUGH_DERIVED = ("frame_start", "frame_end", "frame_origin", "wound_frame")
DIRECTIONS = [
    ("AXIS", "Axis", "An axis of the world"),
    ("EMPTY", "Empty", "The Z axis of an empty, or of any object"),
    ("TOWARD", "Toward Object", "The way to an object"),
    ("UV", "UV", "Up in the UV map"),
    ("SLOPE", "Painted Slope", "The way in which a painted weight rises"),
    ("ATTRIBUTE", "Vector Attribute", "A vector attribute, in the object's space"),
    ("CURVE", "Curve", "Curves drawn on the surface"),
    ("IMAGE", "Image", "A flow map, or a grey image of angles"),
]


def fixed(kind: Any, name: str, description: str, **options: Any) -> Any:
    """A property that cannot be keyframed."""
    return kind(name=name, description=description, **{"options": set(), **options})


def axis() -> Any:
    items = [(name, name, f"Along {name}") for name in ("X", "Y", "Z", "-X", "-Y", "-Z")]
    return fixed(bpy.props.EnumProperty, "Axis", "The world's axis", default="Z", items=items)


def direction_object() -> Any:
    about = "The empty or curve that gives the direction"
    return bpy.props.PointerProperty(type=bpy.types.Object, name="Object", description=about)


def direction_attribute() -> Any:
    return fixed(bpy.props.StringProperty, "Attribute", "The vector attribute's name")


def direction_image() -> Any:
    about = "Red runs along U and green along V, with a half for none"
    return bpy.props.PointerProperty(type=bpy.types.Image, name="Image", description=about)


def allow_overrides(kind: Any) -> None:
    """Let a library override change and store a class's properties, but for those that only show others."""
    for name, defined in kind.__annotations__.items():
        if "get" not in defined.keywords or name in _STORED_THOUGH_DERIVED:
            is_list = defined.function is bpy.props.CollectionProperty
            defined.keywords["override"] = {"LIBRARY_OVERRIDABLE", *["USE_INSERTION"] * is_list}


def until_set(name: str, usual: Callable[[Any], int]) -> dict[str, Any]:
    """Options for a property that follows something else until it is set."""
    if bpy.app.version >= (5, 0):
        return {"get_transform": lambda settings, value, is_set: value if is_set else usual(settings)}
    return {
        "get": lambda settings: settings[name] if name in settings else usual(settings),
        "set": lambda settings, value: settings.__setitem__(name, value),
    }
