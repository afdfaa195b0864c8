"""What the material and the Geometry Nodes share: making nodes, and loading baked images."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import bpy

from . import folders

if TYPE_CHECKING:
    from mottle import Baked

OURS = "mottle"
"""A custom property on the nodes, groups and images that a bake made."""


class Builder:
    def __init__(self, tree: Any) -> None:
        self.tree = tree
        self.made: list[Any] = []

    def node(self, kind: str, inputs: dict[int | str, Any] | None = None, **properties: Any) -> Any:
        """`inputs` are values or sockets, by the index or identifier of their input."""
        node = self.tree.nodes.new(kind)
        node[OURS] = "bake"
        for name, value in properties.items():
            setattr(node, name, value)
        for key, value in (inputs or {}).items():
            self.feed(node.inputs[key] if isinstance(key, int) else socket(node.inputs, key), value)
        self.made.append(node)
        return node

    def feed(self, target: Any, value: Any) -> None:
        if isinstance(value, bpy.types.NodeSocket):
            self.tree.links.new(value, target)
        else:
            target.default_value = value

    def math(self, operation: str, *operands: Any) -> Any:
        return self.node("ShaderNodeMath", dict(enumerate(operands)), operation=operation).outputs[0]

    def arrange(self, right: float, top: float) -> None:
        """In columns by how far each is from the end, with the last ending at `right`."""
        depths = dict.fromkeys(self.made, 1)
        links = [(link.from_node, link.to_node) for link in self.tree.links]
        for node in reversed(self.made):
            depths[node] = 1 + max((depths.get(after, 0) for before, after in links if before == node), default=0)
        filled: dict[int, float] = {}
        for node, depth in depths.items():
            node.location = right - 300 * depth, top - filled.get(depth, 0)
            filled[depth] = filled.get(depth, 0) + (420 if node.type == "TEX_IMAGE" else 240)


def socket(sockets: Iterable[Any], identifier: str) -> Any:
    return next(each for each in sockets if each.identifier == identifier)


def load_image(baked: "Baked", name: str, tile: int | None, frames: range) -> Any:
    """One map's sequence. Its own datablock, so that no frames of an earlier bake stay cached."""
    image = bpy.data.images.load(str(baked.path(baked.frames[0], name, tile)))
    image.name, image[OURS] = f"{baked.folder.name[:40]} {name}", "bake"
    image.filepath = folders.stored_path(baked.path(frames[0], name, tile))
    image.source = "SEQUENCE" if len(frames) > 1 else "FILE"
    spaces = image.colorspace_settings
    if name != "color":
        spaces.is_data = True
    elif found := _color_space(spaces.bl_rna.properties["name"].enum_items.keys(), linear=baked.extension == ".exr"):
        spaces.name = found
    return image


def _color_space(names: list[str], *, linear: bool) -> str | None:
    """Every OCIO configuration names sRGB its own way. Without a match, its default for the file stands."""
    for pattern in (r"lin.*(rec\.?709|srgb)",) if linear else (r"^srgb$", r"srgb.*(texture|tx|encoded rec\.?709)"):
        if found := [name for name in names if re.search(pattern, name, re.IGNORECASE)]:
            return min(found, key=len)
    return None


def discard(images: Iterable[Any]) -> None:
    """Remove those of our images that nothing uses. The rest read their files again, which may have changed."""
    for image in set(images):
        if image and OURS in image:
            image.reload() if image.users else bpy.data.images.remove(image)
