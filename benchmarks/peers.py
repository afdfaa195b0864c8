"""The same step as other libraries would have it. Each maker returns a function that takes one step."""

from collections.abc import Callable

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from nca_core import Graph, Rule

_SOBEL = np.array([[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]]) / 8
KERNELS = np.array(
    [np.diag([0, 1, 0]), _SOBEL, _SOBEL.T, np.array([[1, 2, 1], [2, -12, 2], [1, 2, 1]]) / 8], np.float32
)
_FILTERS = torch.tensor(KERNELS)[:, None]


def convolution_weights(rule: Rule) -> list[Tensor]:
    first = rule.w1.reshape(4, rule.channels, -1).swapaxes(0, 1).reshape(4 * rule.channels, -1)
    return [
        torch.tensor(each.copy()) for each in (first.T[..., None, None], rule.b1, rule.w2.T[..., None, None], rule.b2)
    ]


def convolution_step(x: Tensor, w1: Tensor, b1: Tensor, w2: Tensor, b2: Tensor, grouped: bool = False) -> Tensor:
    """The usual form filters each channel as an image of its own. The grouped one is a depthwise convolution."""
    padded = F.pad(x, [1] * 4, "circular")
    kernels = _FILTERS
    batch, channels, *sides = x.shape
    if grouped:
        seen = F.conv2d(padded, kernels.repeat(channels, 1, 1, 1), groups=channels)
    else:
        seen = F.conv2d(padded.flatten(0, 1)[:, None], kernels).reshape(batch, -1, *sides)
    return x + F.conv2d(F.conv2d(seen, w1, b1).relu(), w2, b2) * (torch.rand_like(x[:, :1]) < 0.5)


def torch_convolutions(rule: Rule, side: int, *, grouped: bool = False, compiled: bool = False) -> Callable[[], object]:
    step = torch.compile(convolution_step) if compiled else convolution_step
    weights = convolution_weights(rule)
    state = torch.rand(1, rule.channels, side, side)
    return lambda: step(state, *weights, grouped)


def jax_jit(rule: Rule, side: int) -> Callable[[], object]:
    """Shifted sums, which XLA runs faster on a CPU than a depthwise convolution."""
    import jax
    import jax.numpy as jnp

    @jax.jit
    def step(x: jax.Array, key: jax.Array) -> jax.Array:
        padded = jnp.pad(x, ((1, 1), (1, 1), (0, 0)), "wrap")
        seen = [
            sum(w * padded[i : i + side, j : j + side] for (i, j), w in np.ndenumerate(kernel) if w)
            for kernel in KERNELS
        ]
        update = jax.nn.relu(jnp.concatenate(seen, -1) @ rule.w1 + rule.b1) @ rule.w2 + rule.b2
        return x + update * jax.random.bernoulli(key, 0.5, (side, side, 1))

    state = jnp.ones((side, side, rule.channels))
    key = jax.random.key(0)
    return lambda: step(state, key).block_until_ready()


def torch_geometric(rule: Rule, graph: Graph) -> Callable[[], object]:
    from torch_geometric.nn import MessagePassing

    class Perception(MessagePassing):
        def forward(self, x: Tensor, edges: Tensor, weight: Tensor) -> Tensor:
            return self.propagate(edges, x=x, weight=weight)

        def message(self, x_i: Tensor, x_j: Tensor, weight: Tensor) -> Tensor:
            return (weight[:, :, None] * (x_j - x_i)[:, None]).flatten(1)

    edges = torch.tensor(
        np.stack([graph.neighbours.ravel(), np.repeat(np.arange(len(graph)), graph.neighbours.shape[1])])
    )
    perception = Perception(aggr="add")
    weight = torch.tensor(graph.weights.reshape(-1, 3))
    x = torch.rand(len(graph), rule.channels)
    w1, b1, w2, b2 = map(torch.tensor, (rule.w1, rule.b1, rule.w2, rule.b2))

    def step() -> Tensor:
        seen = torch.cat([x, perception(x, edges, weight)], 1)
        return x + ((seen @ w1 + b1).relu() @ w2 + b2) * (torch.rand(len(x), 1) < 0.5)

    return step
