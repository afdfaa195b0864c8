"""What a triangle soup is as a surface: which faces meet, which side is out, and which parts are separate."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from nca_core.base.arrays import Floats, Indices
from nca_core.base.errors import MottleError

from ..quick.twins import twinned
from .assembly import Assembly
from .mesh import Mesh
from .vectors import blend, length, unit

WELD = 1e-7
"""Vertices this close, as a share of the mesh's size, are one."""

EDGE_ENDS = np.array([[1, 2], [2, 0], [0, 1]])
"""Edge k of a face is opposite its corner k."""


def label_rows(rows: Indices) -> tuple[Indices, Indices]:
    """A label for each row, the same for equal rows, and the first row that has each label."""
    order = np.lexsort(rows.T)
    fresh = np.ones(len(rows), bool)
    fresh[1:] = (np.diff(rows[order], axis=0) != 0).any(1)
    labels = np.empty(len(rows), np.int64)
    labels[order] = np.cumsum(fresh) - 1
    return labels, order[fresh]


def components(count: int, a: Indices, b: Indices) -> Indices:
    """A label for each of `count` nodes, the same for nodes that links from `a` to `b` join."""
    labels: Indices = connected_components(coo_matrix((np.ones(len(a), bool), (a, b)), (count, count)), False)[1]
    return labels


class Surface:
    """A mesh, centred and scaled to a size of 1 so that neither its units nor its place matter.

    vertices: (vertices, 3), which are `(mesh.vertices - origin) / size`.
    welded: (vertices,), the same for vertices at one place in one object.
    face_areas: (faces,), 0 for faces that are degenerate or repeat another.
    face_normals: (faces, 3), turned to agree with most of the surface around them.
    face_parts: (faces,), the same for faces joined by edges; negative for parts with an open border.
    originals: (faces,), the first face with the same corners.
    across: (faces * 3,), for each edge the same edge in the face beyond it, or -1.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.faces = mesh.faces
        used = mesh.vertices[np.bincount(mesh.faces.ravel(), minlength=len(mesh.vertices)) > 0]
        self.origin = used.min(0) / 2 + used.max(0) / 2
        self.size = float(np.ptp(used, axis=0).max()) or 1.0
        self.vertices = (mesh.vertices - self.origin) / self.size
        self.is_assembly = isinstance(mesh, Assembly)
        objects = [mesh.vertex_objects] if isinstance(mesh, Assembly) else []
        self.welded = label_rows(np.column_stack([np.rint(self.vertices / WELD), *objects]))[0]

        a, b, c = (self.vertices[corner] for corner in mesh.faces.T)
        crossed = np.cross(b - a, c - a)
        corners = np.sort(self.welded[mesh.faces], axis=1)
        labels, firsts = label_rows(corners)
        originals = firsts[labels]
        areas = length(crossed) / 2
        kept = (originals == np.arange(len(areas))) & (np.diff(corners) > 0).all(1) & (areas > WELD**2 / 10)
        if not kept.any():
            raise MottleError("the mesh has no surface: every face has zero area")
        self.face_areas = np.where(kept, areas, 0)
        signs, parts = self._connect(np.flatnonzero(kept))
        self.face_normals = (unit(crossed) * signs[:, None]).astype(np.float32)[originals]
        self.face_parts = parts[originals]
        self.originals = originals

    def points(self, faces: Indices, barycentric: Floats) -> Floats:
        def plain() -> Floats:
            return blend(barycentric, self.vertices[self.faces[faces]])

        return twinned("points", plain, faces, barycentric, self.faces, self.vertices)

    def _connect(self, kept: Indices) -> tuple[Floats, Indices]:
        """Set `across`, and return which way each face should point and its part."""
        count = len(self.faces)
        edges = (3 * kept[:, None] + np.arange(3)).ravel()
        ends = self.welded[self.faces[kept]][:, EDGE_ENDS].reshape(-1, 2)
        keys = ends.min(1) * len(self.vertices) + ends.max(1)
        order = np.argsort(keys, kind="stable")
        edges = edges[order]
        forward = (ends[:, 0] < ends[:, 1])[order]
        same = np.diff(keys[order]) == 0
        beside = np.concatenate([[False], same, [False]])
        pairs = np.flatnonzero(same & ~beside[:-2] & ~beside[2:])  # Edges of exactly two faces.
        self.across = np.full(3 * count, -1, np.int32)
        self.across[edges[pairs]] = edges[pairs + 1]
        self.across[edges[pairs + 1]] = edges[pairs]

        parts = components(count, edges[:-1][same] // 3, edges[1:][same] // 3) + 1
        is_open = np.bincount(parts[edges[~beside[:-1] & ~beside[1:]] // 3], minlength=count + 1) > 0

        # Each face is two nodes, as it is and flipped. Of the two sheets that they form, keep the less flipped.
        one = edges[pairs] // 3
        other = edges[pairs + 1] // 3
        clash = forward[pairs] == forward[pairs + 1]
        sheets = components(2 * count, np.r_[one, one + count], np.r_[other + count * clash, other + count * ~clash])
        front = sheets[:count]
        back = sheets[count:]
        votes = np.bincount(front, self.face_areas, minlength=2 * count)
        flipped = (votes[back] > votes[front]) | ((votes[back] == votes[front]) & (back < front))
        return np.where(flipped, -1.0, 1.0), np.where(is_open[parts], -parts, parts)
