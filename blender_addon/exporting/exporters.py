"""Putting stand-ins in for the glTF and FBX exporters. The first has hooks; the second has none, so it is wrapped."""

import contextlib
import functools
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import bpy

from ..scene import surface_modifier
from ..scene.arrays import read
from ..storage import playing
from . import shown_maps, stand_ins

_present_frame = 0
_owns_stand_ins = False


class GltfExtension:
    """The exporter makes one before it goes to frame 0."""

    def __init__(self) -> None:
        global _present_frame
        _present_frame = bpy.context.scene.frame_current


def before_gltf(options: dict[str, Any]) -> None:
    global _owns_stand_ins
    _owns_stand_ins = not stand_ins.are_in() or _owns_stand_ins
    if _owns_stand_ins:
        stand_ins.put_in(
            bpy.context.selected_objects if options.get("gltf_selected") else bpy.data.objects, _present_frame
        )
        bpy.app.timers.register(_after_gltf)  # If the export fails, nothing else is called.


def after_gltf(options: dict[str, Any]) -> None:
    if bpy.app.timers.is_registered(_after_gltf):
        bpy.app.timers.unregister(_after_gltf)
    _after_gltf()


def _after_gltf() -> None:
    global _owns_stand_ins
    if _owns_stand_ins:
        stand_ins.take_away()
    _owns_stand_ins = False


def attach() -> None:
    operator = _fbx_operator()
    if operator is None or hasattr(operator.execute, "without_mottle"):
        return
    plain = operator.execute

    @functools.wraps(plain)
    def execute(self: Any, context: Any) -> Any:
        objects = list(context.selected_objects if self.use_selection else context.scene.objects)
        path = Path(bpy.path.abspath(self.filepath))
        folder = path.parent / f"{path.stem}_textures"
        with stand_ins.standing_in(objects, context.scene.frame_current, folder), _bake_uvs_first(objects):
            return plain(self, context)

    execute.without_mottle = plain  # type: ignore[attr-defined]
    operator.execute = execute


def detach() -> None:
    after_gltf({})
    if (operator := _fbx_operator()) and hasattr(operator.execute, "without_mottle"):
        operator.execute = operator.execute.without_mottle


def _fbx_operator() -> Any:
    return getattr(sys.modules.get("io_scene_fbx"), "ExportFBX", None)


@contextlib.contextmanager
def _bake_uvs_first(objects: Iterable[Any]) -> Iterator[None]:
    """An FBX file does not say which UV map a texture is on, so readers take the first."""
    with contextlib.ExitStack() as undo:
        done = set()
        for obj in (each for each in objects if each.type != "EMPTY" and playing.is_baked(each)):
            name = next(filter(None, map(shown_maps.uv_map_of, playing.materials_of(obj))), "")
            modifier = playing.surface_modifier(obj)
            store = modifier.node_group.nodes.get(surface_modifier.STORE) if modifier else None
            if store and (first := _first_uv_map(obj)) != store.inputs["Name"].default_value:
                undo.callback(setattr, store.inputs["Name"], "default_value", store.inputs["Name"].default_value)
                store.inputs["Name"].default_value = first
            elif obj.type == "MESH" and obj.data not in done and (place := obj.data.uv_layers.find(name)) > 0:
                done.add(obj.data)
                _swap_with_first(obj.data, place)
                undo.callback(_swap_with_first, obj.data, place)
        yield


def _first_uv_map(obj: Any) -> str:
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    try:
        return str(next(iter(shown.to_mesh().uv_layers.keys())))
    finally:
        shown.to_mesh_clear()


def _swap_with_first(mesh: Any, place: int) -> None:
    """The maps cannot be put in another order, so two trade their UVs and their names."""
    layers = mesh.uv_layers
    held = [(layers[index].name, read(layers[index].uv, "vector", 2).ravel()) for index in (0, place)]
    layers[0].name = f"{held[0][0][:40]} swapping"
    for index, (name, uvs) in zip((place, 0), held, strict=True):
        layers[index].uv.foreach_set("vector", uvs)
        layers[index].name = name
    mesh.update()
