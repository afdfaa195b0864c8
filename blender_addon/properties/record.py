"""What an object keeps of its last bake."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    StringProperty,
)

from ..results.status import why_outdated
from ..storage import playing
from .fields import fixed


class MottleWarning(bpy.types.PropertyGroup):
    kind: fixed(StringProperty, "Kind", "What it warns of, such as overlapping-uvs")
    text: fixed(StringProperty, "Text", "What the panel says")


def _is_outdated(record: Any) -> bool:
    return bool(why_outdated(record.id_data))


class MottleBake(bpy.types.PropertyGroup):
    folder: fixed(
        StringProperty, "Folder", "Where its frames are", get=lambda self: str(playing.folder_of(self.id_data) or "")
    )
    is_outdated: fixed(BoolProperty, "Out of Date", "Whether what it was made from has changed", get=_is_outdated)
    warnings: CollectionProperty(type=MottleWarning, name="Warnings", description="What it warned of")
    settings_digest: fixed(StringProperty, "Settings Digest", "Stands for the settings", options={"HIDDEN"})
    scene_digest: fixed(StringProperty, "Scene Digest", "Stands for the mesh and its paint", options={"HIDDEN"})
