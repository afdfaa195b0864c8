"""Wiring a bake into a material.

Each map runs from its source through the controls, a stage that adapts it, and a cover, into the material's own
Principled BSDF. A cover is a Mix node: what fed the input before stays behind it, and shows where the bake does not.
A material without exactly one such BSDF gets ours mixed over its shader.

A rebake swaps images. It links only what is new to the material: a map, transparency, or an output that shows none
of ours. Whatever the artist has added, changed or unplugged stays so.
"""

from collections.abc import Sequence
from typing import Any

import bpy

from nca_core.model.maps import MAPS

from ..storage import folders
from ..storage.playing import OURS, all_nodes, parse_file
from . import controls, emission, spare_controls
from .control_group import CHANNELS
from .controls import LookControls
from .covers import add_cover, cover_of, take_out
from .material_slots import own_groups
from .nodes import (
    ROLE,
    Builder,
    Clip,
    discard,
    fed_by,
    feed,
    mix_socket,
    set_unless_changed,
    source_of,
    upstream,
    with_role,
)
from .older_nodes import give_roles
from .sources import Source, Sources

RELIEF = 2.0
"""The height map's whole range, in cells."""
WIRED = "mottle_wired"
"""A material's custom property: the maps of its last bake, `alpha` if that was transparent, and any `controls`."""
OUTPUTS = "mottle_outputs"
"""Another: the names of the outputs that it went to, a line each."""
_SET_TO = "mottle_value"
"""What a bake last set a node's number to. If it differs now, the artist has set it."""
_INPUTS = {name: row.socket for name, row in MAPS.items() if row.socket}


def wire(
    material: Any, obj: Any, clip: Clip, uv_map: str | None, cell_size: float, looks: Sequence[LookControls] | None
) -> None:
    """Without a `uv_map`, the maps are read from the vertex attributes. With `looks` as None, there are no controls."""
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    own_groups(material.node_tree, obj)
    give_roles(material.node_tree)
    _Wiring(material, clip, uv_map, RELIEF * cell_size, looks).run()
    spare_controls.connect_turned(material)


def unwire(material: Any, obj: Any) -> None:
    """Remove our nodes, and reconnect what they came between."""
    if not material.node_tree:
        return
    own_groups(material.node_tree, obj)
    spare_controls.disconnect(material, set())
    images = []
    while node := next((each for each in all_nodes(material.node_tree) if OURS in each), None):
        images.append(getattr(node, "image", None))
        take_out(node)
    discard(images)
    material.pop(WIRED, None)
    material.pop(OUTPUTS, None)


def used_outputs(tree: Any) -> list[Any]:
    """Each Material Output that a render engine uses."""
    return list(dict.fromkeys(filter(None, map(tree.get_output_node, ("CYCLES", "EEVEE")))))


def _shows_ours(target: Any) -> bool:
    nodes = list(upstream(target))
    inside = (each for node in nodes if node.type == "GROUP" for each in all_nodes(node.node_tree))
    return any(node.get(ROLE, "").startswith("source") for node in (*nodes, *inside))


def _leads_to(output: Any, target: Any) -> bool:
    before = set(upstream(target))
    return any(link.to_socket == target or link.to_node in before for link in output.links)


class _Wiring:
    def __init__(
        self, material: Any, clip: Clip, uv_map: str | None, relief: float, looks: Sequence[LookControls] | None
    ) -> None:
        self._looks = looks
        self._material = material
        self._tree = material.node_tree
        self._uv_map = uv_map
        self._relief = relief
        self._build = Builder(self._tree)
        self._sources = Sources(self._build, clip, uv_map)
        self._before = self._wired_before()
        self._now = {name for name in MAPS if name in clip.baked.maps}
        self._now |= {"alpha"} if clip.baked.transparent else set()
        self._now |= set() if looks is None else {"controls"}
        # Without controls, a still links its images straight in where it can, which is what exporters look for.
        self._is_plain = len(clip.frames) == 1 and looks is None
        self._alpha: Any = None

    def run(self) -> None:
        tree = self._tree
        outputs = used_outputs(tree) or [tree.nodes.new("ShaderNodeOutputMaterial")]
        unreached = [output for output in outputs if not _shows_ours(output.inputs["Surface"])]
        left = min(node.location.x for node in tree.nodes)
        bottom = min(node.location.y for node in tree.nodes) - 420
        images = (node.image for node in all_nodes(tree) if OURS in node and node.type == "TEX_IMAGE")
        old_folders = {folders.file_of(image).parent for image in images if parse_file(image)}

        ends = self._update_maps()
        self._sources.follow(old_folders)
        if "alpha" in self._now - self._before:
            self._fade_with_alpha(outputs, unreached)
        first_release = tree.get_output_node("ALL") or outputs[0]
        known = self._material.get(OUTPUTS, first_release.name).splitlines()
        covered = set()
        for output in outputs:
            shaders = [self._shader(output)] if output in unreached else self._reached_shaders(output)
            for name in ends:
                is_new_output = output in unreached or (name == "height" and output.name not in known)
                if is_new_output or name not in self._before:
                    covered |= {(name, holder) for holder in ([output] if name == "height" else shaders)}
        for name, holder in sorted(covered, key=lambda each: (list(MAPS).index(each[0]), each[1].name)):
            if not _leads_to(ends[name], target := holder.inputs[_INPUTS[name]]):
                self._cover(name, target, ends[name])
        if "emission" in self._now:
            emission.follow_grades(self._build)
        self._sources.finish()
        self._material[WIRED] = " ".join(sorted(self._now))
        self._material[OUTPUTS] = "\n".join(output.name for output in outputs)
        self._build.arrange(left, bottom if self._before else outputs[0].location.y)

    def _wired_before(self) -> set[str]:
        if not self._sources.exists("color"):
            return set()
        if WIRED in self._material:
            return set(self._material[WIRED].split())
        colors = with_role(self._tree, "source color")
        has_alpha = any(node.outputs["Alpha"].is_linked for node in colors if node.type != "MIX")
        return {name for name in MAPS if self._sources.exists(name)} | ({"alpha"} if has_alpha else set())

    def _update_maps(self) -> dict[str, Any]:
        """For each map that goes into a shader, the socket that carries it."""
        sources: dict[str, Source] = {}
        for name in MAPS:
            was_deleted = name in self._before and not self._sources.exists(name)
            if name in self._now and not was_deleted:
                sources[name] = self._sources.update(name)
            elif name in self._before:
                self._retire(name)
        self._alpha = sources["color"].alpha if "alpha" in self._now else None
        sources = self._through_controls(sources)
        ends = {name: source.value for name, source in sources.items() if name in _INPUTS}
        ends["color"] = self._occluded(sources["color"], sources.get("occlusion"))
        if "normal" in sources:
            ends["normal"] = self._normal(sources["normal"])
        if "height" in sources:
            ends["height"] = self._displacement(sources["height"])
        for name in (each for each in ends if each not in self._before):
            for cover in with_role(self._tree, f"cover {name}"):  # Left from a bake that had this map.
                if not mix_socket(cover, "B").is_linked:
                    feed(mix_socket(cover, "B"), ends[name])
                feed(mix_socket(cover, "Factor"), self._alpha or 1.0)
        return ends

    def _retire(self, name: str) -> None:
        if name not in self._now:
            self._sources.retire(name)
            spare_controls.forget(self._material, name)
            for cover in with_role(self._tree, f"cover {name}"):
                feed(mix_socket(cover, "Factor"), 0.0)

    def _through_controls(self, sources: dict[str, Source]) -> dict[str, Source]:
        """Controls that the artist has deleted stay away."""
        if self._looks is None:
            self._remove_controls()
            return sources
        if is_new := "controls" not in self._before and not controls.control_nodes(self._tree):
            controls.add(self._build)
        last = controls.control_nodes(self._tree).get(controls.EVERYTHING)
        masks = self._sources.masks([look.mask for look in self._looks if look.mask and last])
        if last is None:  # If deleting them cut the bake off, it is linked in again.
            is_cut_off = not sources["color"].value.is_linked
            return {name: source._replace(is_new=source.is_new or is_cut_off) for name, source in sources.items()}
        adjusted = dict(sources)
        for name in (each for each in CHANNELS if each in sources):
            source = sources[name]
            output = last.outputs[CHANNELS[name].name]
            for target in fed_by(source.value) if is_new else ():
                feed(target, output)
            if is_new or source.is_new:
                feed(controls.entrance(last, name), source.value)
            adjusted[name] = source._replace(value=output)
        controls.update(self._build, last, self._looks, masks, glows="emission" in self._now)
        return adjusted

    def _remove_controls(self) -> None:
        nodes = controls.control_nodes(self._tree)
        spare_controls.disconnect(self._material, self._now)
        for key in sorted(nodes, reverse=True):
            controls.remove(nodes[key])
        self._sources.masks([])

    def _stage(self, name: str) -> Any:
        return next(iter(with_role(self._tree, f"stage {name}")), None)

    def _occluded(self, color: Source, occlusion: Source | None) -> Any:
        """The stage is there from the start, so that a later bake with occlusion moves no link."""
        stage = self._stage("occlusion")
        is_wanted = "occlusion" in self._now - self._before or (color.is_new and not self._is_plain)
        if stage is None and is_wanted:
            targets = fed_by(color.value)
            white = 1, 1, 1, 1
            stage = self._build.mix("RGBA", 1.0, color.value, white, "stage occlusion", blend_type="MULTIPLY").node
            stage.label = "Mottle occlusion"
            for target in targets:
                feed(target, mix_socket(stage, "Result"))
        elif stage and color.is_new and not mix_socket(stage, "A").is_linked:
            feed(mix_socket(stage, "A"), color.value)
        if stage is None:
            return color.value
        if occlusion and occlusion.is_new:
            feed(mix_socket(stage, "B"), occlusion.value)
        elif "occlusion" not in self._now and not mix_socket(stage, "B").is_linked:
            feed(mix_socket(stage, "B"), (1, 1, 1, 1))
        return mix_socket(stage, "Result")

    def _normal(self, source: Source) -> Any:
        inputs: dict[int | str, Any] = {"Strength": self._alpha or 1.0}
        stage = self._stage("normal") or self._build.node("ShaderNodeNormalMap", inputs, "stage normal")
        stage.uv_map = self._uv_map
        if source.is_new:
            feed(stage.inputs["Color"], source.value)
        return stage.outputs[0]

    def _displacement(self, source: Source) -> Any:
        stage = self._stage("height")
        if stage is None:
            stage = self._build.node("ShaderNodeDisplacement", {"Height": 0.5, "Scale": self._relief}, "stage height")
            stage[_SET_TO] = stage.inputs["Scale"].default_value
            self._fade_relief(stage)
        if source.is_new:
            feed(stage.inputs["Height"], source.value)
        fades = with_role(self._tree, "relief fade")
        scale = fades[0].inputs[1] if fades else stage.inputs["Scale"]
        set_unless_changed(stage, _SET_TO, scale, self._relief)
        return stage.outputs[0]

    def _fade_relief(self, stage: Any) -> None:
        scale = stage.inputs["Scale"]
        if self._alpha and not scale.is_linked:
            feed(scale, self._build.math("MULTIPLY", self._alpha, scale.default_value, role="relief fade"))

    def _fade_with_alpha(self, outputs: list[Any], unreached: list[Any]) -> None:
        """The bake has become transparent, so what lies behind it must show."""
        tree = self._tree
        factors = [node.inputs[0] for node in with_role(tree, "cover shader")]
        factors += [node.inputs["Strength"] for node in with_role(tree, "stage normal")]
        for name in _INPUTS:
            covers = [mix_socket(node, "Factor") for node in with_role(tree, f"cover {name}")]
            factors += [factor for factor in covers if name in self._now or factor.default_value]
        for factor in (each for each in factors if not each.is_linked):
            feed(factor, self._alpha)
        for stage in with_role(tree, "stage height"):
            self._fade_relief(stage)
        shaders = {shader for each in outputs if each not in unreached for shader in self._reached_shaders(each)}
        for name in set(_INPUTS) - {"normal", "height"} & self._before & self._now:
            for target in (shader.inputs[_INPUTS[name]] for shader in shaders if OURS not in shader):
                roles = {node.get(ROLE) for node in upstream(target)}
                if f"source {name}" in roles and f"cover {name}" not in roles:
                    self._mix_into(name, target, target.default_value, source_of(target))

    def _principled(self, output: Any) -> list[Any]:
        return [node for node in upstream(output.inputs["Surface"]) if node.type == "BSDF_PRINCIPLED"]

    def _reached_shaders(self, output: Any) -> list[Any]:
        return [shader for shader in self._principled(output) if any(map(_shows_ours, shader.inputs))]

    def _shader(self, output: Any) -> Any:
        """The BSDF that an output is to show the bake through."""
        found = self._principled(output)
        if ours := [node for node in found if OURS in node]:
            return ours[0]
        if len(found) == 1:
            return found[0]
        surface = output.inputs["Surface"]
        shader = end = self._build.node("ShaderNodeBsdfPrincipled", role="shader")
        if surface.is_linked:
            inputs: dict[int | str, Any] = {0: self._alpha or 1.0, 1: source_of(surface), 2: shader.outputs[0]}
            end = self._build.node("ShaderNodeMixShader", inputs, "cover shader")
            end[OURS] = end.inputs[1].identifier
        feed(surface, end.outputs[0])
        return shader

    def _cover(self, name: str, target: Any, ours: Any) -> None:
        """Our normal and displacement fade out by themselves, so over an empty input they need no cover."""
        if cover := cover_of(target, name):
            feed(mix_socket(cover, "B"), ours)
        elif (
            target.is_linked or name == "emission" or (target.type != "VECTOR" and (self._alpha or not self._is_plain))
        ):
            self._mix_into(name, target, source_of(target), ours)
        else:
            feed(target, ours)

    def _mix_into(self, name: str, target: Any, behind: Any, ours: Any) -> None:
        add_cover(self._build, name, target, behind, ours, self._alpha or 1.0)
