"""A look, a mask, and a layer that has both."""

import contextlib
from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from mottle.spec.catalog import DEFAULT
from mottle.spec.limits import MAX_FLOW

from ..looks import browsing, gallery, stored_rules
from ..scene import strokes
from ..scene.settings import SHAPES
from .fields import DIRECTIONS, axis, direction_attribute, direction_image, direction_object, fixed

_WITH_MOTION = "The texture to grow. It starts with the motion that suits it"


def _mask_changed(mask: Any, context: Any) -> None:
    layer = strokes.highlighted_layer(mask.id_data.mottle)
    if layer and layer.mask == mask:
        strokes.follow_highlight(mask.id_data)


def _rule_changed(look: Any, context: Any) -> None:
    look.genome = 0
    with contextlib.suppress(ValueError):  # A bake or a preview tries again, and can report the cause.
        stored_rules.attach(look)


def _picker(about: str, items: Callable[[Any, Any], Any], pick: Callable[[Any, int], None]) -> Any:
    return fixed(
        EnumProperty,
        "Look",
        about,
        items=items,
        get=lambda self: max(gallery.index_of(self), 0),
        set=lambda self, index: pick(self, index),
    )


class MottleMask(bpy.types.PropertyGroup):
    source: fixed(
        EnumProperty,
        "Mask",
        "What says where",
        items=[
            ("NONE", "None", "No mask"),
            ("VERTEX_GROUP", "Vertex Group", "Painted weights"),
            ("ATTRIBUTE", "Attribute", "A colour, float or boolean attribute, which a modifier may make"),
            ("IMAGE", "Image", "A painted image, for meshes with few vertices"),
            ("MATERIAL", "Material Slot", "The faces of one slot"),
            ("NOISE", "Noise", "Islands, clouds and other noise textures"),
            ("OBJECT", "Object", "What a mesh touches, or what is inside an empty's sphere"),
            ("SHAPE", "Shape", "Crevices, edges, tops, or what is near other objects"),
        ],
        update=_mask_changed,
    )
    vertex_group: fixed(StringProperty, "Group", "The vertex group", update=_mask_changed)
    attribute: fixed(StringProperty, "Attribute", "The attribute's name")
    image: PointerProperty(
        type=bpy.types.Image, name="Image", description="Bright and opaque is inside the mask", update=_mask_changed
    )
    uv_map: fixed(StringProperty, "UV Map", "The one that the image is painted on; the active one if empty")
    material_slot: fixed(IntProperty, "Slot", "The material slot, counting from 0", min=0)
    noise: fixed(
        StringProperty,
        "Noise",
        "The noise texture",
        default="islands",
        search=lambda self, context, text: [name.partition(":")[2] for name in gallery.noise_thumbnails()],
    )
    shape: fixed(EnumProperty, "Shape", "Which part of the shape", items=SHAPES)
    amount: fixed(FloatProperty, "Amount", "More covers more", default=0.5, min=0, max=1, subtype="FACTOR")
    ragged: fixed(FloatProperty, "Ragged", "How torn its edge is", default=0.5, min=0, max=1, subtype="FACTOR")
    reach: fixed(FloatProperty, "Reach", "How wide it is. At 0 it goes by the object's size", min=0, subtype="DISTANCE")
    collection: PointerProperty(
        type=bpy.types.Collection, name="Near To", description="The objects to be near to. If empty, all that render"
    )
    object: PointerProperty(
        type=bpy.types.Object,
        name="Object",
        description="It may move",
        poll=lambda _, obj: obj.type in ("MESH", "EMPTY"),
    )


class Look:
    rule: fixed(
        StringProperty,
        "Rule",
        "A preset's name, a rule file, models.json:name or noise:name",
        default=DEFAULT,
        update=_rule_changed,
    )
    genome: fixed(IntProperty, "Genome", "Which look of a family, counting from 0", min=0)
    use_glow: fixed(BoolProperty, "Bake a Glow", "Make the emission map from the look's brighter colours")
    glow: fixed(FloatProperty, "Above", "Colours brighter than this glow", default=0.5, min=0, max=1, subtype="FACTOR")
    use_metallic: fixed(BoolProperty, "Bake Metallic", "Make the metallic map one value all over")
    metallic: fixed(FloatProperty, "Metallic", "How metallic the look is", default=1, min=0, max=1, subtype="FACTOR")
    stored: PointerProperty(
        type=bpy.types.Text, name="Stored Rule", description="The copy of a custom rule that this file keeps"
    )
    look: _picker("The texture to grow", gallery.items, gallery.pick)
    picked_look: _picker(_WITH_MOTION, gallery.items, gallery.pick_with_motion)
    browsed_look: _picker(_WITH_MOTION, browsing.items, gallery.pick_with_motion)

    real_size: fixed(
        FloatProperty,
        "Real Size",
        "The width that the look's picture covers. At 0, a layer is as the base look, and that is relative",
        min=0,
        soft_max=20,
        subtype="DISTANCE",
    )
    motion: fixed(
        EnumProperty,
        "Motion",
        "What the texture does once it has grown",
        items=[
            ("LIVE", "Live", "It keeps changing"),
            ("SETTLE", "Settle", "It comes to rest. Wounds, flow and moving paint wake it where they are"),
        ],
    )
    flow: FloatProperty(
        name="Flow",
        description="How far the pattern travels in a frame, in cells. It can be keyframed",
        min=-MAX_FLOW,
        max=MAX_FLOW,
        soft_min=-1,
        soft_max=1,
        step=5,
    )
    flow_along: fixed(
        EnumProperty,
        "Along",
        "Which way the pattern flows",
        items=[("UP", "Pattern's Up", "As the pattern is combed"), ("DOWN", "Downhill", "With gravity"), *DIRECTIONS],
    )
    flow_axis: axis()
    flow_object: direction_object()
    flow_attribute: direction_attribute()
    flow_image: direction_image()
    flow_slope: PointerProperty(type=MottleMask, name="Slope", description="It flows to where this is higher")
    flow_speeds: PointerProperty(
        type=MottleMask, name="Painted Flow", description="There is no flow at 0, and all of it at 1"
    )
    cancel_drift: fixed(BoolProperty, "Cancel Drift", "Stop the look from creeping in a direction of its own")
    use_regrow: fixed(BoolProperty, "Regrow", "Whether the Regrow mask applies to this look", default=True)


class MottleLayer(Look, bpy.types.PropertyGroup):
    uid: fixed(StringProperty, "ID", "What ties the layer to its material controls", options={"HIDDEN"})
    enabled: fixed(BoolProperty, "Show", "Show this layer", default=True)
    mask: PointerProperty(type=MottleMask, name="Mask", description="Where the layer shows")
    strength: FloatProperty(
        name="Strength",
        description="The layer's opacity. Keyframe it to turn one look into another",
        default=1,
        min=0,
        max=1,
        subtype="FACTOR",
    )
    softness: fixed(
        FloatProperty,
        "Softness",
        "How far the mask's edge is feathered, in cells",
        default=1,
        min=0,
        max=32,
        soft_max=12,
    )
    contrast: fixed(
        FloatProperty, "Contrast", "Raise it to turn a gradual mask into a crisp border", min=0, max=1, subtype="FACTOR"
    )
    invert: fixed(BoolProperty, "Invert", "Show where the mask is not")
    spot: PointerProperty(
        type=MottleMask, name="Spread From", description="The layer creeps out from here, over those below"
    )
