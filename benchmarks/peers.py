"""The same step as other libraries would have it. Each maker returns a function that takes one step.

Mottle computes only the cells that fire, which is half of them. Peers whose names say `fired` do the same.
"""

from collections.abc import Callable

import numpy as np
import torch
import torch.nn.functional as F
from scipy.sparse import csr_matrix
from torch import Tensor

from nca_core import Graph, Rule
from nca_core.base.arrays import Floats, Indices

from .measuring import Work

_SOBEL = np.array([[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]]) / 8
_LAPLACIAN = np.array([[1, 2, 1], [2, -12, 2], [1, 2, 1]]) / 8
KERNELS = np.array([np.diag([0, 1, 0]), _SOBEL, _SOBEL.T, _LAPLACIAN], np.float32)
_FILTERS = torch.tensor(KERNELS)[:, None]


def convolution_weights(rule: Rule) -> list[Tensor]:
    """As 1x1 convolutions, for perception that lists each channel's four filters together."""
    first = rule.w1.reshape(4, rule.channels, -1).swapaxes(0, 1).reshape(4 * rule.channels, -1)
    layers = first.T[..., None, None], rule.b1, rule.w2.T[..., None, None], rule.b2
    return [torch.tensor(each.copy()) for each in layers]


def _perceive(state: Tensor) -> Tensor:
    channels = state.shape[1]
    return F.conv2d(F.pad(state, [1] * 4, "circular"), _FILTERS.repeat(channels, 1, 1, 1), groups=channels)


def convolution_step(state: Tensor, w1: Tensor, b1: Tensor, w2: Tensor, b2: Tensor) -> Tensor:
    """Of every cell of a (batch, channels, height, width) state, as the papers' code has it."""
    update = F.conv2d(F.conv2d(_perceive(state), w1, b1).relu(), w2, b2)
    return state + update * (torch.rand_like(state[:, :1]) < 0.5)


def fired_step(state: Tensor, fired: Tensor, w1: Tensor, b1: Tensor, w2: Tensor, b2: Tensor) -> Tensor:
    """Both layers on the fired cells alone. Returns (cells, channels)."""
    seen = _perceive(state).permute(0, 2, 3, 1).flatten(0, 2).index_select(0, fired)
    update = F.linear(F.linear(seen, w1.flatten(1), b1).relu_(), w2.flatten(1), b2)
    return state.permute(0, 2, 3, 1).flatten(0, 2).index_add(0, fired, update)


def gathered_step(state: Tensor, fired: Tensor, graph: tuple[Tensor, Tensor], *layers: Tensor) -> Tensor:
    """Perception too on the fired cells alone, of a (cells, channels) state. graph: neighbours, and their weights."""
    w1, b1, w2, b2 = layers
    neighbours, weights = graph
    own = state[fired]
    changes = state[neighbours[fired]] - own[:, None]
    weights = weights[fired] if weights.dim() == 3 else weights[None]
    sensed = [(weights[..., kind, None] * changes).sum(1) for kind in range(3)]
    update = torch.addmm(b2, torch.addmm(b1, torch.cat([own, *sensed], 1), w1).relu(), w2)
    return state.index_add(0, fired, update)


def _fired(cells: int) -> Tensor:
    return (torch.rand(cells) < 0.5).nonzero()[:, 0]


def _maybe_compiled(step: Callable[..., Tensor], compiled: bool) -> Callable[..., Tensor]:
    return torch.compile(step) if compiled else step


def torch_convolutions(rule: Rule, side: int, *, fired: bool = False, compiled: bool = False) -> Work:
    weights = convolution_weights(rule)
    state = torch.rand(1, rule.channels, side, side).contiguous(memory_format=torch.channels_last)
    step = _maybe_compiled(fired_step if fired else convolution_step, compiled)
    return (lambda: step(state, _fired(side**2), *weights)) if fired else (lambda: step(state, *weights))


def torch_gathering(rule: Rule, graph: Graph) -> Work:
    """Compiled, on fired cells."""
    step = torch.compile(gathered_step)
    tables = torch.tensor(graph.neighbours), torch.tensor(graph.weights)
    layers = [torch.tensor(each) for each in (rule.w1, rule.b1, rule.w2, rule.b2)]
    state = torch.rand(len(graph), rule.channels)
    return lambda: step(state, _fired(len(graph)), tables, *layers)


def jax_jit(rule: Rule, side: int) -> Work:
    """Of every cell, by shifted sums, which XLA runs faster on a CPU than a depthwise convolution."""
    import jax
    import jax.numpy as jnp

    @jax.jit
    def step(state: jax.Array, key: jax.Array) -> jax.Array:
        padded = jnp.pad(state, ((1, 1), (1, 1), (0, 0)), "wrap")
        seen = [
            sum(w * padded[i : i + side, j : j + side] for (i, j), w in np.ndenumerate(kernel) if w)
            for kernel in KERNELS
        ]
        update = jax.nn.relu(jnp.concatenate(seen, -1) @ rule.w1 + rule.b1) @ rule.w2 + rule.b2
        return state + update * jax.random.bernoulli(key, 0.5, (side, side, 1))

    state = jnp.ones((side, side, rule.channels))
    key = jax.random.key(0)
    return lambda: step(state, key).block_until_ready()


def perception_matrix(graph: Graph) -> csr_matrix:
    """(4 * cells, cells): each cell's four rows give itself, d/dx, d/dy and its Laplacian."""
    cells, degree = graph.neighbours.shape
    values = np.zeros((cells, 4, degree + 1), np.float32)
    values[:, 0, 0] = 1
    values[:, 1:, 1:] = np.broadcast_to(graph.weights, (cells, degree, 3)).swapaxes(1, 2)
    values[:, 1:, 0] = -values[:, 1:, 1:].sum(2)
    columns = np.repeat(np.column_stack([np.arange(cells), graph.neighbours]), 4, axis=0)
    matrix = csr_matrix((values.ravel(), columns.ravel(), np.arange(4 * cells + 1) * (degree + 1)))
    matrix.eliminate_zeros()
    return matrix


def sparse_step(rule: Rule, matrix: csr_matrix, state: Floats, fired: Indices) -> Floats:
    """Perception and both layers on the fired cells alone."""
    rows = (4 * fired[:, None] + np.arange(4)).ravel()
    hidden = (matrix[rows] @ state).reshape(len(fired), -1) @ rule.w1
    hidden += rule.b1
    after = state.copy()
    after[fired] += np.maximum(hidden, 0, out=hidden) @ rule.w2 + rule.b2
    return after


def scipy_sparse(rule: Rule, graph: Graph) -> Work:
    matrix = perception_matrix(graph)
    random = np.random.default_rng(0)
    state = random.random((len(graph), rule.channels), np.float32)
    return lambda: sparse_step(rule, matrix, state, np.flatnonzero(random.random(len(graph), np.float32) < 0.5))


def torch_geometric(rule: Rule, graph: Graph) -> Work:
    """Of every cell."""
    from torch_geometric.nn import MessagePassing

    class Perception(MessagePassing):
        def forward(self, x: Tensor, edges: Tensor, weight: Tensor) -> Tensor:
            return self.propagate(edges, x=x, weight=weight)

        def message(self, x_i: Tensor, x_j: Tensor, weight: Tensor) -> Tensor:
            return (weight[:, :, None] * (x_j - x_i)[:, None]).flatten(1)

    owners = np.repeat(np.arange(len(graph)), graph.neighbours.shape[1])
    edges = torch.tensor(np.stack([graph.neighbours.ravel(), owners]))
    perception = Perception(aggr="add")
    weight = torch.tensor(graph.weights.reshape(-1, 3))
    state = torch.rand(len(graph), rule.channels)
    w1, b1, w2, b2 = map(torch.tensor, (rule.w1, rule.b1, rule.w2, rule.b2))

    def step() -> Tensor:
        seen = torch.cat([state, perception(state, edges, weight)], 1)
        return state + ((seen @ w1 + b1).relu() @ w2 + b2) * (torch.rand(len(state), 1) < 0.5)

    return step
