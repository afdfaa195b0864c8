"""A bake in Blender: read the object, make the library's job, and wire up what it wrote."""

import dataclasses
import uuid
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any

from mottle import Baked, Layer, MottleError, Progress
from mottle.jobs.baking import Job
from mottle.spec.progress import Caution
from mottle.spec.settings import Settings
from nca_core.model.maps import MAPS

from .. import runtime
from ..results import material, status, vertex_nodes
from ..results.controls import BASE, MASKS, LookControls
from ..results.material_slots import check_slots, own_materials
from ..results.nodes import Clip
from ..scene import bake_uvs, mesh_data, reading
from ..scene.bake_uvs import NewUvs, UvProblem
from ..scene.settings import VERSION
from ..storage import claiming, folders, old_bakes, playing
from ..storage.folder_notes import Maker


@dataclass(frozen=True)
class Order:
    """A job, and what wiring its result needs to know. It holds nothing of Blender's.

    counts: the base mesh's vertices and corners.  digests: of the settings and the scene that it was made from.
    looks: those that get controls of their own, or None for no controls at all.
    first_release: the job that release 0.1.0 made of the same settings, if that is another.
    """

    uid: int
    job: Job
    uv_map: str
    new_uvs: NewUvs | None
    uv_problem: UvProblem | None
    cell_size: float
    counts: tuple[int, int]
    digests: tuple[str, str]
    looks: list[LookControls] | None
    first_release: Job | None


def prepare(obj: Any, only: range | None, *, mend_overlap: bool) -> Generator[Progress, None, Order]:
    """Visits other frames, and leaves the scene as it was however it ends."""
    settings = obj.mottle
    _check(obj)
    with runtime.outside_edit_mode(obj):
        with reading.at_origin(obj):
            problem = bake_uvs.uv_problem(obj)
            needs_uvs = problem is UvProblem.MISSING or (problem and mend_overlap)
            new_uvs = bake_uvs.plan(obj, replaces_bake=True) if needs_uvs else None
            read = yield from reading.read(obj, new_uvs)
        digests = status.current_digests(obj)
        counts = len(obj.data.vertices), len(obj.data.loops)
        cell_size = (mesh_data.area(obj.data) / settings.cells) ** 0.5

    asked = Job(read.surface, read.layers, _with_output(read.settings, settings), only)
    looks = _look_controls(settings, asked.layers) if settings.use_controls else None
    job = asked.with_masks() if any(look.mask for look in looks or ()) else asked
    job.keeps_first_release = False  # Only an unfinished one does, which the operator looks for.
    first_release = asked.as_first_release() or (None if job is asked else asked)
    uv_map = new_uvs.name if new_uvs else read.uv_map
    return Order(obj.session_uid, job, uv_map, new_uvs, problem, cell_size, counts, digests, looks, first_release)


def _look_controls(settings: Any, layers: list[Layer]) -> list[LookControls]:
    """layers: the loaded ones that show. A hidden look keeps any controls that it has, for when it shows again."""
    uids = [layer.uid for layer in settings.layers]
    for index, layer in enumerate(settings.layers):
        if not layer.uid or layer.uid in uids[:index]:
            layer.uid = uuid.uuid4().hex[:8]
    listed = [(BASE, "Base Look", settings.use_base)]
    listed += [(layer.uid, layer.name or layer.rule, layer.enabled) for layer in settings.layers]
    has_masks = 1 < len(layers) <= len(MASKS)
    shown = iter(zip(MASKS, layers, strict=False))
    looks = []
    for key, label, is_shown in listed if settings.layers else ():
        mask, layer = next(shown) if is_shown and has_masks else (None, None)
        looks.append(LookControls(key, label, mask, layer is not None and "emission" in layer.maps))
    return looks


def _with_output(shared: Settings, settings: Any) -> Settings:
    """Add what a preview has no need of."""
    to_vertices = settings.target == "VERTICES"
    return dataclasses.replace(
        shared,
        size=settings.size,
        format=settings.file_format.lower(),
        masks=settings.write_masks,
        maps=None if len(settings.maps) == len(MAPS) - 1 else sorted(name.lower() for name in settings.maps),
        sheet=settings.sprite_sheet and not to_vertices,
        preview=None if to_vertices or settings.movie == "NONE" else settings.movie.lower(),
    )


def _check(obj: Any) -> None:
    settings = obj.mottle
    if settings.target == "VERTICES" and any(each.type == "MULTIRES" for each in obj.modifiers):
        raise MottleError(
            f"vertex colours cannot pass through the Multires of {obj.name}: apply it, or bake to a UV image"
        )
    check_slots(obj)


def object_of(order: Order) -> Any:
    obj = runtime.find_object(order.uid)
    if obj is None:
        raise MottleError("the object was deleted during its bake")
    return obj


def wire(order: Order, baked: Baked, warnings: Sequence[Caution]) -> None:
    """Make the object show its bake, with nodes that need no add-on."""
    obj = object_of(order)
    settings = order.job.settings
    clip = Clip(baked, settings.frame_numbers, settings.loop)
    looks = order.looks and [look if look.mask in baked.maps else look._replace(mask=None) for look in order.looks]
    with runtime.outside_edit_mode(obj):
        counts = len(obj.data.vertices), len(obj.data.loops)
        if (settings.to_vertices or order.new_uvs) and counts != order.counts:
            raise MottleError(f"{obj.name} gained or lost vertices during its bake: bake it again")
        check_slots(obj)
        is_current = status.current_digests(obj) == order.digests
        old_folder = playing.folder_of(obj)
        if order.new_uvs:
            bake_uvs.apply(obj, order.new_uvs)
        materials = own_materials(obj)
        if settings.to_vertices:
            vertex_nodes.play(obj, clip)
        else:
            vertex_nodes.remove(obj)
        for each in materials:
            material.wire(each, obj, clip, None if settings.to_vertices else order.uv_map, order.cell_size, looks)
        _record(obj, status.current_digests(obj) if is_current else order.digests, warnings)
    if old_folder and not old_folder.is_relative_to(folders.unsaved_bakes()):
        claiming.note_older_bake(old_folder, Maker("", old_folder.name, blend=folders.open_blend()))
    chosen = obj.mottle.output_dir
    old_bakes.remember_chosen(chosen)
    obj.mottle.baked_as = obj.name if chosen and baked.folder == folders.root(chosen, folders.open_blend()) else ""
    runtime.last_backend = baked.backend


def _record(obj: Any, digests: tuple[str, str], warnings: Sequence[Caution]) -> None:
    obj.mottle.version = VERSION
    record = obj.mottle.last_bake
    record.settings_digest, record.scene_digest = digests
    record.warnings.clear()
    for warning in warnings:
        stored = record.warnings.add()
        stored.kind = warning.kind
        stored.text = runtime.sentence(warning)


def unwire(obj: Any) -> None:
    """Undo `wire`. The files stay."""
    with runtime.outside_edit_mode(obj):
        vertex_nodes.remove(obj)
        for each in own_materials(obj) if playing.material_nodes(obj) else ():
            material.unwire(each, obj)
    obj.mottle.baked_as = ""
    _record(obj, ("", ""), ())
