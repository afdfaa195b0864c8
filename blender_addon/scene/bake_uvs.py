"""Checking the UV map that a bake would use, and making a separate one."""

import contextlib
import enum
from collections.abc import Iterator
from typing import Any, NamedTuple

import bpy
import numpy as np

from mesh_ops.uvs.islands import signed_areas, udim_tiles
from mesh_ops.uvs.projection import project_uvs
from mesh_ops.uvs.raster import uv_overlap
from mottle import MottleError
from mottle.jobs.baking import NOTICEABLE_OVERLAP
from nca_core.base.arrays import Floats, Indices

from .. import runtime
from ..storage import playing
from . import mesh_data
from .mesh_data import MeshData
from .settings import all_masks

NAME = "Mottle"


class UvProblem(enum.Enum):
    """What a separate bake UV map would mend."""

    MISSING = "has no UV map"
    OVERLAPPING = "has overlapping UVs"


class NewUvs(NamedTuple):
    """A UV map that is not on the mesh yet. loops: (faces, 3) corners.  uvs: (faces, 3, 2)."""

    name: str
    loops: Indices
    uvs: Floats


def chosen_uv_map(obj: Any) -> str:
    """A modifier may make one that the base mesh lacks."""
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data if obj.modifiers else obj.data
    return str(obj.mottle.uv_map or mesh_data.render_uv_map(obj.data) or next(iter(shown.uv_layers.keys()), ""))


def uv_problem(obj: Any) -> UvProblem | None:
    with runtime.outside_edit_mode(obj):
        if obj.mottle.target != "UV" or not obj.data.polygons:
            return None
        if (name := chosen_uv_map(obj)) not in obj.data.uv_layers:
            return UvProblem.MISSING if not name or name.partition(".")[0] == NAME else None
        uvs = MeshData(obj, obj.data).uvs(name)
    if not signed_areas(uvs).any():
        return UvProblem.MISSING
    return UvProblem.OVERLAPPING if uv_overlap(uvs, udim_tiles(uvs, None)) > NOTICEABLE_OVERLAP else None


def plan(obj: Any, *, replaces_bake: bool) -> NewUvs:
    """Outside Edit Mode. The map is named NAME, unless paint or a bake that stays depends on one of that name."""
    if obj.data.library:
        raise MottleError(f"the mesh of {obj.name} is linked, so it cannot get a UV map: make it local")
    taken = set()
    for user in (each for each in bpy.data.objects if each.data == obj.data):
        taken |= {mask.uv_map for mask in all_masks(user.mottle) if mask.source == "IMAGE"}
        if user != obj or not replaces_bake:
            taken |= {getattr(node, "uv_map", "") for node in playing.material_nodes(user)}
    names = (f"{NAME}.{number:03}" if number else NAME for number in range(1000))
    name = next(name for name in names if name not in taken or name not in obj.data.uv_layers)
    data = MeshData(obj, obj.data)
    uvs = project_uvs(data.mesh(np.diag([*map(abs, obj.scale), 1])), obj.mottle.size, data.polygons)
    return NewUvs(name, data.loops, uvs)


@contextlib.contextmanager
def on_trial(obj: Any, new: NewUvs | None) -> Iterator[str]:
    """The name of the UV map to bake to. New UVs are on the mesh only meanwhile, to pass through its modifiers."""
    if new is None:
        yield chosen_uv_map(obj)
        return
    layers = obj.data.uv_layers
    active = layers.active_index
    name = mesh_data.write_uvs(obj.data, f"{new.name} trial" if new.name in layers else new.name, new.loops, new.uvs)
    try:
        yield name
    finally:
        layers.remove(layers[name])
        if layers:
            layers.active_index = active


def apply(obj: Any, new: NewUvs) -> None:
    """Put the map on the mesh, and bake to it from now on. The user's own maps stay as they are."""
    obj.mottle.uv_map = mesh_data.write_uvs(obj.data, new.name, new.loops, new.uvs)


def add_bake_uv_map(obj: Any) -> None:
    with runtime.outside_edit_mode(obj):
        apply(obj, plan(obj, replaces_bake=False))
