"""The Mottle tab of the viewport's sidebar."""

import textwrap
from typing import Any

import bpy

from mottle.catalog import presets
from mottle.costs import DEFAULT_WARMUP, estimate

from . import folders, gallery, old_bakes, playing, preview, runtime, status, strokes, training
from .operators import base
from .properties import STEPS_PER_FRAME, all_masks
from .stored_rules import MARK
from .subject import subject


def _say(layout: Any, text: str, icon: str = "NONE") -> None:
    """A label that wraps."""
    region = bpy.context.region
    width = (region.width if region and region.width > 1 else 280) / (bpy.context.preferences.system.ui_scale or 1)
    column = layout.column(align=True)
    column.scale_y = 0.8
    for index, line in enumerate(textwrap.wrap(text, max(int((width - 75) / 6.3), 16))):
        column.label(text=line, icon="BLANK1" if index and icon != "NONE" else icon)


def _look(layout: Any, look: Any, scale: float) -> None:
    column, entry = layout.column(align=True), gallery.entry_of(look)
    column.template_icon_view(look, "look", show_labels=True, scale=scale, scale_popup=4.0)
    row = column.row()
    row.alignment = "CENTER"
    row.label(text=entry.label if entry else f"Not found: {look.rule}", icon="NONE" if entry else "ERROR")


def _mask(layout: Any, obj: Any, mask: Any, which: str, label: str) -> None:
    row = layout.row(align=True)
    row.prop(mask, "source", text=label)
    if mask.source in ("NONE", "VERTEX_GROUP", "IMAGE"):
        row.operator("mottle.paint", text="", icon="BRUSH_DATA", depress=strokes.takes_strokes(obj, mask)).mask = which
    if mask.source == "VERTEX_GROUP":
        layout.prop_search(mask, "vertex_group", obj, "vertex_groups")
    elif mask.source == "ATTRIBUTE":
        layout.prop_search(mask, "attribute", obj.data, "attributes", results_are_suggestions=True)
    elif mask.source == "IMAGE":
        layout.template_ID(mask, "image", open="image.open")
        layout.prop_search(mask, "uv_map", obj.data, "uv_layers")
    elif mask.source != "NONE":
        layout.prop(mask, {"MATERIAL": "material_slot", "NOISE": "noise", "OBJECT": "object"}[mask.source])


def cost(obj: Any) -> str:
    """What the bake will take."""
    settings = obj.mottle
    looks = [settings] * settings.use_base + [layer for layer in settings.layers if layer.enabled]
    maps = [len(presets()[look.rule].maps) for look in looks if look.rule in presets()]
    maps += [look.stored[MARK]["maps"] for look in looks if look.stored and MARK in look.stored]
    last = settings.frame_end if settings.animated else settings.frame_start
    frames = max(last - settings.frame_start + 1, 0)
    steps = max(last - settings.frame_origin, 0) * settings.speed * STEPS_PER_FRAME * (3 if settings.loop else 1)
    seconds, size = estimate(
        cells=len(obj.data.vertices) if settings.vertex_cells else settings.cells,
        texels=len(obj.data.vertices) if settings.target == "VERTICES" else settings.size**2,
        steps=steps + DEFAULT_WARMUP * (settings.start == "GROWN"),
        images=frames * max(maps, default=1),
        format=settings.file_format.lower(),
    )
    time = f"{seconds / 60:.0f} min" if seconds > 90 else f"{max(seconds, 1):.0f} s"
    return f"About {time} and {max(size / 1e6, 1):,.0f} MB"


class _Panel:
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Mottle"
    layout: Any

    @classmethod
    def poll(cls, context: Any) -> bool:
        obj = subject(context)
        return obj is not None and obj.type == "MESH"

    def draw(self, context: Any) -> None:
        self.layout.use_property_split, self.layout.use_property_decorate = True, False
        obj = subject(context)
        self.fill(self.layout, obj, obj.mottle)

    def fill(self, layout: Any, obj: Any, settings: Any) -> None:
        raise NotImplementedError


class _Closed(_Panel):
    bl_options = {"DEFAULT_CLOSED"}


class MOTTLE_PT_look(_Panel, bpy.types.Panel):
    bl_label = "Look"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return True

    def draw(self, context: Any) -> None:
        if _Panel.poll(context):
            _Panel.draw(self, context)
        else:
            self.layout.label(text="Select a mesh object", icon="INFO")

    def fill(self, layout: Any, obj: Any, settings: Any) -> None:
        _look(layout, settings, 5.0)
        row, watching = layout.row(), preview.shows(obj)
        row.scale_y = 1.4
        row.operator(
            "mottle.preview",
            text="Stop Watching" if watching else "Watch It Grow",
            icon="PAUSE" if watching else "PLAY",
            depress=watching,
        )
        if watching and preview.is_preparing():
            layout.label(text="Preparing the preview...", icon="TIME")
        elif watching and (problem := preview.session.problem if preview.session else preview.problem):
            _say(layout, problem, "ERROR")
        if runtime.last_backend and runtime.last_backend.name == "numpy":
            _say(layout, f"Running on numpy: {runtime.last_backend.reason}", "ERROR")
        column = layout.column(align=True)
        for name in ("pattern_size", "speed", "seed"):
            column.prop(settings, name)


class MOTTLE_UL_layers(bpy.types.UIList):
    def draw_item(self, context: Any, layout: Any, data: Any, layer: Any, icon: int, active: Any, name: str) -> None:
        entry = gallery.entry_of(layer)
        layout.label(text=entry.label if entry else layer.rule, icon_value=gallery.icon(entry) if entry else 0)
        layout.prop(layer, "enabled", text="", icon="HIDE_OFF" if layer.enabled else "HIDE_ON", emboss=False)


class MOTTLE_PT_layers(_Panel, bpy.types.Panel):
    bl_label = "Paint"

    def fill(self, layout: Any, obj: Any, settings: Any) -> None:
        layout.operator("mottle.add_layer", icon="BRUSH_DATA")
        if not settings.layers and settings.use_base:
            return
        row = layout.row()
        row.template_list(
            "MOTTLE_UL_layers",
            "",
            settings,
            "layers",
            settings,
            "layer_index",
            rows=2,
            sort_reverse=True,
            sort_lock=True,
        )
        buttons = row.column(align=True)
        buttons.operator("mottle.remove_layer", text="", icon="REMOVE")
        for direction in ("UP", "DOWN"):
            buttons.operator("mottle.move_layer", text="", icon=f"TRIA_{direction}").direction = direction
        if layer := strokes.highlighted_layer(settings):
            if obj.mode in strokes.PAINT_MODES.values() and not strokes.takes_strokes(obj, layer.mask):
                is_ours = any(strokes.takes_strokes(obj, mask) for mask in all_masks(settings))
                _say(layout, "Strokes go elsewhere: press this layer's brush", "INFO" if is_ours else "ERROR")
            _look(layout, layer, 3.0)
            _mask(layout, obj, layer.mask, "LAYER", "Mask")
            column = layout.column(align=True)
            for name in ("strength", "softness", "contrast", "invert"):
                column.prop(layer, name)
        layout.prop(settings, "use_base")


class MOTTLE_PT_comb(_Closed, bpy.types.Panel):
    bl_label = "Comb"

    def fill(self, layout: Any, obj: Any, settings: Any) -> None:
        layout.prop(settings, "comb")
        if settings.comb == "SLOPE":
            _mask(layout, obj, settings.slope, "SLOPE", "Slope")
        elif settings.comb == "ATTRIBUTE":
            layout.prop_search(settings, "comb_attribute", obj.data, "attributes", results_are_suggestions=True)
        elif settings.comb == "IMAGE":
            layout.template_ID(settings, "comb_image", open="image.open")
        elif settings.comb != "UV":
            layout.prop(settings, "axis" if settings.comb == "AXIS" else "comb_object")
        if bpy.context.active_object != obj:
            layout.operator("mottle.finish_comb", icon="CHECKMARK", depress=True)
        elif settings.comb == "CURVE":
            layout.operator("mottle.draw_comb", icon="GREASEPENCIL")
        layout.prop(settings, "angle")
        _mask(layout, obj, settings.sizes, "SIZES", "Painted Size")


class MOTTLE_PT_animate(_Closed, bpy.types.Panel):
    bl_label = "Animate"

    def fill(self, layout: Any, obj: Any, settings: Any) -> None:
        layout.prop(settings, "start")
        layout.prop(settings, "frame_origin")
        if settings.start == "SPOT":
            _mask(layout, obj, settings.spot, "SPOT", "Spot")
            layout.prop(settings, "spread_speed")
        layout.separator()
        _mask(layout, obj, settings.wound, "WOUND", "Wound")
        if settings.wound.source not in ("NONE", "OBJECT"):
            layout.prop(settings, "wound_frame")
        _mask(layout, obj, settings.rates, "RATES", "Painted Speed")


class MOTTLE_PT_bake(_Panel, bpy.types.Panel):
    bl_label = "Bake"

    def fill(self, layout: Any, obj: Any, settings: Any) -> None:
        self._buttons(layout)
        _say(layout, cost(obj))
        messages = [] if base.running else status.messages(obj)
        asides = [message for message in messages if message.icon in ("INFO", "PACKAGE")]
        for message in (each for each in messages if each not in asides):
            _say(layout, message.text, message.icon)
        self._disk_usage(layout)
        layout.prop(settings, "target")
        if settings.target != "VERTICES":
            layout.prop(settings, "size")
        column = layout.column(align=True)
        for name in ("animated", "loop")[: 1 + settings.animated]:
            column.prop(settings, name)
        column = layout.column(align=True)
        for name in ("frame_start", "frame_end")[: 1 + settings.animated]:
            column.prop(settings, name)
        for message in asides:
            _say(layout, message.text, message.icon)

    def _disk_usage(self, layout: Any) -> None:
        usage = old_bakes.usage()
        if usage.playing_bytes:
            layout.label(text=f"Bakes in use: {old_bakes.describe_size(usage.playing_bytes)}", icon="DISK_DRIVE")
        if usage.old_bakes:
            row = layout.split(factor=0.62)
            row.label(text=f"{usage.old_bakes} old: {old_bakes.describe_size(usage.old_bytes)}", icon="TRASH")
            row.operator("mottle.clean_up")

    def _buttons(self, layout: Any) -> None:
        if base.running:
            progress = base.running.progress
            share = progress.done / progress.total if progress and progress.total else 0
            layout.progress(factor=share, text=f"{base.describe(progress).capitalize()} (Esc stops)")
            return
        row = layout.row(align=True)
        row.scale_y = 1.4
        row.operator("mottle.bake", icon="RENDER_ANIMATION")
        if len(bpy.context.selected_objects) > 1:
            row.operator("mottle.bake", text="Bake Selected").selected = True
        row.operator("mottle.remove_bake", text="", icon="X")


class MOTTLE_PT_output(_Closed, bpy.types.Panel):
    bl_label, bl_parent_id = "Files", "MOTTLE_PT_bake"

    def fill(self, layout: Any, obj: Any, settings: Any) -> None:
        layout.prop(settings, "output_dir", placeholder="Beside the .blend")
        if folders.waits_for_save(settings.output_dir, folders.open_blend()):
            _say(layout, "Until the .blend is saved, frames wait in your Blender user folder", "INFO")
        elif folder := playing.folder_of(obj):
            _say(layout, f"Playing {folders.stored_path(folder)}", "FILE_FOLDER")
        if settings.target != "VERTICES":
            row = layout.row(align=True)
            row.prop_search(settings, "uv_map", obj.data, "uv_layers", results_are_suggestions=True)
            row.operator("mottle.add_uv_map", text="", icon="ADD")
        for name in ("file_format", "write_masks", *("sprite_sheet", "movie") * (settings.target != "VERTICES")):
            layout.prop(settings, name)


class MOTTLE_PT_advanced(_Closed, bpy.types.Panel):
    bl_label, bl_parent_id = "Advanced", "MOTTLE_PT_bake"

    def fill(self, layout: Any, obj: Any, settings: Any) -> None:
        for name in (
            "cells",
            "smoothing",
            "grid" if settings.target == "TILE" else "vertex_cells",
            "free_genomes",
            "backend",
        ):
            layout.prop(settings, name)
        if runtime.last_backend:
            _say(layout, f"Last ran on {runtime.last_backend.name}: {runtime.last_backend.reason}", "INFO")
        column = layout.column(align=True)
        for name in ("grow_picture", "print_strip", "run_batch", "export_rule"):
            column.operator(f"mottle.{name}")


class MOTTLE_PT_train(_Closed, bpy.types.Panel):
    bl_label = "Your Own Looks"

    def fill(self, layout: Any, obj: Any, settings: Any) -> None:
        if process := training.process:
            if process.picture:
                layout.template_icon(process.picture, scale=8.0)
            layout.progress(factor=process.fraction, text=process.status)
            layout.operator("mottle.cancel_training", icon="CANCEL")
            return
        layout.operator("mottle.train" if training.python() else "mottle.set_up_training", icon="IMAGE_DATA")
        layout.operator("mottle.import_rule", icon="IMPORT")
        _say(layout, training.outcome)


CLASSES = (
    MOTTLE_UL_layers, MOTTLE_PT_look, MOTTLE_PT_layers, MOTTLE_PT_comb, MOTTLE_PT_animate, MOTTLE_PT_bake,
    MOTTLE_PT_output, MOTTLE_PT_advanced, MOTTLE_PT_train,
)  # fmt: skip
