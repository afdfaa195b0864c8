import numpy as np

from mesh_ops import TexelMap, scatter_cells, vertex_resampler
from tests import shapes


def test_magnified_output_is_smooth():
    cells = scatter_cells(shapes.square(uneven=True), 900)
    image = TexelMap(cells, 256)(np.sin(6 * cells.positions[:, :1]))[24:-24, 24:-24, 0]
    assert np.abs(image - np.sin(6 * (np.arange(24, 232) + 0.5) / 256)).max() < 0.02
    assert np.abs(np.diff(image, 2, axis=1)).max() < 0.008


def test_coarse_output_is_filtered():
    cells = scatter_cells(shapes.square(4), 16_000)
    noise = np.random.default_rng(0).normal(size=(16_000, 1))
    assert TexelMap(cells, 16)(noise).std() < 0.15 and vertex_resampler(cells)(noise).std() < 0.15
