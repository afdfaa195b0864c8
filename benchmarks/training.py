"""A training iteration at 128², batch 4 and 48 steps, against torch's convolutions with the same loss."""

from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import torch

import mottle
from nca_core import Backend
from nca_core.training.assemble import loss_for, model_for
from nca_core.training.exemplar import Exemplar
from nca_core.training.recipe import Recipe
from nca_core.training.trainer import Trainer

from .measuring import ms, row, seconds, usual_rule
from .peers import convolution_step, convolution_weights


def rows(mesh_path: Path | None) -> Iterator[str]:
    recipe = Recipe(size=128, batch=4, min_steps=48, max_steps=48, ageing=0)
    device = torch.device("cpu")
    exemplars = [Exemplar("lava", {"color": mottle.grow("lava", size=128)})]
    model = model_for(recipe, exemplars)
    loss = loss_for(recipe, exemplars, device, None, False, print)
    model.start_from(usual_rule())
    trainer = Trainer(model, loss, recipe, device)
    weights = [each.requires_grad_() for each in convolution_weights(usual_rule())]

    def plain() -> None:
        states = torch.zeros(4, 12, 128, 128)
        for _ in range(48):
            states = convolution_step(states, *weights)
        torch.autograd.grad(loss(states[:, :3] + 0.5, np.zeros((4, 128, 128), int), trainer.random).mean(), weights)

    ours = seconds(lambda: trainer.iterate(1.0), 5)
    helped = seconds(plain, 2)
    with mock.patch(
        "nca_core.training.losses.vgg.default_backend", lambda: Backend("numpy", "")
    ):  # VGG on torch's own.
        alone = seconds(plain, 2)
    yield row(f"a training iteration with {type(loss).__name__}, against plain torch", ms(ours, alone), alone / ours, 4)
    yield row("the same, when plain torch borrows our VGG kernels", ms(ours, helped), helped / ours, 4)
