"""Making a run come back to where it started."""

import numpy as np

from nca_core import Automaton
from nca_core.base.arrays import Floats

MAX_OVERLAP = 1200
TURNING = 0.3
"""The share of the overlap that any one cell spends turning."""


def lead_in_steps(length: int) -> int:
    return min(length, MAX_OVERLAP)


class Loop:
    """Steps an automaton through a lead-in, and then round a cycle of exactly `length` steps.

    A twin replays the steps that led up to the cycle's start. Patch by patch, in the (cells,) `order` of a smooth
    noise, cells turn into the twin's. The turn happens in the state, so the rule mends each front as it passes, and
    there is never the double image of a cross-fade.
    """

    def __init__(self, automaton: Automaton, length: int, order: Floats) -> None:
        self._automaton = automaton
        self._twin = automaton.copy()
        self._length = length
        self._overlap = lead_in_steps(length)
        self._turn_starts = (order * np.float32(1 - TURNING))[:, None]
        self._place = -self._overlap
        self._state_before = automaton.state.copy()
        self._steps_before = automaton.steps

    def step(self) -> None:
        automaton = self._automaton
        twin = self._twin
        automaton.step()
        self._place += 1
        into_overlap = self._place - (self._length - self._overlap)
        if into_overlap == 1:
            twin.state = self._state_before
            twin.steps = self._steps_before
        if into_overlap >= 1:
            twin.step()
            kept = self._unturned(into_overlap) / np.maximum(self._unturned(into_overlap - 1), 1e-6)
            automaton.state = twin.state + (automaton.state - twin.state) * kept
        if self._place == self._length:
            automaton.state = twin.state
            automaton.steps = twin.steps
            self._place = 0

    def _unturned(self, into_overlap: int) -> Floats:
        turned = (np.float32(into_overlap / self._overlap) - self._turn_starts) / np.float32(TURNING)
        return 1.0 - np.clip(turned, 0, 1)
