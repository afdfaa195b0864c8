import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import correlate

from nca_core import Automaton, Graph, MottleError, Rule
from nca_core.model.firing import draws, step_key
from nca_core.model.micro import CHANNELS, FILTERS, decode
from nca_core.stepping import backends
from nca_core.stepping.reference import ReferenceStepper
from tests.helpers import flat_rule, python, random_micro, random_rule

SOBEL = np.array([[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]])
LAPLACIAN = np.array([[1, 2, 1], [2, -12, 2], [1, 2, 1]])


def run(rule, graph, steps=3, **options):
    automaton = Automaton(rule, graph, **options)
    automaton.state = np.random.default_rng(1).uniform(-1, 1, automaton.state.shape)
    automaton.step(steps)
    return automaton.state


def filtered(image, kernel, mode="wrap"):
    return correlate(image, kernel[..., None].astype(float), mode=mode)


@pytest.mark.parametrize(("wrap", "mode"), [(True, "wrap"), (False, "nearest")])
def test_the_square_grid_perceives_with_the_papers_kernels(wrap, mode):
    image = np.random.default_rng(0).random((7, 9, 2), np.float32)
    wanted = np.dstack([image, *(filtered(image, kernel / 8, mode) for kernel in (SOBEL, SOBEL.T, LAPLACIAN))])
    assert np.allclose(Graph.square(7, 9, wrap=wrap).perceive(image.reshape(-1, 2)), wanted.reshape(-1, 8), atol=1e-6)


@pytest.mark.parametrize("make", ["square", "hexagonal", "scattered"])
def test_every_grid_measures_slope_and_curvature_alike(make):
    from mesh_ops.torus import Torus

    torus = Torus.scattered(24, 0) if make == "scattered" else getattr(Torus, make)(24, 24)
    x, y = (torus.positions - 12).T
    seen = torus.graph.perceive(np.column_stack([2 * x + 3 * y, (x * x + y * y) / 2]).astype(np.float32))
    scale = 0.93 if make == "hexagonal" else 1
    assert np.allclose(
        np.median(seen[np.hypot(x, y) < 6][:, [2, 4, 7]], axis=0), [2 * scale, 3 * scale, scale**2], rtol=0.06
    )


def test_rotation_and_scale_fold_into_the_weights():
    ramp = np.tile(np.arange(9, dtype=np.float32), 9)[:, None]
    seen = Graph.square(9).transformed(angle=np.full(81, np.pi / 2), scale=0.5).perceive(ramp)
    assert np.allclose(seen[40, 1:3], [0, 0.5], atol=1e-6)  # Turned anticlockwise, the pattern's down is to the right.


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from([3, 12, 19]), st.integers(1, 130), st.integers(1, 14), st.integers(1, 200), st.floats(0.05, 1))
def test_the_fused_step_is_the_reference(channels, hidden, degree, cells, rate):
    random = np.random.default_rng(cells)
    graph = Graph(random.integers(cells, size=(cells, degree)), random.normal(0, 0.2, (cells, degree, 3)))
    rule = random_rule(channels, hidden, fire_rate=rate, hidden_limit=0.7, update_limit=0.4, state_limit=1.1)
    assert np.allclose(run(rule, graph, backend="numba"), run(rule, graph, backend="numpy"), atol=1e-4)


def test_thread_count_changes_no_bit():
    states = [run(random_rule(), Graph.square(150), threads=threads) for threads in (1, 2, 5)]
    assert states[0].tobytes() == states[1].tobytes() == states[2].tobytes()


@pytest.mark.parametrize("parameters", CHANNELS)
@pytest.mark.parametrize("backend", ["numba", "numpy"])
def test_a_micro_rule_is_the_papers_formula(parameters, backend):
    rule = random_micro(parameters)
    state = np.random.default_rng(1).uniform(-1, 1, (8, 8, rule.channels))
    kernels = [
        kernel for kernel, count in zip((LAPLACIAN, SOBEL, SOBEL.T), FILTERS[rule.channels]) for _ in range(count)
    ]
    seen = np.dstack([state, *(filtered(state[..., [c]], kernel) for c, kernel in enumerate(kernels))])
    weights = decode(rule.micro)
    wanted = (state + np.dstack([seen, abs(seen)]) @ weights[:-1] + weights[-1]).clip(-4, 4)
    assert rule.parameters == parameters
    assert np.allclose(run(rule, Graph.square(8), 1, backend=backend), wanted.reshape(64, -1), atol=1e-4)


def test_firing_is_fair_and_independent():
    one, other = (draws(step_key(3, step), 200_000) < 0.5 for step in (0, 1))
    assert max(abs(each.mean() - 0.5) for each in (one, one == other, one[1:] == one[:-1])) < 0.005


def test_steps_in_pieces_and_in_a_copy_are_the_same():
    whole, pieces = (Automaton(random_rule(state_limit=1), Graph.square(12), seed=4) for _ in range(2))
    whole.step(7)
    pieces.step(3)
    twin = pieces.copy()
    twin.step(4)
    assert np.array_equal(whole.state, twin.state)


def test_frozen_cells_stay():
    states = []
    rates = (np.arange(140**2) // 1700 % 3 > 0) * 0.8
    for backend in ("numba", "numpy"):
        automaton = Automaton(random_rule(), Graph.square(140), backend=backend, threads=3)
        automaton.step()
        before = automaton.state.copy()
        automaton.set_rates(rates)
        automaton.step(3)
        states.append(automaton.state)
    assert np.allclose(*states, atol=1e-4) and np.allclose(states[0][rates == 0], before[rates == 0], atol=1e-5)


def test_genomes_interpolate_and_graft():
    rule = flat_rule((1, 0, 0), (0, 0, 1))
    graph = Graph.square(6)
    host = Automaton(rule, graph, genome=[1, 3])
    donor = Automaton(rule, graph, genome="g1")
    host.step(60)
    host.graft(donor, [0, 1])
    host.step(60)
    assert np.allclose(host.maps()["color"][[0, 5]], [[0, 0, 1], [0.25, 0, 0.75]], atol=0.01)


def test_only_free_genomes_move():
    rule = random_rule(genomes=("a", "b"))
    pinned, free = (Automaton(rule, Graph.square(6), pinned=pinned) for pinned in (True, False))
    for each in (pinned, free):
        each.step(9)
    assert (pinned.state[:, -2:] == (1, 0)).all() and (free.state[:, -2:] != (1, 0)).any()


def test_the_torch_backend_is_the_reference():
    pytest.importorskip("torch")
    rule = random_rule(hidden_limit=1)
    graph = Graph.hexagonal(10).transformed(angle=np.arange(100))
    assert np.allclose(run(rule, graph, backend="torch:cpu"), run(rule, graph, backend="numpy"), atol=1e-4)


class Faulty(ReferenceStepper):
    def step(self, key):
        super().step(key + 1 & 0xFFFFFFFF)


def test_a_faulty_or_slow_backend_is_never_picked(monkeypatch):
    for name, stepper in (("faulty", Faulty), ("slow", ReferenceStepper)):
        monkeypatch.setitem(backends.candidates, name, backends.Candidate(stepper, lambda: None, 0))
    assert backends.choose_backend("auto").name == "numba"
    with pytest.raises(MottleError, match="differ from the reference"):
        backends.choose_backend("faulty")


def test_a_broken_numba_leaves_numpy_working_and_says_so(tmp_path):
    script = "import sys; sys.modules['numba'] = None; from mottle.cli import main; sys.exit(main(sys.argv[1:]))"
    done = python("-c", script, "tile", "--rule=lava", "--size=16", "--frames=1", "--out", tmp_path)
    assert "numpy" in done.stdout and "numba failed" in done.stdout and (tmp_path / "color_0001.png").exists()


@pytest.mark.parametrize(
    "make",
    [
        lambda: Graph([[2]], [[0, 0, 0]]),
        lambda: Graph.square(10**6),
        lambda: Graph.hexagonal(5),
        lambda: Rule(np.zeros((4, 2)), np.zeros(3), np.zeros((2, 1)), np.zeros(1)),
        lambda: dataclasses.replace(random_rule(), b2=np.full(12, np.nan)),
        lambda: Automaton(random_rule(), Graph.square(4), genome=1),
    ],
)
def test_bad_arguments_are_refused(make):
    with pytest.raises(MottleError):
        make()
