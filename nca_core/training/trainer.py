"""The training loop. Models, losses and the pool are its parts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ..base.arrays import Floats, Indices, Mask
from ..base.errors import MottleError
from ..model.graph import Graph
from ..model.rule import Rule
from ..stepping.automaton import Automaton
from ..stepping.torch_step import Weights
from .backprop import Roller, Way, taped_bytes, usual_way
from .devices import device_name, is_out_of_memory, memory_errors_named, room_on
from .losses.loss import Loss
from .models import Model
from .optimizer import Optimizer
from .pool import Pool
from .recipe import Recipe

JUDGED_STEPS = (300, 650, 1000)
SATURATED = 0.2
PATIENCE = 30
"""A grid with this share of its values at the clamp has blown up; so many iterations of them in a row end the run."""
LOSS_BYTES_PER_CELL = 4000
"""VGG's activations, and their gradients."""
CALM_WEIGHT = 1.5
CALM_AGE = 64
"""In steps. A younger grid is still forming, and has to change."""


class DivergedError(MottleError):
    """The rule's weights or states ran away."""


class Canvas(NamedTuple):
    """Any graph with a cell at, or near, each pixel of a square image in reading order.

    taps: to read the image from cells that are off the pixels, (pixels, k) cells and their weights.
    """

    graph: Graph
    taps: tuple[Indices, Floats] | None = None


class Trainer:
    """Each iteration runs on one of `canvases`: by default, a square torus of `recipe.size`."""

    def __init__(
        self,
        model: Model,
        loss: Loss,
        recipe: Recipe,
        device: torch.device,
        canvases: Sequence[Canvas] = (),
        way: Way | None = None,
    ) -> None:
        self.model = model
        self.loss = loss
        self.recipe = recipe
        self.device = device
        self.canvases = list(canvases) or [Canvas(Graph.square(recipe.size))]
        if any(len(canvas.graph) != recipe.size**2 for canvas in self.canvases):
            raise MottleError(f"a training graph needs {recipe.size**2:,} cells, one for each pixel")
        self.random = np.random.default_rng(recipe.seed)
        self.pool = Pool(model.rule(), recipe, self.random)
        self.optimizer = Optimizer(model.parameters, rotate=recipe.optimizer == "soap")
        self.roller = Roller(way or usual_way(device), model.spacings, recipe.normalize_steps)
        self.iteration = 0
        self._blown_in_a_row = 0
        self._steps_rolled = 0

    def iterate(self, fraction: float) -> float:
        """Learn from one batch, `fraction` of the way through the run, and return its loss.

        If memory runs out, the batch halves, for good.
        """
        while True:
            try:
                return self._iterate(fraction)
            except (MemoryError, RuntimeError) as error:
                if not is_out_of_memory(error):
                    raise
            self._halve_batch()  # Only here has the error let go of the iteration's tensors.

    def fit_batch(self) -> None:
        """Halve the batch until it should fit. A system that swaps, or kills, gives no error to catch."""
        rule = self.model.rule()
        per_cell = self.recipe.max_steps * taped_bytes(self.roller.way, rule) + LOSS_BYTES_PER_CELL
        while self.pool.batch * self.recipe.size**2 * per_cell > room_on(self.device):
            self._halve_batch()

    def _halve_batch(self) -> None:
        if self.pool.batch == 1:
            raise MottleError(
                f"{device_name(self.device)} is out of memory, even for one grid of {self.recipe.size} cells a side: "
                "close other programs, or lower size or max_steps"
            )
        self.pool.batch //= 2
        self.roller.forget()
        if self.device.type != "cpu":
            getattr(torch, self.device.type).empty_cache()

    def _iterate(self, fraction: float) -> float:
        batch = self.pool.sample(self.iteration)
        rule = self.model.rule()
        weights = self.model.weights()
        states = torch.tensor(np.stack([grid.state for grid in batch.values()])).to(self.device)
        labels = np.stack([grid.labels for grid in batch.values()])
        is_grown = np.array([grid.age >= CALM_AGE for grid in batch.values()])
        self._steps_rolled = 0
        states, losses = self.grow_and_score(rule, weights, states, labels, is_grown)
        gradients = torch.autograd.grad(losses.mean(), self.model.parameters)
        if not all(values.isfinite().all() for values in (losses, *gradients)):
            raise self._diverged("its loss or gradient is not finite")
        self.optimizer.step(gradients, self.iteration, self.recipe.rate(self.iteration, fraction))

        blown = False
        for (slot, grid), state, loss in zip(
            batch.items(), states.detach().cpu().numpy(), losses.tolist(), strict=True
        ):
            grid.state = state.copy()
            grid.loss = loss
            grid.age += self._steps_rolled
            if (np.abs(state) >= rule.state_limit).mean() > SATURATED:
                blown = True
                self.pool.restart(slot)
        self._blown_in_a_row = self._blown_in_a_row + 1 if blown else 0
        if self._blown_in_a_row >= PATIENCE:
            raise self._diverged("its states keep blowing up")
        self.iteration += 1
        return float(losses.detach().mean())

    def grow_and_score(
        self, rule: Rule, weights: Weights, states: Tensor, labels: Indices, is_grown: Mask
    ) -> tuple[Tensor, Tensor]:
        """The part that runs on the device: a batch's last states, and their losses. is_grown: (batch,)."""
        recipe = self.recipe
        graph, taps = self.canvases[self.random.integers(len(self.canvases))]
        if self.iteration % 4 == 1:
            with torch.no_grad():
                states = self._roll(rule, graph, states, weights, recipe.ageing)
        before = states
        states = self._roll(rule, graph, states, weights, self.random.integers(recipe.min_steps, recipe.max_steps + 1))
        overflow = (states - states.clamp(-1, 1)).abs().mean(1).sum(1)
        shown = states.narrow(2, 0, rule.visible)
        if taps:
            cells, shares = (torch.tensor(values).to(self.device) for values in taps)
            shown = torch.einsum(
                "nk,bnkc->bnc", shares, shown.index_select(1, cells.flatten()).unflatten(1, cells.shape)
            )
        losses = self._texture_loss(rule, shown, labels, self.random)
        if recipe.calm:
            weight = torch.tensor(is_grown * np.float32(CALM_WEIGHT * recipe.calm)).to(self.device)
            losses = losses * (1 + weight * _change(before, states))
        return states, losses + recipe.overflow * overflow

    def judge(self, rule: Rule) -> float:
        """A rule's mean loss late in a long run from the seed, on a grid larger than it was trained on."""
        side = max(96, self.recipe.size)
        graph = Graph.square(side)
        random = np.random.default_rng(0)
        losses = []
        for genome in range(max(len(rule.genomes), 1)):
            automaton = Automaton(rule, graph, genome=genome, pinned=not self.recipe.free_genomes)
            for steps in JUDGED_STEPS:
                automaton.step(steps - automaton.steps)
                with memory_errors_named(self.device):
                    states = torch.tensor(automaton.state[None]).to(self.device)
                    losses.append(float(self._texture_loss(rule, states, np.full((1, side**2), genome), random)))
        return float(np.nan_to_num(np.mean(losses), nan=np.inf, posinf=np.inf))

    def _roll(self, rule: Rule, graph: Graph, states: Tensor, weights: Weights, steps: int | np.int64) -> Tensor:
        self._steps_rolled += int(steps)
        keys = self.random.integers(2**32, size=(len(states), steps)).tolist()
        return self.roller(rule, graph, keys, states, weights)

    def _texture_loss(self, rule: Rule, states: Tensor, labels: Indices, random: np.random.Generator) -> Tensor:
        side = round(states.shape[1] ** 0.5)
        images = states.narrow(2, 0, rule.visible).transpose(1, 2).unflatten(2, (side, side)) * rule.gain + 0.5
        return self.loss(images, labels.reshape(-1, side, side), random)

    def _diverged(self, cause: str) -> DivergedError:
        return DivergedError(f"training diverged at iteration {self.iteration}: {cause}; try a lower learning rate")


def _change(before: Tensor, after: Tensor) -> Tensor:
    """(batch,): how far the colours of (batch, cells, channels) states have moved, in their own standard deviations."""
    first, last = (states.narrow(2, 0, 3) for states in (before, after))
    return ((last - first).square().mean((1, 2)) / (first.var(1).mean(1) + 1e-6) + 1e-8).sqrt()
