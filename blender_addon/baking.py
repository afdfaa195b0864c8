"""A bake in Blender: read the object, make the library's job, and wire up what it wrote."""

from collections.abc import Collection, Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from mottle import Baked, Flat, MottleError, Progress
from mottle.baking import Job
from mottle.settings import MAX_FRAMES

from . import bake_uvs, folders, material, mesh_data, runtime, vertex_nodes
from .animation import with_animation
from .inputs import Reader


@dataclass(frozen=True)
class Order:
    """A job, and what wiring its result needs to know. It holds nothing of Blender's."""

    uid: int
    job: Job
    folder: Path
    uv_map: str
    cell_size: float
    vertices: int


def frames_of(settings: Any) -> range:
    if settings.animated and settings.frame_end < settings.frame_start:
        raise MottleError("the last frame is before the first: raise End")
    return range(settings.frame_start, (settings.frame_end if settings.animated else settings.frame_start) + 1)


def prepare(obj: Any, only: range | None, taken: Collection[Path]) -> Generator[Progress, None, Order]:
    """Visits other frames, and returns to the present one however it ends."""
    scene, settings = bpy.context.scene, obj.mottle
    frames, present = frames_of(settings), scene.frame_current
    if frames[-1] - min(settings.frame_origin, frames[0]) >= MAX_FRAMES:
        raise MottleError(f"a bake ends within {MAX_FRAMES:,} frames of where the texture starts: lower End")
    if settings.target == "VERTICES" and any(each.type == "MULTIRES" for each in obj.modifiers):
        raise MottleError(
            f"vertex colours cannot pass through the Multires of {obj.name}: apply it, or bake to a UV image"
        )
    try:
        scene.frame_set(settings.frame_origin)
        with runtime.outside_edit_mode(obj):
            reader, uv_map = Reader(obj), bake_uvs.chosen_uv_map(obj)
            with reader.at_present(obj, bpy.context.evaluated_depsgraph_get()):
                reads_uvs = settings.target == "UV" or (settings.target == "VERTICES" and settings.comb == "UV")
                mesh = reader.data.mesh(reader.space, uv_map if reads_uvs else "")
                layers, options = reader.layers(), reader.options()
            watched = range(settings.frame_origin, max(frames[-1], settings.frame_origin) + 1)
            layers, options = yield from with_animation(obj, reader, layers, options, watched)
    finally:
        scene.frame_set(present)

    options |= {"first_frame": frames[0], "frames": len(frames), "origin": settings.frame_origin, "size": settings.size}
    options |= {
        "loop": settings.loop and len(frames) > 1,
        "smoothing": settings.smoothing,
        "masks": settings.write_masks,
    }
    options |= {"format": settings.file_format.lower(), "target": "vertices" if settings.target == "VERTICES" else "uv"}
    if settings.target != "VERTICES":
        options |= {
            "sheet": settings.sprite_sheet,
            "preview": None if settings.movie == "NONE" else settings.movie.lower(),
        }
    if settings.target == "TILE":
        options["cells"] = min(options["cells"], settings.size**2)
    folder = folders.output_folder(obj, taken)
    job = Job(Flat(settings.grid.lower()) if settings.target == "TILE" else mesh, layers, folder, only=only, **options)
    return Order(
        obj.session_uid, job, folder, uv_map, (mesh_data.area(obj.data) / options["cells"]) ** 0.5, len(mesh.vertices)
    )


def wire(order: Order, baked: Baked) -> None:
    """Make the object show its bake, with nodes that need no add-on."""
    obj = runtime.find_object(order.uid)
    if obj is None:
        raise MottleError(f"the object was deleted during its bake; its frames are in {baked.folder}")
    frames, loop = order.job.settings.frame_numbers, order.job.settings.loop
    with runtime.outside_edit_mode(obj):
        if order.job.settings.to_vertices and len(obj.data.vertices) != order.vertices:
            raise MottleError(f"{obj.name} gained or lost vertices during its bake: bake it again")
        materials = material.own_materials(obj)
        vertex_nodes.remove(obj)
        if order.job.settings.to_vertices:
            vertex_nodes.add(obj, baked, frames, loop)
        for each in materials:
            material.wire(
                each, baked, frames, loop, None if order.job.settings.to_vertices else order.uv_map, order.cell_size
            )
    obj.mottle.baked_as = obj.name if folders.is_own_folder(obj, baked.folder) else ""
    runtime.last_backend = f"{baked.backend.name}: {baked.backend.reason}"


def unwire(obj: Any) -> None:
    """Undo `wire`. The files stay."""
    with runtime.outside_edit_mode(obj):
        vertex_nodes.remove(obj)
        for each in material.own_materials(obj) if material.is_wired(obj) else ():
            material.unwire(each)
    obj.mottle.baked_as = ""
