"""UVs for a mesh that has none, by xatlas."""

import dataclasses

import numpy as np

from nca_core.base.threads import spans

from ..triangles.mesh import Mesh
from ..triangles.sampling import spatial_order
from ..triangles.surface import Surface

PIECE = 8000
"""Faces that are charted together. xatlas slows down steeply with more, and a bake shows no seams anyway."""


def unwrap(mesh: Mesh, size: int = 1024) -> Mesh:
    """The same vertices and faces with UVs that do not overlap, spaced for an image of `size` or larger."""
    import xatlas

    surface = Surface(mesh)
    atlas = xatlas.Atlas()
    kept = np.flatnonzero(surface.face_areas)
    corners = surface.welded[mesh.faces[kept]]
    places = np.zeros((surface.welded.max() + 1, 3))
    places[surface.welded] = surface.vertices
    order = spatial_order(places[corners].mean(1))
    pieces = [order[span] for span in spans(len(order), PIECE)]
    scale = np.sqrt(len(kept) / surface.face_areas.sum())  # xatlas drops faces below a fixed area.
    for piece in pieces:
        used, faces = np.unique(corners[piece], return_inverse=True)
        atlas.add_mesh((places[used] * scale).astype(np.float32), faces.reshape(-1, 3).astype(np.uint32))
    packing = xatlas.PackOptions()
    packing.padding = 2
    packing.texels_per_unit = 0.75 * np.clip(size, 64, 1024) / np.sqrt(len(kept))
    atlas.generate(pack_options=packing)

    uvs = np.zeros((len(mesh.faces), 3, 2), np.float32)
    for index, piece in enumerate(pieces):
        _, faces, points = atlas[index]
        uvs[kept[piece]] = points[faces]
    same_corner = surface.welded[mesh.faces][..., None] == surface.welded[mesh.faces[surface.originals]][:, None]
    uvs = np.take_along_axis(uvs[surface.originals], same_corner.argmax(2)[..., None], 1)
    return dataclasses.replace(mesh, uvs=uvs)
