import numpy as np
import pytest
from scipy.spatial import cKDTree

from mesh_ops import Mesh, TexelMap, scatter_cells, unwrap, vertex_cells
from mesh_ops.cells.surface_noise import SurfaceMedium
from mesh_ops.triangles.vectors import dot
from mottle import grow, load_rule
from nca_core import Automaton, MottleError
from nca_core.noise import Radial
from tests import shapes


@pytest.mark.parametrize("name", shapes.AWKWARD)
def test_an_awkward_mesh_gets_even_cells_full_coverage_and_the_look(name):
    mesh = unwrap(Mesh((found := shapes.AWKWARD[name]()).vertices, found.faces), 128)
    cells = scatter_cells(mesh, 4000)
    gaps = np.linalg.norm(cells.positions[cells.graph.neighbours[:, 0]] - cells.positions, axis=1) / cells.spacings
    if name == "thin wall":  # Cells crowd along its rim.
        gaps = gaps[np.abs(cells.positions).max(1) < 0.47]
    assert np.percentile(gaps, 2) > 0.6 and np.percentile(gaps, 98) < 1.15

    texels = TexelMap(cells, 128)
    assert np.allclose(texels(np.ones((4000, 1))), 1, atol=1e-3)
    u, v = (cells.from_corners(mesh.uvs) * 128).clip(0, 127.9).T
    assert texels.covered[(128 - v).astype(int).clip(0, 127), u.astype(int)].mean() > 0.98

    automaton = Automaton(load_rule("cobbles"), cells.graph)
    wanted = grow("cobbles", size=64, steps=200).reshape(-1, 3)
    automaton.step(200)
    found = texels(automaton.maps()["color"])[texels.covered]
    assert np.abs(np.percentile(found, [10, 50, 90], 0) - np.percentile(wanted, [10, 50, 90], 0)).max() < 0.07


@pytest.mark.parametrize("name", ["thin wall", "near-touching sheets"])
def test_nothing_bleeds_between_close_surfaces(name):
    mesh = unwrap(shapes.AWKWARD[name](), 128)
    cells = scatter_cells(mesh, 3000)
    side = cells.positions[:, 1] > 0 if name == "thin wall" else cells.positions[:, 2] > 0.001
    inner = np.abs(cells.positions - cells.positions.mean(0)).max(1) < 0.4
    assert (side[cells.graph.neighbours] == side[:, None])[inner].all()
    shown = (texels := TexelMap(cells, 128))(side[:, None])[texels(inner[:, None])[..., 0] > 0.99]
    assert len(shown) > 2000 and np.minimum(abs(shown), abs(shown - 1)).max() < 0.01


def test_the_pattern_is_upright_and_unmirrored():
    cells = scatter_cells(shapes.sphere(), 4000)
    front = cells.positions[:, 1] < -0.9
    seen = cells.graph.perceive(cells.positions[:, [0, 2]].astype(np.float32))[front] / cells.spacings[0]
    assert np.allclose(np.median(seen[:, 2:6], axis=0), [1, 0, 0, -1], atol=0.08)  # Right is +X, and down is -Z.
    assert np.percentile(dot(cells.ups[:, None], cells.ups[cells.graph.neighbours]), 3) > 0.9


def test_combing_follows_directions_and_an_angle():
    cells = scatter_cells(shapes.square(), 900).combed(along=np.tile([1, 0, 0], (900, 1)), angle=np.pi / 2)
    assert np.allclose(cells.ups, [0, 1, 0], atol=0.02)


def test_sizes_change_the_spacing():
    cells = scatter_cells(shapes.square(8), 4000, sizes=lambda places: np.where(places[:, 0] < 0.5, 1, 2))
    assert (cells.positions[:, 0] < 0.5).mean() == pytest.approx(0.8, abs=0.03)


def test_the_vertex_graph_has_the_spheres_laplacian():
    cells = vertex_cells(shapes.sphere(4))
    height = cells.positions[:, 2:].astype(np.float32)
    area = 4 * np.pi / len(cells)
    _, dx, dy, laplacian = cells.graph.perceive(height).T
    area *= 0.93**2  # As on hexagons.
    assert np.median(np.abs(2 * laplacian / area + 2 * height[:, 0])) < 0.2
    assert np.median(np.abs(np.hypot(dx, dy) / area**0.5 - np.sqrt(1 - height[:, 0] ** 2))) < 0.03


@pytest.mark.parametrize(
    "mesh", [shapes.square(uneven=True), *(shapes.AWKWARD[name]() for name in ("slivers", "zero-area faces"))]
)
def test_the_vertex_graph_is_stable_on_any_triangles(mesh):
    cells = vertex_cells(mesh)
    automaton = Automaton(load_rule("cobbles"), cells.graph)
    automaton.step(300)
    assert cells.graph.weights[..., 2].min() >= 0 and np.median(np.abs(automaton.state)) < 0.5


def test_a_kernel_on_a_surface_has_its_width():
    cells = scatter_cells(shapes.sphere(4), 8000)
    middle = cKDTree(cells.positions).query([1, 0, 0])[1]
    spread = SurfaceMedium(cells).convolve(np.eye(1, 8000, middle).ravel(), Radial("gaussian", 3))
    distances = np.linalg.norm(cells.positions - cells.positions[middle], axis=1) / cells.spacings
    assert (spread * distances**2)[distances < 14].sum() == pytest.approx(2 * 3**2, rel=0.2)


def test_a_mesh_without_area_is_refused():
    with pytest.raises(MottleError, match="zero area"):
        scatter_cells(Mesh([[0, 0, 0], [1, 0, 0], [2, 0, 0]], [[0, 1, 2]]), 100)
