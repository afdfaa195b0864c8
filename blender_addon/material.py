"""Wiring a bake into an object's materials.

Maps go into the material's own Principled BSDF. What fed an input before stays, behind a Mix node, and shows
wherever the bake is transparent. A material without exactly one such BSDF gets ours mixed over its shader.
"""

from typing import TYPE_CHECKING, Any

import bpy

from .nodes import OURS, Builder, discard, load_image, socket
from .vertex_nodes import attribute_name, is_own

if TYPE_CHECKING:
    from mottle import Baked

RELIEF = 2.0
"""The height map's whole range, in cells."""
_MIXES = {"RGBA": "Color", "VALUE": "Float", "VECTOR": "Vector"}


def is_wired(obj: Any) -> bool:
    trees = (slot.material.node_tree for slot in obj.material_slots if slot.material and slot.material.node_tree)
    return any(OURS in node for tree in trees for node in tree.nodes)


def own_materials(obj: Any) -> list[Any]:
    """A material in every slot that no other object has, copying those that are shared or linked."""
    from mottle import MottleError

    if not obj.material_slots:
        if obj.data.library:
            raise MottleError(f"the mesh of {obj.name} is linked and has no material slot: make it local")
        obj.data.materials.append(None)
    shared_mesh = not is_own(obj.data)
    others = {slot.material for other in bpy.data.objects if other != obj for slot in other.material_slots}
    owned: dict[Any, Any] = {}
    for slot in obj.material_slots:
        found = slot.material
        if found not in owned:
            foreign = found and (found in others or found.library or found.override_library)
            owned[found] = found.copy() if foreign else found or _new_material(f"Mottle {obj.name}")
        if owned[found] != found:
            slot.link = "OBJECT" if shared_mesh else slot.link
            slot.material = owned[found]
    return list(owned.values())


def _new_material(name: str) -> Any:
    """With less gloss than Blender's default, which greys a dark texture."""
    made = bpy.data.materials.new(name)
    if bpy.app.version < (5, 0):
        made.use_nodes = True
    for shader in (node for node in made.node_tree.nodes if node.type == "BSDF_PRINCIPLED"):
        shader.inputs["Specular IOR Level"].default_value = 0.2
    return made


def unwire(material: Any) -> None:
    """Remove our nodes, and reconnect what they came between."""
    if not (tree := material.node_tree):
        return
    ours = [node for node in tree.nodes if OURS in node]
    images = [getattr(node, "image", None) for node in ours]
    for node in ours:
        before = [each for each in node.inputs if each.identifier == node[OURS] and each.is_linked]
        for target in [link.to_socket for output in node.outputs for link in output.links] if before else ():
            tree.links.new(before[0].links[0].from_socket, target)
        tree.nodes.remove(node)
    discard(images)


def wire(material: Any, baked: "Baked", frames: range, loop: bool, uv_map: str | None, cell_size: float) -> None:
    """Without a `uv_map`, the maps are read from the vertex attributes."""
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    unwire(material)
    tree, build = material.node_tree, Builder(material.node_tree)
    output = tree.get_output_node("ALL") or tree.get_output_node("CYCLES") or tree.nodes.new("ShaderNodeOutputMaterial")
    left = min(node.location.x for node in tree.nodes)
    names = [name for name in baked.maps if not name.startswith("mask")]
    if uv_map is None:
        sources = {name: build.node("ShaderNodeAttribute", attribute_name=attribute_name(name)) for name in names}
        maps = {name: (node.outputs["Color"], node.outputs["Alpha"]) for name, node in sources.items()}
    else:
        uv = build.node("ShaderNodeUVMap", uv_map=uv_map).outputs[0]
        maps = {name: _sequence(build, baked, name, uv, frames, loop) for name in names}
        tree.nodes.active = next(node for node in build.made if node.type == "TEX_IMAGE")  # Solid view shows it.
    color, alpha = maps["color"][0], maps["color"][1] if baked.transparent else None
    shader = _shader(build, output, alpha)

    if "occlusion" in maps:
        color = _mix(build, "RGBA", 1.0, color, maps["occlusion"][0], blend_type="MULTIPLY")
    _cover(build, shader.inputs["Base Color"], color, alpha)
    if "roughness" in maps:
        _cover(build, shader.inputs["Roughness"], maps["roughness"][0], alpha)
    if "normal" in maps:
        normal = build.node(
            "ShaderNodeNormalMap", {"Strength": alpha or 1.0, "Color": maps["normal"][0]}, uv_map=uv_map
        )
        _cover(build, shader.inputs["Normal"], normal.outputs[0], alpha)
    if "height" in maps:
        scale = build.math("MULTIPLY", alpha, RELIEF * cell_size) if alpha else RELIEF * cell_size
        relief = build.node("ShaderNodeDisplacement", {"Height": maps["height"][0], "Scale": scale})
        _cover(build, output.inputs["Displacement"], relief.outputs[0], alpha)
    build.arrange(left, shader.location.y)


def _shader(build: Builder, output: Any, alpha: Any) -> Any:
    surface = output.inputs["Surface"]
    found, waiting = set(), [surface]
    while waiting:
        for node in (link.from_node for link in waiting.pop().links):
            if node not in found:
                found.add(node)
                waiting += [each for each in node.inputs if each.type == "SHADER"]
    if len(principled := [node for node in found if node.type == "BSDF_PRINCIPLED"]) == 1:
        return principled[0]
    shader = build.node("ShaderNodeBsdfPrincipled")
    if surface.is_linked:
        mix = build.node(
            "ShaderNodeMixShader", {0: alpha or 1.0, 1: surface.links[0].from_socket, 2: shader.outputs[0]}
        )
        mix[OURS] = mix.inputs[1].identifier
    build.feed(surface, (mix if surface.is_linked else shader).outputs[0])
    return shader


def _mix(build: Builder, kind: str, factor: Any, a: Any, b: Any, **properties: Any) -> Any:
    name = _MIXES[kind]
    inputs: dict[int | str, Any] = {"Factor_Float": factor, f"A_{name}": a, f"B_{name}": b}
    node = build.node("ShaderNodeMix", inputs, data_type="FLOAT" if kind == "VALUE" else kind, **properties)
    return socket(node.outputs, f"Result_{name}")


def _cover(build: Builder, target: Any, ours: Any, alpha: Any) -> None:
    """Our normal and displacement fade out by themselves, so over an empty input they need no Mix."""
    if target.is_linked or (alpha and target.type != "VECTOR"):
        before = target.links[0].from_socket if target.is_linked else target.default_value
        ours = _mix(build, target.type, alpha or 1.0, before, ours, label=f"Mottle over {target.name}")
        ours.node[OURS] = f"A_{_MIXES[target.type]}"  # The input that `unwire` reconnects.
    build.feed(target, ours)


def _sequence(build: Builder, baked: "Baked", name: str, uv: Any, frames: range, loop: bool) -> tuple[Any, Any]:
    """Colour and alpha. An image cannot be both UDIM and a sequence, so each tile has a node, chosen by the UV."""
    color = alpha = None
    for tile in baked.tiles:
        node = build.node(
            "ShaderNodeTexImage", {"Vector": uv}, image=load_image(baked, name, tile, frames), label=f"Mottle {name}"
        )
        # Before a sequence starts, Blender shows the file before its first. Starting one late makes that ours.
        late = int(frames[0] > 1 and not loop)
        user = node.image_user
        user.frame_start, user.frame_offset, user.frame_duration = (
            frames[0] + late,
            frames[0] - 1 + late,
            len(frames) - late,
        )
        user.use_cyclic, user.use_auto_refresh = loop, True
        if color is None or tile is None:
            color, alpha = node.outputs
            continue
        corner = build.node("ShaderNodeVectorMath", {0: uv}, operation="FLOOR").outputs[0]
        number = build.node("ShaderNodeVectorMath", {0: corner, 1: (1, 10, 0)}, operation="DOT_PRODUCT").outputs[
            "Value"
        ]
        here = build.math("COMPARE", number, tile - 1001, 0.5)
        color = _mix(build, "RGBA", here, color, node.outputs["Color"])
        if baked.transparent and name == "color":
            alpha = _mix(build, "VALUE", here, alpha, node.outputs["Alpha"])
    return color, alpha
