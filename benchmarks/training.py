"""A training iteration against torch's convolutions with the same loss."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch

import mottle
from nca_core.training.assemble import loss_for, model_for
from nca_core.training.exemplar import Exemplar
from nca_core.training.recipe import Recipe
from nca_core.training.trainer import Trainer

from .measuring import compare, in_turns, usual_rule
from .peers import convolution_weights, fired_step

STEPS = 24
"""The default recipe's mean."""


def rows(mesh_path: Path | None) -> Iterator[str]:
    recipe = Recipe(batch=2, min_steps=STEPS, max_steps=STEPS, ageing=0)
    side = recipe.size
    device = torch.device("cpu")
    exemplars = [Exemplar("cobbles", {"color": mottle.grow(usual_rule(), size=128)})]
    model = model_for(recipe, exemplars)
    model.start_from(usual_rule())
    loss = loss_for(recipe, exemplars, device, None, False, print)
    trainer = Trainer(model, loss, recipe, device)
    weights = [each.requires_grad_() for each in convolution_weights(usual_rule())]

    def peer() -> None:
        states = torch.zeros(2, 12, side, side).contiguous(memory_format=torch.channels_last)
        for _ in range(STEPS):
            fired = (torch.rand(2 * side**2) < 0.5).nonzero()[:, 0]
            states = fired_step(states, fired, *weights).view(2, side, side, 12).permute(0, 3, 1, 2)
        torch.autograd.grad(loss(states[:, :3] + 0.5, np.zeros((2, side, side), int), trainer.random).mean(), weights)

    times = in_turns({"ours": lambda: trainer.iterate(1.0), "peer": peer})
    kind = loss.fingerprint_tag
    yield compare(
        f"training iteration: torch on fired cells, with our {kind}, against Mottle", times["peer"], times["ours"]
    )
