"""Triangles as plain arrays."""

from dataclasses import dataclass

import numpy as np

from nca_core.base.arrays import Floats, Indices
from nca_core.base.errors import MottleError

MAX_TRIANGLES = 20_000_000


@dataclass(frozen=True, eq=False)
class Mesh:
    """Any triangle soup. It need not be welded, closed, manifold or consistently wound.

    vertices: (vertices, 3).  faces: (faces, 3) indices, anticlockwise from outside.
    uvs: (faces, 3, 2) at each corner, or (vertices, 2), with v running up; or None.
    """

    vertices: Floats
    faces: Indices
    uvs: Floats | None = None

    def __post_init__(self) -> None:
        vertices = np.asarray(self.vertices, np.float64)
        faces = np.asarray(self.faces)
        if faces.size == 0 or vertices.size == 0:
            raise MottleError("the mesh is empty: it has no faces")
        if vertices.shape[1:] != (3,) or faces.shape[1:] != (3,) or faces.dtype.kind not in "iu":
            raise MottleError(f"a mesh is (n, 3) positions and (m, 3) indices, not {vertices.shape} and {faces.shape}")
        if len(faces) > MAX_TRIANGLES:
            raise MottleError(f"the mesh has {len(faces):,} triangles, and the limit is {MAX_TRIANGLES:,}")
        if faces.min() < 0 or faces.max() >= len(vertices):
            raise MottleError(f"the mesh's faces name vertices that it does not have: it has {len(vertices):,}")
        if len(bad := np.flatnonzero(~np.isfinite(vertices).all(1))):
            raise MottleError(f"the mesh has NaN or infinite positions, first at vertex {bad[0]} (counting from 0)")
        object.__setattr__(self, "vertices", vertices)
        object.__setattr__(self, "faces", faces.astype(np.int32, copy=False))
        if self.uvs is not None:
            uvs = np.asarray(self.uvs, np.float32)
            if uvs.shape not in ((len(faces), 3, 2), (len(vertices), 2)):
                raise MottleError(f"UVs must have shape (faces, 3, 2) or (vertices, 2), not {uvs.shape}")
            if not np.isfinite(uvs).all():
                raise MottleError("the mesh has NaN or infinite UVs")
            object.__setattr__(self, "uvs", uvs if uvs.ndim == 3 else uvs[faces])

    @property
    def corner_uvs(self) -> Floats:
        """The (faces, 3, 2) UVs, for work that cannot do without them."""
        if self.uvs is None:
            raise MottleError("the mesh has no UVs")
        return self.uvs
