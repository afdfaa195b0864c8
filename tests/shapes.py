"""Meshes to test on, clean and awkward."""

import numpy as np
import trimesh
from scipy.spatial import Delaunay

from mesh_ops import Mesh


def square(across=1, uneven=False):
    """The unit square in the XY plane, with its positions as UVs."""
    points = np.stack(np.meshgrid(*[np.linspace(0, 1, across + 1)] * 2), -1).reshape(-1, 2)
    if uneven:
        points = np.vstack([points, np.random.default_rng(0).random((600, 2)) ** 4])
    return Mesh(np.pad(points, ((0, 0), (0, 1))), Delaunay(points).simplices, points)


def sphere(subdivisions=3):
    made = trimesh.creation.icosphere(subdivisions)
    return Mesh(made.vertices, made.faces)


def box(*sides):
    made = trimesh.creation.box(sides or (1, 1, 1))
    return Mesh(made.vertices, made.faces)


def moved(mesh, scale=1, offset=0, uvs=None):
    return Mesh(mesh.vertices * scale + offset, mesh.faces, mesh.uvs if uvs is None else uvs)


def joined(*meshes):
    starts = np.cumsum([0] + [len(mesh.vertices) for mesh in meshes])
    uvs = np.concatenate([mesh.uvs for mesh in meshes]) if all(mesh.uvs is not None for mesh in meshes) else None
    faces = [mesh.faces + start for mesh, start in zip(meshes, starts)]
    return Mesh(np.concatenate([mesh.vertices for mesh in meshes]), np.concatenate(faces), uvs)


def _slivers():
    made = trimesh.creation.cylinder(0.5, 2, sections=400)
    return Mesh(made.vertices, made.faces)


def _with_faces(faces):
    return Mesh(sphere().vertices, faces)


def _fin():
    points = [[0, 0, 0], [0, 0, 1], *([np.cos(a), np.sin(a), z] for a in (0, 2.1, 4.2) for z in (0, 1))]
    return Mesh(points, [face for k in (2, 4, 6) for face in ([0, k, k + 1], [0, k + 1, 1])])


def _flipped():
    faces = sphere().faces
    return _with_faces(np.where(np.random.default_rng(0).random((len(faces), 1)) < 0.4, faces[:, ::-1], faces))


AWKWARD = {
    "slivers": _slivers,
    "zero-area faces": lambda: _with_faces(np.vstack([sphere().faces, [[0, 0, 1], [5, 5, 5], [3, 4, 3]]])),
    "duplicate faces": lambda: joined(sphere(), sphere()),
    "split vertices": lambda: Mesh(sphere().vertices[sphere().faces].reshape(-1, 3), np.arange(3840).reshape(-1, 3)),
    "flipped normals": _flipped,
    "non-manifold edge": _fin,
    "loose parts": lambda: joined(sphere(), moved(box(), 1, 3)),
    "open border": lambda: _with_faces(sphere().faces[sphere().vertices[sphere().faces].mean(1)[:, 2] > 0]),
    "sharp creases": box,
    "thin wall": lambda: box(1, 0.002, 1),
    "near-touching sheets": lambda: joined(moved(square(4)), moved(square(4), 1, (0, 0, 0.002))),
    "parts smaller than a cell": lambda: joined(sphere(), *(moved(box(), 0.004, (1.2, k / 9, 0)) for k in range(9))),
    "millimetres": lambda: moved(sphere(), 1e-3),
    "kilometres": lambda: moved(sphere(), 1e3),
    "far from the origin": lambda: moved(sphere(), 1, 1e7),
    "negative, non-uniform scale": lambda: moved(sphere(), (-3, 1, 0.5)),
}
