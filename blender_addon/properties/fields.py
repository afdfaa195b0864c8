"""Kinds of property that Blender has no word for."""

from collections.abc import Callable
from typing import Any

import bpy


def fixed(kind: Any, name: str, description: str, **options: Any) -> Any:
    """A property that cannot be keyframed."""
    return kind(name=name, description=description, **{"options": set(), **options})


def until_set(name: str, usual: Callable[[Any], int]) -> dict[str, Any]:
    """Options for a property that follows something else until it is set."""
    if bpy.app.version >= (5, 0):
        return {"get_transform": lambda settings, value, is_set: value if is_set else usual(settings)}
    return {
        "get": lambda settings: settings[name] if name in settings else usual(settings),
        "set": lambda settings, value: settings.__setitem__(name, value),
    }
