"""An object's settings."""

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

from mottle.spec.costs import default_cells
from mottle.spec.limits import LAST_FRAME
from nca_core.base.limits import MAX_IMAGE_SIDE
from nca_core.model.maps import MAPS

from ..scene import areas, strokes
from ..scene.members import members
from ..storage import playing
from .fields import DIRECTIONS, axis, direction_attribute, direction_image, direction_object, fixed, until_set
from .layers import Look, MottleLayer, MottleMask
from .record import MottleBake

_RELATIVE = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()


def _scene_of(settings: Any) -> Any:
    scenes = settings.id_data.users_scene if len(bpy.data.scenes) > 1 else ()
    return scenes[0] if scenes and bpy.context.scene not in scenes else bpy.context.scene


def _usual_origin(settings: Any) -> int:
    """A grown texture counts from 1, so that a frame stays as it is when the range is trimmed."""
    return int(settings.frame_start if settings.start != "GROWN" or settings.frame_start < 1 else 1)


def _usual_wound_frame(settings: Any) -> int:
    return int(10 if settings.frame_start <= 10 else settings.frame_start + 9)


def _usual_cells(settings: Any) -> int:
    obj = settings.id_data
    return default_cells(len(obj.data.vertices) if settings.target == "VERTICES" and obj.type == "MESH" else None)


def _get_cells(settings: Any) -> int:
    return settings.exact_cells or max(round(_usual_cells(settings) / settings.pattern_size**2), 16)


def _set_cells(settings: Any, cells: int) -> None:
    settings.pattern_size = (_usual_cells(settings) / cells) ** 0.5
    settings.exact_cells = cells


def _materials(settings: Any) -> list[Any]:
    return [material for each in members(settings.id_data) for material in playing.materials_of(each)]


def _set_true_displacement(settings: Any, is_true: bool) -> None:
    for material in (each for each in _materials(settings) if not each.library):
        material.displacement_method = "BOTH" if is_true else "BUMP"


class MottleSettings(Look, bpy.types.PropertyGroup):
    use_base: fixed(
        BoolProperty,
        "Cover Everything",
        "Grow this look under the layers. Without it, your own material shows there",
        default=True,
    )
    layers: CollectionProperty(type=MottleLayer, name="Layers", description="Later ones cover earlier ones")
    layer_index: fixed(
        IntProperty,
        "Layer",
        "The layer being edited and painted",
        min=0,
        update=lambda self, context: strokes.follow_highlight(self.id_data),
    )
    pattern_size: fixed(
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
    cells: fixed(
        IntProperty, "Cells", "How many cells the pattern size comes to", min=16, get=_get_cells, set=_set_cells
    )
    exact_cells: fixed(IntProperty, "Exact Cells", "What a script set Cells to, or 0", min=0, options={"HIDDEN"})
    use_real_size: fixed(
        BoolProperty,
        "Real Size",
        "Give the pattern a size in the scene's units, so that objects of any size match",
        get=lambda self: self.real_size > 0,
        set=lambda self, is_real: setattr(self, "real_size", areas.present_real_size(self) if is_real else 0),
    )
    collection: PointerProperty(
        type=bpy.types.Collection,
        name="Grow With",
        description="Objects that grow as one surface with this one, by its settings",
    )
    atlas: fixed(BoolProperty, "Share One Image", "All the objects get new UVs in one image, and not an image each")
    use_instances: fixed(
        BoolProperty,
        "Instances",
        "Make what Geometry Nodes instance real, and cover it too. With nothing else, it always is",
    )
    speed: FloatProperty(
        name="Speed",
        description="How fast the texture lives. It can be keyframed",
        default=1,
        min=0,
        max=100,
        soft_max=8,
    )
    seed: fixed(IntProperty, "Seed", "Another seed gives another arrangement", min=0)
    detail: fixed(
        BoolProperty, "Detail", "Draw the fine detail of looks that have it, or else cells alone", default=True
    )
    use_controls: fixed(
        BoolProperty,
        "Material Controls",
        "A bake wires in controls for colour, glow and relief. Without them, a still links its images straight in",
        default=True,
    )
    true_displacement: fixed(
        BoolProperty,
        "True Displacement",
        "The height moves the surface itself, and does not only shade it",
        get=lambda self: any(material.displacement_method != "BUMP" for material in _materials(self)),
        set=_set_true_displacement,
    )

    comb: fixed(
        EnumProperty,
        "Follow",
        "What the pattern's up follows",
        items=DIRECTIONS,
    )
    axis: axis()
    comb_object: direction_object()
    comb_attribute: direction_attribute()
    comb_image: direction_image()
    slope: PointerProperty(type=MottleMask, name="Slope", description="The pattern's up points to where this is higher")
    angle: fixed(FloatProperty, "Angle", "Turn the pattern anticlockwise", subtype="ANGLE", min=-600, max=600)
    sizes: PointerProperty(
        type=MottleMask, name="Painted Size", description="The pattern is four times as large at 1 as at 0"
    )

    start: fixed(
        EnumProperty,
        "Start",
        "How the texture begins",
        items=[
            ("GROWN", "Grown", "It is there from the first frame"),
            ("NOTHING", "From Nothing", "It emerges everywhere at once"),
            ("SPOT", "From a Spot", "It creeps outwards from a painted spot"),
        ],
    )
    frame_origin: fixed(
        IntProperty,
        "At Frame",
        "When the texture begins. The mesh is also read at this frame",
        default=1,
        min=-LAST_FRAME,
        max=LAST_FRAME,
        **until_set("frame_origin", _usual_origin),
    )
    spot: PointerProperty(type=MottleMask, name="Spot", description="Where it spreads from")
    spread_speed: fixed(
        FloatProperty, "Spread", "How fast it creeps, in cells a step", default=0.5, min=0.001, max=100, soft_max=3
    )
    wound: PointerProperty(type=MottleMask, name="Wound", description="Where the texture is wiped, and then heals")
    wound_frame: fixed(
        IntProperty,
        "At Frame",
        "When a painted wound is made. Objects and animated masks wound all the time",
        default=10,
        **until_set("wound_frame", _usual_wound_frame),
    )
    rates: PointerProperty(
        type=MottleMask,
        name="Painted Speed",
        description="The grown texture stands still at 0, and runs at full speed at 1",
    )
    kept: PointerProperty(type=bpy.types.Text, name="Kept Pattern", description="What Keep This Pattern stored")
    regrow: PointerProperty(type=MottleMask, name="Regrow", description="The part of the kept pattern that grows anew")
    loop: fixed(BoolProperty, "Loop", "Make the last frame lead back into the first, and play for ever")
    smoothing: fixed(
        IntProperty, "Smoothing", "Steps blended into each frame, against sparkle", default=7, min=1, max=63
    )

    target: fixed(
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
    size: fixed(
        IntProperty,
        "Resolution",
        "The side of the baked images",
        default=1024,
        min=2,
        max=MAX_IMAGE_SIDE,
        soft_min=128,
        soft_max=4096,
        subtype="PIXEL",
    )
    animated: fixed(
        BoolProperty, "Animated", "Bake every frame from start to end, and not just the start", default=True
    )
    frame_start: fixed(
        IntProperty,
        "Start",
        "The first frame to bake. It is the scene's until you set it",
        default=1,
        min=-LAST_FRAME,
        max=LAST_FRAME,
        **until_set("frame_start", lambda settings: _scene_of(settings).frame_start),
    )
    frame_end: fixed(
        IntProperty,
        "End",
        "The last frame to bake. It is the scene's until you set it",
        default=100,
        min=-LAST_FRAME,
        max=LAST_FRAME,
        **until_set("frame_end", lambda settings: _scene_of(settings).frame_end),
    )
    output_dir: fixed(
        StringProperty,
        "Folder",
        "Where the frames go. If it holds another bake, they get a subfolder. If empty, they go beside the .blend",
        subtype="DIR_PATH",
        options=_RELATIVE,
    )
    uv_map: fixed(StringProperty, "UV Map", "The one to bake to. If empty, the one that renders")
    file_format: fixed(
        EnumProperty,
        "Format",
        "The kind of image file",
        items=[
            ("PNG", "PNG", "8 bits"),
            ("PNG16", "PNG, 16-bit", "For smooth height maps"),
            ("EXR", "OpenEXR", "Linear half floats"),
        ],
    )
    maps: fixed(
        EnumProperty,
        "Maps",
        "Which to write beside the colour, of those that the looks have",
        items=[(name.upper(), name.title(), f"Write the {name} map") for name in MAPS if name != "color"],
        default={name.upper() for name in MAPS if name != "color"},
        options={"ENUM_FLAG"},
    )
    write_masks: fixed(BoolProperty, "Masks", "Write where each look shows, even if no material control needs it")
    mask_attributes: fixed(
        BoolProperty,
        "Masks as Attributes",
        "Give Geometry Nodes where each look shows, as mottle_mask1 and on, to scatter grass where grass grew",
    )
    sprite_sheet: fixed(BoolProperty, "Sprite Sheet", "Also write all frames as one image")
    movie: fixed(
        EnumProperty,
        "Movie",
        "Also write the frames as an animation",
        items=[
            ("NONE", "None", "Frames alone"),
            ("GIF", "GIF", "A small animated picture"),
            ("MP4", "MP4", "Needs ffmpeg on the PATH"),
        ],
    )
    grid: fixed(
        EnumProperty,
        "Cells",
        "The shape of a flat tile's cells",
        items=[("SQUARE", "Square", "Square cells"), ("HEX", "Hexagonal", "Hexagonal cells")],
    )
    vertex_cells: fixed(
        BoolProperty, "Cells on Vertices", "Grow on the vertices themselves. Only for dense, even meshes"
    )
    free_genomes: fixed(
        BoolProperty, "Free Genomes", "Let a rule that was trained for it move the borders between its looks"
    )
    backend: fixed(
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
    baked_as: fixed(
        StringProperty,
        "Baked As",
        "The object's name at its last bake, if that went straight into its Folder",
        options={"HIDDEN"},
    )
    last_bake: PointerProperty(type=MottleBake, name="Last Bake", description="The bake that the object plays")
    version: fixed(IntProperty, "Version", "Of these settings", options={"HIDDEN"})
