import numpy as np

from mesh_ops import Mesh
from mesh_ops.uvs.projection import project_uvs
from mesh_ops.uvs.raster import uv_overlap
from tests import shapes


def test_projected_uvs_do_not_overlap_even_on_a_spiral():
    turn = 6 * np.pi
    x, y, _ = shapes.square(40).vertices.T
    spiral = Mesh(np.column_stack([(1 + y) * np.cos(turn * x), (1 + y) * np.sin(turn * x), x]), shapes.square(40).faces)
    for mesh in (spiral, shapes.sphere(), shapes.box()):
        uvs = project_uvs(mesh, 256)
        assert uv_overlap(uvs, None) < 0.005 and uvs.min() > 0 and uvs.max() < 1
