"""A rebake swaps images, and leaves what the artist did to the nodes."""

import bpy
import numpy as np
import pytest

from tests.blender_addon.scenes import (
    BLUE,
    GREEN,
    RED,
    bake,
    blue_on_red,
    feeders,
    files_played,
    glow,
    grid,
    image_nodes,
    insert,
    links,
    played,
    render,
    right_half,
    use,
)
from tests.helpers import flat_rule


def shader(obj):
    return obj.active_material.node_tree.nodes["Principled BSDF"]


def invert(target):
    node = target.id_data.nodes.new("ShaderNodeInvert")
    insert(target, node.inputs["Color"], node.outputs[0])
    return node


def maps_feeding(target):
    return {node.label.removeprefix("Mottle ") for node in feeders(target) if node.type == "TEX_IMAGE"}


@pytest.mark.parametrize("animated", [True, False])
@pytest.mark.parametrize("rule", ["lava", "bark"])
def test_a_rebake_touches_no_link_node_or_value(rule, animated, cube):
    bake(cube, rule=rule, animated=animated)
    tree = cube.active_material.node_tree
    for link in [(link.to_socket) for link in tree.links if link.to_socket.type in ("RGBA", "VALUE")]:
        invert(link)
    image_nodes(cube)[0].interpolation = "Cubic"
    for node in (each for each in tree.nodes if each.type == "DISPLACEMENT"):
        node.inputs["Scale"].default_value = 7
    before = links(tree), {node.name: node.location[:] for node in tree.nodes}
    old = played(cube)
    bake(cube, seed=1, cells=900)
    assert (links(tree), {node.name: node.location[:] for node in tree.nodes}) == before
    assert image_nodes(cube)[0].interpolation == "Cubic"
    assert all(node.inputs["Scale"].default_value == 7 for node in tree.nodes if node.type == "DISPLACEMENT")
    assert all(data != old[name] for name, data in played(cube).items())


def test_other_maps_come_and_go_without_a_link_of_the_artists_moving(cube):
    plane = grid(cube)
    bake(plane, RED)
    tree = plane.active_material.node_tree
    grade = invert(shader(plane).inputs["Base Color"])
    theirs = {link for link in links(tree) if grade.name in link}
    for rule, count in (("bark", 5), ("glass", 1), ("bark", 5)):
        bake(plane, rule=rule)
        assert theirs <= links(tree)
        assert len(image_nodes(plane)) == count
        assert {path.parent for path in files_played(plane)} == {files_played(plane)[0].parent}
        assert maps_feeding(shader(plane).inputs["Roughness"]) == ({"roughness"} if count > 1 else set())
        assert maps_feeding(grade.inputs["Color"]) == ({"color", "occlusion"} if count > 1 else {"color"})
    bake(plane, BLUE)
    glow(plane.active_material)
    assert np.allclose(render(2)[32, 32], 1 - BLUE, atol=0.02)


def test_a_map_that_the_artists_node_needs_becomes_blank_and_comes_back(cube):
    bake(cube, rule="bark")
    rough = next(node for node in image_nodes(cube) if "roughness" in node.label)
    grade = invert(rough.outputs["Color"].links[0].to_socket)
    bake(cube, rule="lava")
    assert grade.inputs["Color"].links[0].from_node == rough
    assert rough.image.packed_file
    bake(cube, rule="bark")
    assert "roughness_0001.png" in played(cube)


def test_what_the_artist_unplugged_or_deleted_stays_so(cube):
    bake(cube, rule="bark")
    tree = cube.active_material.node_tree
    tree.links.remove(shader(cube).inputs["Normal"].links[0])
    tree.nodes.remove(next(node for node in image_nodes(cube) if "height" in node.label))
    before = links(tree)
    for seed in (1, 2):
        bake(cube, seed=seed)
        assert links(tree) == before


@pytest.mark.parametrize("animated", [True, False])
def test_a_bake_that_becomes_transparent_shows_what_lies_behind(animated, cube):
    plane = grid(cube)
    plane.data.materials.append(bpy.data.materials["Material"])
    shader(plane).inputs["Base Color"].default_value = (*GREEN, 1)
    bake(plane, RED, animated=animated)
    mask = blue_on_red(plane).mask
    mask.source = "VERTEX_GROUP"
    mask.vertex_group = right_half(plane)
    bake(plane, use_base=False)
    glow(plane.active_material)
    assert np.allclose(render(1)[32, [4, 60]], [GREEN, BLUE], atol=0.03)


def test_the_artists_node_survives_another_target_and_other_tiles(cube):
    plane = grid(cube, 2)
    bake(plane, RED)
    invert(image_nodes(plane)[0].outputs["Color"].links[0].to_socket)
    glow(plane.active_material)
    bake(plane, BLUE, target="VERTICES")
    assert np.allclose(render(2)[32, [9, 60]], 1 - BLUE, atol=0.03)
    for polygon in (each for each in plane.data.polygons if each.center.x > 0):
        for loop in polygon.loop_indices:
            plane.data.uv_layers[0].uv[loop].vector.y += 1
    for color in (GREEN, RED):
        bake(plane, color, target="UV")
        assert np.allclose(render(2)[32, [9, 60]], 1 - color, atol=0.03)


def test_our_image_in_the_artists_own_node_or_group_is_swapped_for_this_object_alone(cube):
    bake(cube, RED)
    tree = cube.active_material.node_tree
    ours = image_nodes(cube)[0]
    tree.nodes.new("ShaderNodeTexImage").image = ours.image
    group = bpy.data.node_groups.new("Theirs", "ShaderNodeTree")
    grouped = group.nodes.new("ShaderNodeTexImage")
    grouped.image = ours.image
    for key, value in ours.items():  # As Ctrl+G keeps them.
        grouped[key] = value
    tree.nodes.new("ShaderNodeGroup").node_tree = group
    bpy.ops.object.duplicate()
    twin = bpy.context.active_object
    before = {node.image for node in image_nodes(twin)}
    bake(cube, BLUE)
    assert {node.image for node in image_nodes(twin)} == before
    assert len({node.image for node in image_nodes(cube)} - before) == 1
    assert not {node.image for node in image_nodes(cube)} & before


def add_output(tree, engine, surface=None):
    output = tree.nodes.new("ShaderNodeOutputMaterial")
    output.target = engine
    tree.links.new((surface or tree.nodes.new("ShaderNodeBsdfPrincipled")).outputs[0], output.inputs["Surface"])
    return output


@pytest.mark.parametrize("kind", ["own BSDF", "shared BSDF", "no BSDF"])
@pytest.mark.parametrize("baked_before", [False, True])
def test_every_output_that_an_engine_uses_gets_the_bake(kind, baked_before, cube):
    tree = cube.active_material.node_tree
    if baked_before:
        bake(cube, rule="bark")
    surfaces = {"own BSDF": None, "shared BSDF": shader(cube), "no BSDF": tree.nodes.new("ShaderNodeEmission")}
    add_output(tree, "EEVEE", surfaces[kind])
    unused = add_output(tree, "ALL")
    tree.nodes["Material Output"].is_active_output = True
    bake(cube, rule="bark")
    for engine in ("CYCLES", "EEVEE"):
        output = tree.get_output_node(engine)
        assert maps_feeding(output.inputs["Surface"]) == {"color", "occlusion", "roughness", "normal"}
        assert maps_feeding(output.inputs["Displacement"]) == {"height"}
    assert not maps_feeding(unused.inputs["Surface"])
    assert len(image_nodes(cube)) == 5


def test_the_artists_geometry_nodes_and_modifier_stay(cube):
    plane = grid(cube)
    bake(plane, RED, target="VERTICES")
    modifier = plane.modifiers[0]
    modifier.name = "Mine now"
    tree = modifier.node_group
    move = tree.nodes.new("GeometryNodeTransform")
    insert(tree.nodes["Group Output"].inputs[0], move.inputs[0], move.outputs[0])
    before = links(tree)
    bake(plane, BLUE)
    assert links(tree) == before
    bake(plane, rule="bark", frame_start=-2)
    bake(plane, GREEN)
    assert plane.modifiers.keys() == ["Mine now"]
    assert move.outputs[0].is_linked and move.inputs[0].is_linked
    glow(plane.active_material)
    assert np.allclose(render(2)[32, 32], GREEN, atol=0.03)


def test_a_twin_keeps_its_vertex_colours(cube):
    plane = grid(cube)
    bake(plane, RED, target="VERTICES")
    glow(plane.active_material)
    bpy.ops.object.duplicate(linked=True)
    use(plane.mottle, flat_rule(BLUE))
    bake(plane)
    plane.hide_render = True
    assert np.allclose(render(2)[32, 32], RED, atol=0.03)
