"""How fast each cell of one automaton runs."""

import math
from typing import NamedTuple

import numpy as np

from nca_core import Automaton
from nca_core.base.arrays import Floats, Indices, Mask


class Speeds(NamedTuple):
    """painted: (cells,) from 0 to 1. It slows a pattern, so it applies to a cell once that has had `growing_steps`.

    reached: (cells,), those that a spreading texture has come to.
    """

    painted: Floats | None = None
    growing_steps: int = 0
    reached: Mask | None = None


class Pace:
    def __init__(self, automaton: Automaton) -> None:
        self._automaton = automaton
        self._started = np.full(len(automaton.graph), np.inf)
        self._running = np.zeros(len(automaton.graph), bool)
        self._speeds = Speeds()
        self._next_change = math.inf

    def set(self, running: Mask, speeds: Speeds) -> None:
        """running: (cells,), those that need to run at all."""
        self._running = running if speeds.reached is None else running & speeds.reached
        self._speeds = speeds
        self._apply()

    def restart(self, cells: Mask) -> None:
        """These cells have lost their pattern."""
        self._started[cells] = np.inf
        self._apply()

    def ages(self, cells: Indices) -> Floats:
        """In steps since they began or were wounded, and below 0 if they have not begun."""
        return np.asarray(self._automaton.steps - self._started[cells])

    def step(self) -> None:
        self._automaton.step()
        if self._automaton.steps >= self._next_change:
            self._apply()

    def _apply(self) -> None:
        now = self._automaton.steps
        np.minimum(self._started, now, out=self._started, where=self._running)
        if self._speeds.painted is None:
            self._next_change = math.inf
            self._automaton.set_rates(1.0 if self._running.all() else self._running)
            return
        grown_at = self._started + self._speeds.growing_steps
        is_growing = grown_at > now
        self._next_change = grown_at.min(where=is_growing, initial=math.inf)
        self._automaton.set_rates(self._running * np.where(is_growing, 1, self._speeds.painted))
