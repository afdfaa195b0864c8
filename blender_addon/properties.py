"""`Object.mottle`. A .blend stores an enum by its place in the list, so new items go at the end."""

import contextlib
from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from mottle.catalog import DEFAULT
from mottle.costs import default_cells

from . import gallery, playing, stored_rules, strokes

VERSION = 2
"""Of the stored settings. Those of release 0.1.0 have none."""
STEPS_PER_FRAME = 4
"""At a speed of 1."""
LAST_FRAME = 1_048_574
_PAINTING_MODIFIERS = (
    "DYNAMIC_PAINT", "NODES", "VERTEX_WEIGHT_EDIT", "VERTEX_WEIGHT_MIX", "VERTEX_WEIGHT_PROXIMITY", "DATA_TRANSFER",
)  # fmt: skip
_RELATIVE = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()


def _fixed(kind: Any, name: str, description: str, **options: Any) -> Any:
    """A property that cannot be keyframed."""
    return kind(name=name, description=description, **{"options": set(), **options})


def _until_set(name: str, usual: Callable[[Any], int]) -> dict[str, Any]:
    """Options for a property that follows something else until it is set."""
    if bpy.app.version >= (5, 0):
        return {"get_transform": lambda settings, value, is_set: value if is_set else usual(settings)}
    return {
        "get": lambda settings: settings[name] if name in settings else usual(settings),
        "set": lambda settings, value: settings.__setitem__(name, value),
    }


def is_set(settings: Any, name: str) -> bool:
    return bool(settings.is_property_set(name) if bpy.app.version >= (5, 0) else name in settings)


def _scene_of(settings: Any) -> Any:
    scenes = settings.id_data.users_scene if len(bpy.data.scenes) > 1 else ()
    return scenes[0] if scenes and bpy.context.scene not in scenes else bpy.context.scene


def _usual_origin(settings: Any) -> int:
    """A grown texture counts from 1, so that a frame stays as it is when the range is trimmed."""
    return int(settings.frame_start if settings.start != "GROWN" or settings.frame_start < 1 else 1)


def _usual_wound_frame(settings: Any) -> int:
    return int(10 if settings.frame_start <= 10 else settings.frame_start + 9)


def _mask_changed(mask: Any, context: Any) -> None:
    layer = strokes.highlighted_layer(mask.id_data.mottle)
    if layer and layer.mask == mask:
        strokes.follow_highlight(mask.id_data)


def _rule_changed(look: Any, context: Any) -> None:
    look.genome = 0
    with contextlib.suppress(ValueError):  # A bake or a preview tries again, and can report the cause.
        stored_rules.attach(look)


class Look:
    rule: _fixed(
        StringProperty,
        "Rule",
        "A preset's name, a rule file, models.json:name or noise:name",
        default=DEFAULT,
        update=_rule_changed,
    )
    genome: _fixed(IntProperty, "Genome", "Which look of a family, counting from 0", min=0)
    stored: PointerProperty(
        type=bpy.types.Text, name="Stored Rule", description="The copy of a custom rule that this file keeps"
    )
    look: _fixed(
        EnumProperty,
        "Look",
        "The texture to grow",
        items=gallery.items,
        get=lambda self: max(gallery.index_of(self), 0),
        set=lambda self, index: gallery.pick(self, index),
    )


class MottleMask(bpy.types.PropertyGroup):
    source: _fixed(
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
        ],
        update=_mask_changed,
    )
    vertex_group: _fixed(StringProperty, "Group", "The vertex group", update=_mask_changed)
    attribute: _fixed(StringProperty, "Attribute", "The attribute's name")
    image: PointerProperty(
        type=bpy.types.Image, name="Image", description="Bright and opaque is inside the mask", update=_mask_changed
    )
    uv_map: _fixed(StringProperty, "UV Map", "The one that the image is painted on; the active one if empty")
    material_slot: _fixed(IntProperty, "Slot", "The material slot, counting from 0", min=0)
    noise: _fixed(
        StringProperty,
        "Noise",
        "The noise texture",
        default="islands",
        search=lambda self, context, text: [name.partition(":")[2] for name in gallery.noise_thumbnails()],
    )
    object: PointerProperty(
        type=bpy.types.Object,
        name="Object",
        description="It may move",
        poll=lambda _, obj: obj.type in ("MESH", "EMPTY"),
    )


class MottleLayer(Look, bpy.types.PropertyGroup):
    enabled: _fixed(BoolProperty, "Show", "Show this layer", default=True)
    mask: PointerProperty(type=MottleMask, name="Mask", description="Where the layer shows")
    strength: FloatProperty(
        name="Strength",
        description="The layer's opacity. Keyframe it to turn one look into another",
        default=1,
        min=0,
        max=1,
        subtype="FACTOR",
    )
    softness: _fixed(
        FloatProperty,
        "Softness",
        "How far the mask's edge is feathered, in cells",
        default=1,
        min=0,
        max=32,
        soft_max=12,
    )
    contrast: _fixed(
        FloatProperty, "Contrast", "Raise it to turn a gradual mask into a crisp border", min=0, max=1, subtype="FACTOR"
    )
    invert: _fixed(BoolProperty, "Invert", "Show where the mask is not")


class MottleWarning(bpy.types.PropertyGroup):
    kind: _fixed(StringProperty, "Kind", "What it warns of, such as overlapping-uvs")
    text: _fixed(StringProperty, "Text", "What the panel says")


def _is_outdated(record: Any) -> bool:
    from .status import why_outdated

    return bool(why_outdated(record.id_data))


class MottleBake(bpy.types.PropertyGroup):
    folder: _fixed(
        StringProperty, "Folder", "Where its frames are", get=lambda self: str(playing.folder_of(self.id_data) or "")
    )
    is_outdated: _fixed(BoolProperty, "Out of Date", "Whether what it was made from has changed", get=_is_outdated)
    warnings: CollectionProperty(type=MottleWarning, name="Warnings", description="What it warned of")
    settings_digest: _fixed(StringProperty, "Settings Digest", "Stands for the settings", options={"HIDDEN"})
    scene_digest: _fixed(StringProperty, "Scene Digest", "Stands for the mesh and its paint", options={"HIDDEN"})


def _usual_cells(settings: Any) -> int:
    obj = settings.id_data
    return default_cells(len(obj.data.vertices) if settings.target == "VERTICES" and obj.type == "MESH" else None)


def _get_cells(settings: Any) -> int:
    return settings.exact_cells or max(round(_usual_cells(settings) / settings.pattern_size**2), 16)


def _set_cells(settings: Any, cells: int) -> None:
    settings.pattern_size = (_usual_cells(settings) / cells) ** 0.5
    settings.exact_cells = cells


class MottleSettings(Look, bpy.types.PropertyGroup):
    use_base: _fixed(
        BoolProperty,
        "Cover Everything",
        "Grow this look under the layers. Without it, your own material shows there",
        default=True,
    )
    layers: CollectionProperty(type=MottleLayer, name="Layers", description="Later ones cover earlier ones")
    layer_index: _fixed(
        IntProperty,
        "Layer",
        "The layer being edited and painted",
        min=0,
        update=lambda self, context: strokes.follow_highlight(self.id_data),
    )
    pattern_size: _fixed(
        FloatProperty,
        "Pattern Size",
        "How large the pattern is on the object. Smaller takes longer",
        default=1,
        min=0.06,
        max=64,
        soft_min=0.3,
        soft_max=4,
        step=5,
        update=lambda self, context: setattr(self, "exact_cells", 0),
    )
    cells: _fixed(
        IntProperty, "Cells", "How many cells the pattern size comes to", min=16, get=_get_cells, set=_set_cells
    )
    exact_cells: _fixed(IntProperty, "Exact Cells", "What a script set Cells to, or 0", min=0, options={"HIDDEN"})
    speed: FloatProperty(
        name="Speed",
        description="How fast the texture lives. It can be keyframed",
        default=1,
        min=0,
        max=100,
        soft_max=8,
    )
    seed: _fixed(IntProperty, "Seed", "Another seed gives another arrangement", min=0)

    comb: _fixed(
        EnumProperty,
        "Follow",
        "What the pattern's up follows",
        items=[
            ("AXIS", "Axis", "An axis of the world"),
            ("EMPTY", "Empty", "The Z axis of an empty, or of any object"),
            ("TOWARD", "Toward Object", "The way to an object"),
            ("UV", "UV", "Up in the UV map"),
            ("SLOPE", "Painted Slope", "The way in which a painted weight rises"),
            ("ATTRIBUTE", "Vector Attribute", "A vector attribute, in the object's space"),
            ("CURVE", "Curve", "Curves drawn on the surface"),
            ("IMAGE", "Image", "A flow map, or a grey image of angles"),
        ],
    )
    axis: _fixed(
        EnumProperty,
        "Axis",
        "The world's axis",
        default="Z",
        items=[(name, name, f"Along {name}") for name in ("X", "Y", "Z", "-X", "-Y", "-Z")],
    )
    comb_object: PointerProperty(
        type=bpy.types.Object, name="Object", description="The empty or curve that combs the pattern"
    )
    comb_attribute: _fixed(StringProperty, "Attribute", "The vector attribute's name")
    comb_image: PointerProperty(
        type=bpy.types.Image, name="Image", description="Red runs along U and green along V, with a half for none"
    )
    slope: PointerProperty(type=MottleMask, name="Slope", description="The pattern's up points to where this is higher")
    angle: _fixed(FloatProperty, "Angle", "Turn the pattern anticlockwise", subtype="ANGLE", min=-600, max=600)
    sizes: PointerProperty(
        type=MottleMask, name="Painted Size", description="The pattern is four times as large at 1 as at 0"
    )

    start: _fixed(
        EnumProperty,
        "Start",
        "How the texture begins",
        items=[
            ("GROWN", "Grown", "It is there from the first frame"),
            ("NOTHING", "From Nothing", "It emerges everywhere at once"),
            ("SPOT", "From a Spot", "It creeps outwards from a painted spot"),
        ],
    )
    frame_origin: _fixed(
        IntProperty,
        "At Frame",
        "When the texture begins. The mesh is also read at this frame",
        default=1,
        min=-LAST_FRAME,
        max=LAST_FRAME,
        **_until_set("frame_origin", _usual_origin),
    )
    spot: PointerProperty(type=MottleMask, name="Spot", description="Where it spreads from")
    spread_speed: _fixed(
        FloatProperty, "Spread", "How fast it creeps, in cells a step", default=0.5, min=0.001, max=100, soft_max=3
    )
    wound: PointerProperty(type=MottleMask, name="Wound", description="Where the texture is wiped, and then heals")
    wound_frame: _fixed(
        IntProperty,
        "At Frame",
        "When a painted wound strikes. Objects and animated masks strike all the time",
        default=10,
        **_until_set("wound_frame", _usual_wound_frame),
    )
    rates: PointerProperty(
        type=MottleMask,
        name="Painted Speed",
        description="The grown texture stands still at 0, and runs at full speed at 1",
    )
    loop: _fixed(BoolProperty, "Loop", "Make the last frame lead back into the first, and play for ever")
    smoothing: _fixed(
        IntProperty, "Smoothing", "Steps blended into each frame, against sparkle", default=7, min=1, max=63
    )

    target: _fixed(
        EnumProperty,
        "Bake To",
        "What the bake makes",
        items=[
            ("UV", "UV Image", "Images on the mesh's UV map"),
            (
                "VERTICES",
                "Vertex Colours",
                "A colour for each vertex of the mesh before its modifiers. For dense meshes",
            ),
            (
                "TILE",
                "Flat Tile",
                "Images that repeat without a seam, whatever the mesh. Masks must be images or noises",
            ),
        ],
    )
    size: _fixed(
        IntProperty,
        "Detail",
        "The side of the baked images",
        default=1024,
        min=2,
        max=16384,
        soft_min=128,
        soft_max=4096,
        subtype="PIXEL",
    )
    animated: _fixed(
        BoolProperty, "Animated", "Bake every frame from start to end, and not just the start", default=True
    )
    frame_start: _fixed(
        IntProperty,
        "Start",
        "The first frame to bake. It is the scene's until you set it",
        default=1,
        min=-LAST_FRAME,
        max=LAST_FRAME,
        **_until_set("frame_start", lambda settings: _scene_of(settings).frame_start),
    )
    frame_end: _fixed(
        IntProperty,
        "End",
        "The last frame to bake. It is the scene's until you set it",
        default=100,
        min=-LAST_FRAME,
        max=LAST_FRAME,
        **_until_set("frame_end", lambda settings: _scene_of(settings).frame_end),
    )
    output_dir: _fixed(
        StringProperty,
        "Folder",
        "Where the frames go. If it holds another bake, they get a subfolder. If empty, they go beside the .blend",
        subtype="DIR_PATH",
        options=_RELATIVE,
    )
    uv_map: _fixed(StringProperty, "UV Map", "The one to bake to. If empty, the one that renders")
    file_format: _fixed(
        EnumProperty,
        "Format",
        "The kind of image file",
        items=[
            ("PNG", "PNG", "8 bits"),
            ("PNG16", "PNG, 16-bit", "For smooth height maps"),
            ("EXR", "OpenEXR", "Linear half floats"),
        ],
    )
    write_masks: _fixed(BoolProperty, "Masks", "Also write where each look shows")
    sprite_sheet: _fixed(BoolProperty, "Sprite Sheet", "Also write all frames as one image")
    movie: _fixed(
        EnumProperty,
        "Movie",
        "Also write the frames as an animation",
        items=[
            ("NONE", "None", "Frames alone"),
            ("GIF", "GIF", "A small animated picture"),
            ("MP4", "MP4", "Needs ffmpeg on the PATH"),
        ],
    )
    grid: _fixed(
        EnumProperty,
        "Cells",
        "The shape of a flat tile's cells",
        items=[("SQUARE", "Square", "Square cells"), ("HEX", "Hexagonal", "Hexagonal cells")],
    )
    vertex_cells: _fixed(
        BoolProperty, "Cells on Vertices", "Grow on the vertices themselves. Only for dense, even meshes"
    )
    free_genomes: _fixed(
        BoolProperty, "Free Genomes", "Let a rule that was trained for it move the borders between its looks"
    )
    backend: _fixed(
        EnumProperty,
        "Run On",
        "What does the growing",
        items=[
            ("AUTO", "Fastest", "The graphics card if it proves right and faster, else the CPU"),
            ("NUMBA", "CPU", "Code compiled for this processor"),
            ("GPU", "Graphics Card", "Compute shaders"),
            ("NUMPY", "CPU, Plain", "Many times slower, but it needs no compiler"),
        ],
    )
    baked_as: _fixed(
        StringProperty,
        "Baked As",
        "The object's name at its last bake, if that went straight into its Folder",
        options={"HIDDEN"},
    )
    last_bake: PointerProperty(type=MottleBake, name="Last Bake", description="The bake that the object plays")
    version: _fixed(IntProperty, "Version", "Of these settings", options={"HIDDEN"})


def masks_of(settings: Any) -> list[Any]:
    """The masks that may change from frame to frame."""
    return [*(layer.mask for layer in settings.layers if layer.enabled), settings.wound]


def active_masks(settings: Any) -> list[Any]:
    """Those that a bake reads."""
    optional = [settings.spot] * (settings.start == "SPOT") + [settings.slope] * (settings.comb == "SLOPE")
    return [*masks_of(settings), settings.rates, settings.sizes, *optional]


def all_masks(settings: Any) -> list[Any]:
    own = settings.wound, settings.rates, settings.sizes, settings.spot, settings.slope
    return [*(layer.mask for layer in settings.layers), *own]


def may_move(obj: Any, mask: Any) -> bool:
    """Whether a mask has to be read at every frame."""
    if mask.source not in ("VERTEX_GROUP", "ATTRIBUTE", "MATERIAL"):
        return bool(mask.source == "OBJECT")
    players = playing.player_modifiers(obj)
    return any(each.type in _PAINTING_MODIFIERS and each not in players for each in obj.modifiers)


CLASSES = (MottleMask, MottleLayer, MottleWarning, MottleBake, MottleSettings)
