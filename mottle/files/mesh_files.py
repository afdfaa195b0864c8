"""Meshes from OBJ, PLY, STL and glTF files, and vertex colours to PLY and glTF."""

import base64
import codecs
import io
import json
import urllib.parse
from pathlib import Path
from typing import Any

import numpy as np

from mesh_ops import Mesh
from nca_core.base.arrays import Floats
from nca_core.base.errors import MottleError, first_line
from nca_core.base.files import PathLike, decode_text, read_bytes

from .glb_file import colored_glb, pack_glb
from .image_formats import quantize, srgb_to_linear
from .obj_file import parse_obj

MAX_BYTES = 4 * 2**30
UP_AXES = {".obj": "y", ".gltf": "y", ".glb": "y", ".ply": "z", ".stl": "z"}
"""The formats that load, each with the axis that Blender takes for its up."""


def load_mesh(path: PathLike, *, uv_map: int = 0) -> Mesh:
    """Every part of a mesh file as one Mesh, placed as the file's scene has them. Materials are not read."""
    suffix = Path(path).suffix.lower()
    path = Path(path)
    if suffix not in UP_AXES:
        raise MottleError(f"{path} is not a mesh file that Mottle reads: use {', '.join(UP_AXES)}")
    data = read_bytes(path, "mesh", MAX_BYTES)
    try:
        if not data.strip():
            raise MottleError("the mesh is empty: the file holds nothing")
        if suffix in (".gltf", ".glb"):
            mesh = _through_trimesh(_geometry_only_glb(data, path.parent, uv_map), "glb")
        elif suffix == ".obj":
            mesh = parse_obj(decode_text(data, "latin-1"))
        else:
            mesh = _through_trimesh(_plain_if_text(data), suffix[1:])
        if uv_map and (mesh.uvs is None or suffix not in (".gltf", ".glb")):
            raise MottleError(f"there is no UV map {uv_map} (counting from 0)")
    except MottleError as error:
        raise MottleError(f"{path}: {error}") from error
    except MemoryError:
        raise
    except Exception as error:  # trimesh's parsers raise whatever a damaged file leads them to.
        raise MottleError(f"{path} is truncated or not a valid {suffix} file: {first_line(error)}") from error
    return mesh


def _plain_if_text(data: bytes) -> bytes:
    """ASCII PLY and STL as a text editor may have saved them, in the one form that trimesh takes."""
    start = decode_text(data[:512], "latin-1").lstrip().lower()
    is_text = "format ascii" in start or (start.startswith("solid") and "facet" in start)
    return decode_text(data, "latin-1").strip().encode("ascii", "replace") + b"\n" if is_text else data


def _through_trimesh(data: bytes, kind: str) -> Mesh:
    import trimesh

    scene: Any = trimesh.load_scene(io.BytesIO(data), file_type=kind, process=False)
    vertices = [np.zeros((0, 3))]
    faces = [np.zeros((0, 3), int)]
    uvs = []
    count = 0
    for node in sorted(scene.graph.nodes_geometry, key=str):
        matrix, name = scene.graph[node]
        part = scene.geometry[name]
        if len(getattr(part, "faces", ())):
            vertices.append(np.asarray(part.vertices) @ matrix[:3, :3].T + matrix[:3, 3])
            corners = np.asarray(part.faces)[:, :: -1 if np.linalg.det(matrix[:3, :3]) < 0 else 1]
            faces.append(corners + count)
            uv = getattr(part.visual, "uv", None)
            uvs.append(np.asarray(uv)[corners] if uv is not None and len(uv) == len(part.vertices) else None)
            count += len(part.vertices)
    has_uvs = bool(uvs) and all(uv is not None for uv in uvs)
    return Mesh(np.concatenate(vertices), np.concatenate(faces), np.concatenate(uvs) if has_uvs else None)  # type: ignore[arg-type]


def _geometry_only_glb(data: bytes, folder: Path, uv_map: int) -> bytes:
    """The glTF with one blank material and the chosen UV map first, since trimesh reads UVs no other way."""
    embedded = b""
    if data.startswith(b"glTF"):
        end = 20 + int.from_bytes(data[12:16], "little")
        embedded = data[end + 8 :]
        data = data[20:end]
    tree = json.loads(decode_text(data.removeprefix(codecs.BOM_UTF8), "latin-1"))
    for extension in tree.get("extensionsRequired", ()):
        if "compression" in extension or "quantization" in extension:
            raise MottleError(f"it needs {extension}; export it without compression")
    blob = b""
    starts = []
    for buffer in tree.get("buffers", ()):
        starts.append(len(blob))
        uri = buffer.get("uri", "")
        if uri.startswith("data:"):
            blob += base64.b64decode(uri.partition(",")[2])
        else:
            blob += read_bytes(folder / urllib.parse.unquote(uri), "glTF buffer", MAX_BYTES) if uri else embedded
        blob += bytes(-len(blob) % 4)
    for view in tree.get("bufferViews", ()):
        view.update(buffer=0, byteOffset=view.get("byteOffset", 0) + starts[view["buffer"]])
    for primitive in (each for mesh in tree.get("meshes", ()) for each in mesh["primitives"]):
        attributes = primitive["attributes"]
        kept = {"POSITION": attributes.get("POSITION"), "TEXCOORD_0": attributes.get(f"TEXCOORD_{uv_map}")}
        primitive.update(material=0, attributes={name: index for name, index in kept.items() if index is not None})
    tree.update(buffers=[{"byteLength": len(blob)}], materials=[{"name": "blank"}], images=[], textures=[])
    return pack_glb(tree, blob)


def encode_colored_mesh(mesh: Mesh, values: Floats, format: str, *, color: bool) -> bytes:
    """A PLY or GLB with (vertices, 1, 3 or 4) values as vertex colours: sRGB in PLY, and linear in 16 bits in glTF."""
    import trimesh

    rgba = np.ones((len(values), 4), np.float32)
    rgba[:, : max(values.shape[1], 3)] = values
    if format == "glb":
        if color:
            rgba[:, :3] = srgb_to_linear(rgba[:, :3])
        return colored_glb(mesh, rgba)
    colored = trimesh.Trimesh(mesh.vertices, mesh.faces, vertex_colors=quantize(rgba, np.uint8), process=False)
    return bytes(colored.export(file_type=format))  # type: ignore[arg-type]
