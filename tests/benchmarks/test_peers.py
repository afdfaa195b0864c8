# ruff: noqa: E402
import numpy as np
import pytest

torch = pytest.importorskip("torch")

from benchmarks import peers
from nca_core import Graph
from nca_core.model.firing import draws
from nca_core.stepping.reference import reference_step
from tests.helpers import random_rule


def test_the_peers_that_skip_cells_take_the_same_step():
    rule = random_rule()
    graph = Graph.square(12)
    state = np.random.default_rng(0).normal(size=(144, 12)).astype(np.float32)
    fired = np.flatnonzero(draws(7, 144) < 0.5)
    image = torch.tensor(state).view(1, 12, 12, 12).permute(0, 3, 1, 2)
    tables = torch.tensor(graph.neighbours), torch.tensor(graph.weights)
    layers = map(torch.tensor, (rule.w1, rule.b1, rule.w2, rule.b2))
    wanted = reference_step(rule, graph, state, 7, np.float32([0.5]))
    for found in (
        peers.fired_step(image, torch.tensor(fired), *peers.convolution_weights(rule)),
        peers.gathered_step(torch.tensor(state), torch.tensor(fired), tables, *layers),
        peers.sparse_step(rule, peers.perception_matrix(graph), state, fired),
    ):
        assert np.allclose(found, wanted, atol=1e-4)
