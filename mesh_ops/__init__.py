"""Triangles to cells, paint to cells, and cells to texels or vertices. The names below are public."""

from .cells import Cells
from .mesh import Mesh
from .resample import Resampler, vertex_resampler
from .scatter import scatter_cells
from .texels import TexelMap
from .unwrap import unwrap
from .vertex_cells import vertex_cells

__all__ = ["Cells", "Mesh", "Resampler", "TexelMap", "scatter_cells", "unwrap", "vertex_cells", "vertex_resampler"]
