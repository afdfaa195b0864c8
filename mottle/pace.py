"""How fast each cell of one automaton runs."""

import math

import numpy as np

from nca_core import Automaton
from nca_core.arrays import Floats, Mask


class Pace:
    """Painted speed slows a pattern, so it applies to a cell only once that has had `growing_steps` to grow one."""

    def __init__(self, automaton: Automaton) -> None:
        self._automaton = automaton
        self._started = np.full(len(automaton.graph), np.inf)
        self._running: Floats | float = 1.0
        self._painted: Floats | None = None
        self._growing_steps = 0
        self._next_change = math.inf

    def set(self, running: Floats | float, painted: Floats | None, growing_steps: int) -> None:
        """running: 1 where cells run at all, else 0.  painted: (cells,) speeds from 0 to 1, if there are any."""
        self._running = running
        self._painted = painted
        self._growing_steps = growing_steps
        self._apply()

    def restart(self, cells: Mask) -> None:
        """These cells have lost their pattern."""
        self._started[cells] = np.inf
        self._apply()

    def step(self) -> None:
        self._automaton.step()
        if self._automaton.steps >= self._next_change:
            self._apply()

    def _apply(self) -> None:
        now = self._automaton.steps
        np.minimum(self._started, now, out=self._started, where=np.greater(self._running, 0))
        if self._painted is None:
            self._next_change = math.inf
            self._automaton.set_rates(self._running)
            return
        grown_at = self._started + self._growing_steps
        is_growing = grown_at > now
        self._next_change = grown_at.min(where=is_growing, initial=math.inf)
        self._automaton.set_rates(self._running * np.where(is_growing, 1, self._painted))
