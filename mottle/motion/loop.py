"""Making a run come back to where it started."""

import numpy as np

from nca_core import Automaton
from nca_core.base.arrays import Floats

MAX_OVERLAP = 1200
TURNING = 0.3
"""The share of the overlap that any one cell spends turning."""
KEPT_OVERLAP = 192
_STRIDE = 16
"""Steps between the states that a run backwards starts from."""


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
        self._order = order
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
            _turn(automaton, twin.state, self._order, into_overlap, self._overlap)
        if self._place == self._length:
            automaton.state = twin.state
            automaton.steps = twin.steps
            self._place = 0


class KeptLoop:
    """A cycle that starts from the automaton's very state. That has no past, so a future, played backwards, stands in.

    twin: a copy of the automaton, with any flow reversed.
    """

    def __init__(self, automaton: Automaton, twin: Automaton, length: int, order: Floats) -> None:
        self._automaton = automaton
        self._twin = twin
        self._order = order
        self._steps_left = length
        self._overlap = min(length, KEPT_OVERLAP)
        self._first_step = twin.steps
        self._starts = [twin.state.copy()]
        self._stretch: list[Floats] = []

    def step(self) -> None:
        if not self._steps_left:
            return
        self._automaton.step()
        self._steps_left -= 1
        if self._steps_left < self._overlap:
            _turn(self._automaton, self._past(), self._order, self._overlap - self._steps_left, self._overlap)

    def _past(self) -> Floats:
        """The twin's state after as many steps as are left. Holding every one would take gigabytes."""
        twin = self._twin
        index, within = divmod(self._steps_left, _STRIDE)
        if not self._stretch:
            while len(self._starts) <= index:
                twin.step(_STRIDE)
                self._starts.append(twin.state.copy())
            self._stretch = [self._starts.pop()]
            twin.state = self._stretch[0]
            twin.steps = self._first_step + index * _STRIDE
            for _ in range(within):
                twin.step()
                self._stretch.append(twin.state.copy())
        return self._stretch.pop()


def _turn(automaton: Automaton, target: Floats, order: Floats, step: int, overlap: int) -> None:
    """Bring cells as much nearer to a state as one step of the overlap should."""
    starts = (order * np.float32(1 - TURNING))[:, None]

    def unturned(at: int) -> Floats:
        return 1.0 - np.clip((np.float32(at / overlap) - starts) / np.float32(TURNING), 0, 1)

    kept = unturned(step) / np.maximum(unturned(step - 1), 1e-6)
    automaton.state = target + (automaton.state - target) * kept
