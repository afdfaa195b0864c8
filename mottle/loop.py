"""Making a run come back to where it started."""

from collections.abc import Iterator

import numpy as np

from nca_core import Automaton
from nca_core.arrays import Floats

MAX_OVERLAP = 1200
TURNING = 0.3
"""The share of the overlap that any one cell spends turning."""


class Loop:
    """Steps an automaton round a cycle of exactly `length` steps.

    A twin replays the steps that led up to the cycle's start. Patch by patch, in the `order` of a smooth noise,
    cells turn into the twin's. The turn happens in the state, so the rule mends each front as it passes, and
    there is never the double image of a cross-fade.
    """

    def __init__(self, automaton: Automaton, twin: Automaton, length: int, order: Floats) -> None:
        self._automaton, self._twin, self._length = automaton, twin, length
        self._starts = (order * np.float32(1 - TURNING))[:, None]
        self._overlap, self._place = min(length, MAX_OVERLAP), 0
        self._before = automaton.state.copy(), automaton.steps

    def lead_in(self) -> Iterator[None]:
        """Run up to the cycle's start."""
        for _ in range(self._overlap):
            self._automaton.step()
            yield

    def step(self) -> None:
        automaton, twin = self._automaton, self._twin
        automaton.step()
        self._place += 1
        if (into := self._place - (self._length - self._overlap)) == 1:
            twin.state, twin.steps = self._before
        if into >= 1:
            twin.step()
            was, now = self._unturned(into - 1), self._unturned(into)
            automaton.state = twin.state + (automaton.state - twin.state) * (now / np.maximum(was, 1e-6))
        if self._place == self._length:
            automaton.state, automaton.steps, self._place = twin.state, twin.steps, 0

    def _unturned(self, into: int) -> Floats:
        return 1 - np.clip((np.float32(into / self._overlap) - self._starts) / np.float32(TURNING), 0, 1)
