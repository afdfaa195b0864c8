"""From time to states. Bakes, loops, single pictures and the preview all run here. Times are in steps."""

import math
from collections.abc import Iterator

from nca_core.base.arrays import Floats

from ..spec.paint import Paint
from ..spec.settings import Settings
from .cell_layout import CellLayout
from .coverage import Coverage
from .growth import Growth, Shown
from .loop import lead_in_steps
from .pace import Speeds
from .painting import mask_on
from .running_detail import LoopPlace
from .running_looks import Moment

LOOP_PATCH = 8
"""In cells: the size of the patches in which a loop turns back into its past."""


class Rollout:
    """Paint its `growth`, `advance` it to a time, and `show` that."""

    def __init__(self, layout: CellLayout, settings: Settings, backend: str) -> None:
        self.growth = Growth(layout, seed=settings.seed, backend=backend, free_genomes=settings.free_genomes)
        self.time = 0.0
        self.smoothing = settings.smoothing
        self._steps = 0
        self._loop_steps: int | None = None
        self.set_pace(settings)

    def set_pace(self, settings: Settings) -> None:
        """Take painted speeds, and the way that the texture spreads."""
        layout = self.growth.layout
        painted = None if settings.rates is None else mask_on(layout, settings.rates, settings.seed)
        self._coverage = Coverage(layout, settings)
        self._speeds = Speeds(painted, settings.growing_steps, self._coverage.reached(self.time))
        self.growth.set_speeds(self._speeds)

    def advance(self, time: float, next_shown: float) -> Iterator[int]:
        """Step to `time`, yielding each step's number. Only the states that `next_shown` blends are kept."""
        self.time = time
        if (reached := self._coverage.reached(time)) is not None:
            self.growth.set_speeds(self._speeds._replace(reached=reached))
        after = next_shown - self.smoothing
        for look in self.growth.looks:
            look.remember(self._steps, after)
        while self._steps < math.ceil(time):
            self._steps += 1
            for look in self.growth.looks:
                look.step()
                look.remember(self._steps, after)
            yield self._steps

    def wound(self, paint: Paint) -> None:
        if paint is not None and (cells := mask_on(self.growth.layout, paint) > 0.5).any():
            self._coverage.wound(cells, self.time)
            for look in self.growth.looks:
                look.wound(cells)

    def follow(self, loop: LoopPlace | None = None) -> None:
        """Let detail follow the cells. Call it at every frame, shown or not."""
        for look in self.growth.looks:
            look.follow(self._moment(), loop)

    def show(self) -> Shown:
        return self.growth.show(self._moment(), self._coverage.fade(self.growth.opacity, self.time))

    def close_loop(self, length: int, seed: int) -> Floats:
        """From here on, time runs up to 0, and then repeats after `length` steps. Returns the cells' (cells,) order."""
        order = self.growth.layout.diffusion.noise(LOOP_PATCH, seed)
        for look in self.growth.looks:
            look.close_loop(length, order)
        self.time = self._steps = -lead_in_steps(length)
        self._loop_steps = length
        return order

    def _moment(self) -> Moment:
        return Moment(self.time, self.smoothing, self._loop_steps)
