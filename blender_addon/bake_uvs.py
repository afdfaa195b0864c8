"""Checking the UV map that a bake would use, and making a separate one."""

from typing import Any

import bpy
import numpy as np

from mesh_ops.projection import project_uvs
from mesh_ops.raster import uv_overlap
from mesh_ops.uv_layout import signed_areas, udim_tiles
from mottle import MottleError
from mottle.baking import NOTICEABLE_OVERLAP

from . import mesh_data, runtime
from .mesh_data import MeshData

NAME = "Mottle"
MISSING, OVERLAPPING = "has no UV map", "has overlapping UVs"


def chosen_uv_map(obj: Any) -> str:
    """A modifier may make one that the base mesh lacks."""
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data if obj.modifiers else obj.data
    return str(obj.mottle.uv_map or mesh_data.render_uv_map(obj.data) or next(iter(shown.uv_layers.keys()), ""))


def uv_problem(obj: Any) -> str | None:
    """MISSING, OVERLAPPING or None: what a separate bake UV map would mend."""
    with runtime.outside_edit_mode(obj):
        if obj.mottle.target != "UV" or not obj.data.polygons:
            return None
        if (name := chosen_uv_map(obj)) not in obj.data.uv_layers:
            return MISSING if name in ("", NAME) else None
        uvs = MeshData(obj, obj.data).uvs(name)
    if not signed_areas(uvs).any():
        return MISSING
    return OVERLAPPING if uv_overlap(uvs, udim_tiles(uvs, None)) > NOTICEABLE_OVERLAP else None


def add_bake_uv_map(obj: Any) -> None:
    """Make the UV map NAME and bake to it. The user's own maps stay as they are."""
    if obj.data.library:
        raise MottleError(f"the mesh of {obj.name} is linked, so it cannot get a UV map: make it local")
    with runtime.outside_edit_mode(obj):
        data = MeshData(obj, obj.data)
        uvs = project_uvs(data.mesh(np.diag([*map(abs, obj.scale), 1])), obj.mottle.size, data.polygons)
        mesh_data.write_uvs(obj.data, NAME, data.loops, uvs)
    obj.mottle.uv_map = NAME
