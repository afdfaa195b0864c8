"""Baking and previewing."""

import functools
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, IntProperty

from .. import material, preview, runtime
from .base import Long, Reporting, Work, objection


class MOTTLE_OT_bake(Long, bpy.types.Operator):
    """Write the texture's frames, and wire a material that plays them without Mottle"""

    bl_idname, bl_label = "mottle.bake", "Bake"

    selected: BoolProperty(
        name="Selected", description="Bake every selected mesh, each with its own settings", options={"SKIP_SAVE"}
    )
    new_uv_map: BoolProperty(
        name="Bake to a Separate UV Map",
        description="Make one where UVs overlap. Your own stay as they are",
        options={"SKIP_SAVE"},
    )
    first: IntProperty(
        name="First",
        description="Write only the frames from this one, as on a render farm",
        default=-1,
        min=-1,
        options={"SKIP_SAVE"},
    )
    last: IntProperty(
        name="Last", description="Write only the frames up to this one", default=-1, min=-1, options={"SKIP_SAVE"}
    )

    @classmethod
    def objection(cls, context: Any) -> str | None:
        reason = super().objection(context)
        is_about_active = reason == objection(context.active_object)
        return None if is_about_active and any(not objection(each) for each in context.selected_objects) else reason

    def _objects(self, context: Any) -> list[Any]:
        chosen = (
            context.selected_objects if self.selected or objection(context.active_object) else [context.active_object]
        )
        return sorted((each for each in chosen if each.type == "MESH"), key=lambda each: each.name)

    def invoke(self, context: Any, event: Any) -> set[str]:
        self.interactive = not bpy.app.background
        try:
            from .. import bake_uvs

            overlapping = [
                each.name for each in self._objects(context) if bake_uvs.uv_problem(each) == bake_uvs.OVERLAPPING
            ]
        except Exception as error:
            return self.fail(error)
        if overlapping and self.interactive:
            self.new_uv_map = True
            return set(
                context.window_manager.invoke_props_dialog(
                    self, title=f"{', '.join(overlapping)}: UVs overlap", confirm_text="Bake"
                )
            )
        return self.execute(context)

    def draw(self, context: Any) -> None:
        self.layout.label(text="Faces that share UVs would repeat each other.")
        self.layout.prop(self, "new_uv_map")

    def work(self, context: Any) -> Work:
        from mottle import MottleError
        from mottle.progress import finish

        from .. import baking

        runtime.start()
        preview.stop()
        objects, orders, failures = self._objects(context), dict[str, baking.Order](), []
        if not objects:
            raise MottleError("select a mesh object to bake")

        def failed(name: str, error: MottleError) -> None:
            failures.append(f"{name}: {error}" if len(objects) > 1 else str(error))

        for obj in objects:
            try:
                orders[obj.name] = yield from self._prepare(obj, [order.folder for order in orders.values()])
            except MottleError as error:
                failed(obj.name, error)
        for name, order in orders.items():
            try:
                baked, notes = yield from self.apart(functools.partial(finish, order.job.run()))
                baking.wire(order, baked)
            except MottleError as error:
                failed(name, error)
                continue
            for note in notes:
                self.report({"WARNING" if "overlap" in note or "slower" in note else "INFO"}, f"{name}: {note}")
            self.report({"INFO"}, f"Baked {len(baked.frames)} frame(s) of {name} to {baked.folder}")
            if baked.folder.is_relative_to(runtime.user_folder("bakes")):
                self.report({"WARNING"}, "Baked. Save the .blend and bake again to keep the frames beside it")
        if failures:
            raise MottleError("; ".join(failures))
        _show_materials(context)

    def _prepare(self, obj: Any, taken: list[Path]) -> Work:
        from mottle import MottleError

        from .. import bake_uvs, baking

        if reason := objection(obj):
            raise MottleError(reason)
        problem = bake_uvs.uv_problem(obj)
        if problem == bake_uvs.MISSING or (problem and self.new_uv_map):
            bake_uvs.add_bake_uv_map(obj)
            self.report({"INFO"}, f"{obj.name} {problem}, so it got the bake UV map {bake_uvs.NAME}")
        whole = baking.frames_of(obj.mottle)
        only = range(whole[0] if self.first < 0 else self.first, (whole[-1] if self.last < 0 else self.last) + 1)
        return (yield from baking.prepare(obj, only, taken))


def _show_materials(context: Any) -> None:
    """Solid view would hide the result."""
    for area in context.screen.areas if context.screen and not bpy.app.background else ():
        if area.type == "VIEW_3D" and area.spaces.active.shading.type == "SOLID":
            area.spaces.active.shading.type = "MATERIAL"


class MOTTLE_OT_remove_bake(Reporting, bpy.types.Operator):
    """Take the bake out of the material and reconnect your own nodes. The files stay"""

    bl_idname, bl_label = "mottle.remove_bake", "Remove Bake"

    @classmethod
    def objection(cls, context: Any) -> str | None:
        return super().objection(context) or (
            None if material.is_wired(context.active_object) else "Nothing is baked yet"
        )

    def run(self, context: Any) -> None:
        from .. import baking

        baking.unwire(context.active_object)


class MOTTLE_OT_add_uv_map(Reporting, bpy.types.Operator):
    """Make a separate UV map without overlaps, and bake to it. Your own stay as they are"""

    bl_idname, bl_label = "mottle.add_uv_map", "Add Bake UV Map"

    def run(self, context: Any) -> None:
        from .. import bake_uvs

        bake_uvs.add_bake_uv_map(context.active_object)


class MOTTLE_OT_preview(Reporting, bpy.types.Operator):
    """Start or stop watching the texture grow in the viewport. It changes nothing in the scene"""

    bl_idname, bl_label, bl_options = "mottle.preview", "Watch It Grow", set()

    @classmethod
    def objection(cls, context: Any) -> str | None:
        return None if context.active_object and context.active_object.type == "MESH" else "Select a mesh object"

    def run(self, context: Any) -> None:
        if preview.shows(context.active_object):
            preview.stop()
        else:
            with runtime.outside_edit_mode(context.active_object):
                preview.start(context.active_object)


CLASSES = (MOTTLE_OT_bake, MOTTLE_OT_remove_bake, MOTTLE_OT_add_uv_map, MOTTLE_OT_preview)
