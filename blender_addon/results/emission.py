"""What emission needs beyond a link: a BSDF's is white at a strength of zero until someone uses it."""

from typing import Any

from ..storage.playing import OURS
from .nodes import ROLE, Builder, fed_by, feed, mix_socket, source_of, upstream, with_role

COVER = "cover emission"
_WAS = "mottle_was"
"""On a cover that turned its BSDF's emission on: the colour that was there."""
_TINTED = "mottle_tinted"
_GRADES = ("HUE_SAT", "CURVE_RGB", "VALTORGB")
_BLACK = 0, 0, 0, 1


def is_off(shader: Any) -> bool:
    strength = shader.inputs["Emission Strength"]
    return not strength.is_linked and strength.default_value == 0


def turn_on(cover: Any, target: Any) -> None:
    """What was behind the cover did not glow, and must not begin to."""
    if is_off(target.node):
        cover[_WAS] = tuple(target.default_value)
        target.node.inputs["Emission Strength"].default_value = 1
        target.default_value = _BLACK
        if not mix_socket(cover, "A").is_linked:
            feed(mix_socket(cover, "A"), _BLACK)


def turn_off(cover: Any) -> None:
    """Before a cover is removed."""
    for target in fed_by(mix_socket(cover, "Result")) if _WAS in cover else ():
        if target.node.type == "BSDF_PRINCIPLED":
            target.default_value = cover[_WAS]
            target.node.inputs["Emission Strength"].default_value = 0


def follow_grades(build: Builder) -> None:
    """Where the artist has graded our colour on its way to a BSDF, the glow takes that hue too. This is done once."""
    for cover in (each for each in with_role(build.tree, COVER) if _TINTED not in each and each.id_data == build.tree):
        ours = mix_socket(cover, "B")
        shaders = (target.node for target in fed_by(mix_socket(cover, "Result")))
        color = next((each.inputs["Base Color"] for each in shaders if each.type == "BSDF_PRINCIPLED"), None)
        if color and color.is_linked and ours.is_linked and _is_graded(color):
            tint = build.mix("RGBA", 1.0, source_of(ours), source_of(color), "glow tint", blend_type="HUE")
            tint = build.mix("RGBA", 1.0, tint, source_of(color), "glow tint", blend_type="SATURATION")
            tint.node.label = "Mottle glow follows the grade"
            feed(ours, tint)
            cover[_TINTED] = True


def _is_graded(target: Any) -> bool:
    node = target.links[0].from_node
    is_ours_behind = any(each.get(ROLE) == "source color" for each in upstream(target))
    return node.type in _GRADES and OURS not in node and is_ours_behind
