"""Finding the bake that an object plays, from its nodes. Panels use this, so it imports nothing heavy."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from . import folders

OURS = "mottle"
"""A custom property on the nodes, groups and images that a bake made."""
_FRAME_FILE = re.compile(r"([a-z]+\d*)(?:\.(\d{4}))?_\d{4,}\.(?:png|exr)")


class FrameFile(NamedTuple):
    map: str
    tile: int | None


def parse_file(image: Any) -> FrameFile | None:
    """What an image shows, if it is named as a baked frame is."""
    found = _FRAME_FILE.fullmatch(folders.file_of(image).name) if image else None
    return FrameFile(found[1], int(found[2]) if found[2] else None) if found else None


def all_nodes(tree: Any) -> Iterator[Any]:
    """Those in its groups too: an artist may have grouped ours."""
    for node in tree.nodes if tree else ():
        yield node
        if node.type == "GROUP":
            yield from all_nodes(node.node_tree)


def material_nodes(obj: Any) -> list[Any]:
    """Ours, in all of an object's materials."""
    trees = (slot.material.node_tree for slot in obj.material_slots if slot.material)
    return [node for tree in trees for node in all_nodes(tree) if OURS in node]


def player_modifiers(obj: Any) -> list[Any]:
    """Those that play vertex colours."""
    return [each for each in obj.modifiers if each.type == "NODES" and each.node_group and OURS in each.node_group]


def is_baked(obj: Any) -> bool:
    return bool(material_nodes(obj) or player_modifiers(obj))


def image_of(node: Any) -> Any:
    if node.bl_idname == "GeometryNodeImageTexture":
        return node.inputs["Image"].default_value
    return getattr(node, "image", None)


def images_of(obj: Any) -> list[Any]:
    """The baked images that an object shows."""
    nodes = material_nodes(obj) + [node for each in player_modifiers(obj) for node in all_nodes(each.node_group)]
    return [image for image in map(image_of, nodes) if image and OURS in image and parse_file(image)]


def folder_of(obj: Any) -> Path | None:
    return next((folders.file_of(image).parent for image in images_of(obj)), None)
