"""Meshes and pictures as people save them."""

import numpy as np
import pytest
import trimesh
from PIL import Image

from mottle import MottleError, load_mesh
from mottle.files.exemplars import load_exemplars
from tests import shapes

OBJ = "# café\nmtllib gone.mtl\nv 0 0 0\nv 2 0 0\nv 2 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nusemtl é\nf 1/1 2/2 3/3 4/4\n"


def area(mesh):
    return trimesh.Trimesh(mesh.vertices, mesh.faces, process=False).area


@pytest.mark.parametrize(
    "data",
    [
        OBJ.encode(),
        OBJ.replace("\n", "\r\n").encode("utf-8-sig"),
        OBJ.encode("cp1252"),
        OBJ.encode("utf-16"),
        OBJ.replace("1/1 2/2 3/3 4/4", "-4/-4 -3/-3 \\\n-2/-2 -1/-1").encode() + b"v 9 9 9\n",
        OBJ.replace(" ", "\t ").rstrip().encode(),
    ],
    ids=range(6),
)
def test_obj_variants(data, tmp_path):
    (tmp_path / "A.OBJ").write_bytes(data)
    mesh = load_mesh(tmp_path / "A.OBJ")
    assert area(mesh) == 2 and np.array_equal(mesh.uvs * (2, 1), mesh.vertices[mesh.faces][..., :2])


def test_a_concave_ngon_keeps_its_shape(tmp_path):
    corners = "".join(f"v {x} {y} 0\n" for x, y in ((2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0)))
    (tmp_path / "a.obj").write_text(corners + "f 1 2 3 4 5 6\n")
    assert area(load_mesh(tmp_path / "a.obj")) == 3


@pytest.mark.parametrize("suffix", ["ply", "stl", "glb"])
def test_other_formats(suffix, tmp_path):
    (path := tmp_path / f"a.{suffix.upper()}").write_bytes(data := trimesh.creation.box().export(file_type=suffix))
    assert area(load_mesh(path)) == 6
    path.write_bytes(data[: len(data) // 2])
    with pytest.raises(MottleError, match=path.name):
        load_mesh(path)


def test_a_gltf_scene_is_placed_and_faces_outwards(tmp_path):
    scene = trimesh.Scene()
    for matrix in (np.eye(4), np.diag([-2, 1, 1, 1]) + 5 * np.eye(4, k=3)):
        scene.add_geometry(trimesh.creation.box(), transform=matrix)
    scene.export(tmp_path / "a.gltf")
    mesh = load_mesh(tmp_path / "a.gltf")
    assert trimesh.Trimesh(mesh.vertices, mesh.faces).volume == pytest.approx(3) and mesh.vertices[:, 0].max() == 6


def test_gltf_uvs_keep_v_upwards(tmp_path):
    square = shapes.square()
    visual = trimesh.visual.TextureVisuals(square.vertices[:, :2], image=Image.new("RGB", (1, 1)))
    trimesh.Trimesh(square.vertices, square.faces, visual=visual).export(tmp_path / "a.glb")
    mesh = load_mesh(tmp_path / "a.glb")
    assert np.allclose(mesh.uvs, mesh.vertices[mesh.faces][..., :2])


RAMP = np.tile(np.linspace(20, 235, 600), (300, 1))


@pytest.mark.parametrize("kind", ["L", "P", "RGBA", "CMYK", "16-bit", "rotated"])
def test_exemplars_as_people_have_them(kind, tmp_path):
    image = Image.fromarray(RAMP.astype(np.uint8))
    path = tmp_path / ("a.jpg" if kind in ("CMYK", "rotated") else "a.png")
    exif = Image.Exif()
    if kind == "rotated":
        image = image.rotate(90, expand=True)
        exif[0x0112] = 6
    elif kind == "16-bit":
        image = Image.fromarray((RAMP * 257).astype(np.uint16))
    else:
        image = image.convert(kind)
    image.save(path, exif=exif)
    color = load_exemplars([path])[0].maps["color"]
    assert color.shape == (128, 256, 3) and np.allclose(color[64, [0, -1]].T, [20 / 255, 235 / 255], atol=0.02)
    assert load_exemplars([path], 0.5)[0].maps["color"].shape == (64, 128, 3)


@pytest.mark.parametrize(
    "names",
    [
        "Bricks075_1K_Color Bricks075_1K_Displacement Bricks075_1K_Roughness Bricks075_1K_NormalGL Bricks075_1K_AmbientOcclusion",
        "rough_wall_diff_1k rough_wall_disp_1k rough_wall_rough_1k rough_wall_nor_gl_1k rough_wall_ao_1k",
    ],
)
def test_a_materials_maps_are_found_by_name(names, tmp_path):
    for index, name in enumerate(names.split()):
        Image.new("RGB", (32, 32), (51 * index,) * 3).save(tmp_path / f"{name}.png")
    assert np.allclose(load_exemplars([tmp_path])[0].stacked()[:, 0, 0], [0, 0, 0, 0.2, 0.4, 0.6, 0.6, 0.8])
