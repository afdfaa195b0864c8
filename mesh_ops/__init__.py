"""Triangles to cells, paint to cells, and cells to texels or vertices. The names below are public."""

from .cells.cells import Cells
from .cells.scatter import scatter_cells
from .cells.vertex_cells import vertex_cells
from .resampling.resampler import Resampler, vertex_resampler
from .resampling.texels import TexelMap
from .triangles.mesh import Mesh
from .uvs.unwrap import unwrap

__all__ = ["Cells", "Mesh", "Resampler", "TexelMap", "scatter_cells", "unwrap", "vertex_cells", "vertex_resampler"]
