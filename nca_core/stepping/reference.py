"""The step in NumPy: the definition that faster steps are judged by, and the fallback without numba."""

import numpy as np

from ..base.arrays import Floats
from ..base.threads import spans
from ..model.firing import draws
from ..model.graph import Graph
from ..model.rule import Rule


def reference_step(rule: Rule, graph: Graph, state: Floats, key: int, fire_rates: Floats) -> Floats:
    """The (cells, channels) state one step later. `fire_rates` has one entry, or one a cell."""
    after = state.copy()
    fired = np.flatnonzero(draws(key, len(graph)) < fire_rates)
    for span in spans(len(fired), 4096):
        cells = fired[span]
        hidden = np.clip(graph.perceive(state, cells) @ rule.w1 + rule.b1, 0, rule.hidden_limit)
        update = np.clip(hidden @ rule.w2 + rule.b2, -rule.update_limit, rule.update_limit)
        after[cells] = np.clip(state[cells] + update, -rule.state_limit, rule.state_limit)
    return after


class ReferenceStepper:
    def __init__(self, rule: Rule, graph: Graph) -> None:
        self._rule = rule
        self._graph = graph

    def load(self, state: Floats, fire_rates: Floats) -> None:
        self._state = state
        self._fire_rates = fire_rates

    def step(self, key: int) -> None:
        with np.errstate(over="ignore", invalid="ignore"):  # A rule that blows up is reported where it is read.
            self._state = reference_step(self._rule, self._graph, self._state, key, self._fire_rates)

    def read(self) -> Floats:
        return self._state
