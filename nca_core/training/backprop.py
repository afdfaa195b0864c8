"""Steps that gradients can flow back through: plain torch for any device, and fused kernels for the CPU."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..base.threads import map_threads
from ..model.graph import Graph
from ..model.rule import Rule
from ..stepping.torch_step import TorchGraph, Weights


@dataclass(frozen=True)
class Unrolling:
    """A run for each state of a batch. `rule` holds the weights' present values, and the clamps.

    keys: for each state, the keys of its steps.
    spacings: what hidden values and states are rounded to, or 0.
    normalise: give each state's gradient unit length before going back over a step.
    """

    rule: Rule
    graph: Graph
    keys: Sequence[Sequence[int]]
    spacings: tuple[float, float] = (0.0, 0.0)
    normalise: bool = False

    def plain(self, states: Tensor, weights: Weights) -> Tensor:
        """The last (batch, cells, channels) states, on the device of the first."""
        graph = TorchGraph(self.graph, states.device)
        placed: Any = tuple(weight.to(states.device) for weight in weights)
        for keys in zip(*self.keys, strict=True):
            fired = torch.stack([graph.draws(key) for key in keys]) < self.rule.fire_rate
            states = graph.step(self.rule, placed, states, fired, self.spacings)
            if self.normalise and states.requires_grad:
                states.register_hook(lambda gradient: gradient / (gradient.norm(dim=(1, 2), keepdim=True) + 1e-8))
        return states

    def fused(self, states: Tensor, weights: Weights) -> Tensor:
        """The same as `plain`, for the CPU: fired cells only, and a thread for each state."""
        assert self.rule.update_limit == np.inf, "no model clamps its updates, so the backward kernel does not either"
        last: Tensor = _Fused.apply(self, torch.is_grad_enabled(), states, *weights)
        return last


class _Fused(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, run: Unrolling, record: bool, states: Tensor, *_: Tensor) -> Tensor:
        from ..kernels.backward import Tape

        context.tapes = [Tape(run.rule, run.graph, keys, run.spacings) for keys in run.keys]
        context.normalise = run.normalise
        pairs = list(zip(context.tapes, states.detach().numpy(), strict=True))
        return torch.from_numpy(np.stack(map_threads(lambda pair: pair[0].forward(pair[1], record=record), pairs)))

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        pairs = list(zip(context.tapes, gradients[0].numpy(), strict=True))
        found = map_threads(lambda pair: pair[0].backward(pair[1], normalise=context.normalise), pairs)
        d_states, *d_weights = (torch.from_numpy(np.stack(parts)) for parts in zip(*found, strict=True))
        return None, None, d_states, *(parts.sum(0) for parts in d_weights)
