"""Giving roles to the material nodes of release 0.1.0, which had none."""

from typing import Any

from nca_core.model.maps import MAPS

from ..storage.playing import OURS, all_nodes, parse_file
from .nodes import ROLE, mix_socket, upstream
from .sources import TILE

_BY_TYPE = {
    "UVMAP": "uv", "VECT_MATH": "tile", "NORMAL_MAP": "stage normal", "DISPLACEMENT": "stage height",
    "BSDF_PRINCIPLED": "shader", "MIX_SHADER": "cover shader",
}  # fmt: skip
_COVERED = {row.socket: name for name, row in MAPS.items()}


def give_roles(tree: Any) -> None:
    older = [node for node in all_nodes(tree) if OURS in node and ROLE not in node]
    for node in sorted(older, key=lambda each: each.type == "MIX"):  # A tile's Mix takes its images' role.
        node[ROLE] = _role(node)
        if node.type == "TEX_IMAGE":
            shown = parse_file(node.image)
            node[TILE] = (shown.tile if shown else None) or 0


def _role(node: Any) -> str:
    if node.type == "TEX_IMAGE":
        shown = parse_file(node.image)
        return f"source {shown.map if shown else node.label.removeprefix('Mottle ')}"
    if node.type == "ATTRIBUTE":
        return f"source {node.attribute_name.removeprefix('mottle_')}"
    if node.type == "MATH":
        return "tile" if node.operation == "COMPARE" else "relief fade"
    if node.type != "MIX":
        return _BY_TYPE.get(node.type, "")
    if node[OURS] != "bake":
        by_type = {"RGBA": "color", "FLOAT": "roughness"}.get(node.data_type, "normal")
        return f"cover {_COVERED.get(node.label.removeprefix('Mottle over '), by_type)}"
    if node.blend_type == "MULTIPLY":
        return "stage occlusion"
    return next(
        (each[ROLE] for each in upstream(mix_socket(node, "B")) if each.type == "TEX_IMAGE" and ROLE in each), ""
    )
