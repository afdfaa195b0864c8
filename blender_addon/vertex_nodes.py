"""Vertex colours that play without the add-on: Geometry Nodes read each frame's image of vertices by index.

The modifier comes first, where the vertices are still those that were baked.
"""

from typing import TYPE_CHECKING, Any

import bpy

from .nodes import OURS, Builder, discard, load_image

if TYPE_CHECKING:
    from mottle import Baked

MODIFIER = "Mottle"
_MAPS = ("color", "height", "roughness", "occlusion")


def attribute_name(map_name: str) -> str:
    return f"mottle_{map_name}"


def is_own(mesh: Any) -> bool:
    """Whether a mesh is neither linked nor shared."""
    return not mesh.library and mesh.users - mesh.use_fake_user == 1


def remove(obj: Any) -> None:
    for modifier in [
        each for each in obj.modifiers if each.type == "NODES" and each.node_group and OURS in each.node_group
    ]:
        group = modifier.node_group
        obj.modifiers.remove(modifier)
        if not group.users:
            images = [node.inputs["Image"].default_value for node in group.nodes if "Image" in node.inputs]
            bpy.data.node_groups.remove(group)
            discard(images)
    for name in map(attribute_name, _MAPS if is_own(obj.data) else ()):
        if name in obj.data.attributes:
            obj.data.attributes.remove(obj.data.attributes[name])


def add(obj: Any, baked: "Baked", frames: range, loop: bool) -> None:
    """A mesh of the object's own also gets the first frame as plain attributes, which is all that a still needs."""
    from mottle.image_formats import srgb_to_linear
    from mottle.pictures import read_picture

    from . import mesh_data

    names = [name for name in baked.maps if name in _MAPS]
    if is_own(obj.data):
        for name in names:
            rgba = read_picture(baked.path(map=name), color=name == "color").reshape(-1, 4)[: len(obj.data.vertices)]
            if name == "color":
                rgba[:, :3] = srgb_to_linear(rgba[:, :3])
            mesh_data.write_colors(obj.data, attribute_name(name), rgba)
        if not obj.data.color_attributes.active_color_name:
            obj.data.color_attributes.active_color_name = obj.data.color_attributes.default_color_name = attribute_name(
                "color"
            )
    if len(frames) > 1 or not is_own(obj.data):
        modifier = obj.modifiers.new(MODIFIER, "NODES")
        modifier.node_group = _player(baked, names, frames, loop, len(obj.data.vertices))
        obj.modifiers.move(len(obj.modifiers) - 1, 0)


def _player(baked: "Baked", names: list[str], frames: range, loop: bool, vertices: int) -> Any:
    from mottle.targets import VERTEX_ROW

    group = bpy.data.node_groups.new(f"Mottle {baked.folder.name}", "GeometryNodeTree")
    group[OURS], build = "bake", Builder(group)
    for side in ("INPUT", "OUTPUT"):
        group.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    geometry = build.node("NodeGroupInput").outputs[0]
    now = build.math("FLOOR", build.node("GeometryNodeInputSceneTime").outputs["Frame"])
    if loop:
        frame = build.math(
            "ADD", build.math("FLOORED_MODULO", build.math("SUBTRACT", now, frames[0]), len(frames)), frames[0]
        )
    else:
        frame = build.math("MINIMUM", build.math("MAXIMUM", now, frames[0]), frames[-1])
    index = build.node("GeometryNodeInputIndex").outputs[0]
    height = -(-vertices // VERTEX_ROW)
    u = build.math("DIVIDE", build.math("ADD", build.math("MODULO", index, VERTEX_ROW), 0.5), VERTEX_ROW)
    row = build.math("FLOOR", build.math("DIVIDE", index, VERTEX_ROW))
    v = build.math("MULTIPLY_ADD", row, -1 / height, 1 - 0.5 / height)
    place = build.node("ShaderNodeCombineXYZ", {0: u, 1: v}).outputs[0]
    for name in names:
        inputs: dict[int | str, Any] = {"Image": load_image(baked, name, None, frames), "Vector": place, "Frame": frame}
        pixel = build.node("GeometryNodeImageTexture", inputs, interpolation="Closest")
        inputs = {"Geometry": geometry, "Name": attribute_name(name), "Value": pixel.outputs["Color"]}
        geometry = build.node(
            "GeometryNodeStoreNamedAttribute", inputs, data_type="FLOAT_COLOR", domain="POINT"
        ).outputs[0]
    build.node("NodeGroupOutput", {0: geometry})
    build.arrange(0, 0)
    return group
