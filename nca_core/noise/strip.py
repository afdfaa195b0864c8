"""Part of an endless strip of noise."""

import numpy as np

from ..base.arrays import Floats
from .plane import Plane
from .white import white_noise

BLOCK_ROWS = 256
WINDOW_BLOCKS = 4


class StripWindow(Plane):
    """A few blocks of rows, from the `first`. Windows that overlap have the same white noise where they do."""

    def __init__(self, first: int, width: int) -> None:
        super().__init__(WINDOW_BLOCKS * BLOCK_ROWS, width)
        self._blocks = range(first, first + WINDOW_BLOCKS)

    def white_noise(self, distribution: str, *, seed: int, stream: int) -> Floats:
        seeds = (int(np.random.default_rng([seed, block]).integers(2**63)) for block in self._blocks)
        count = len(self) // WINDOW_BLOCKS
        return np.concatenate([white_noise(distribution, count, seed=each, stream=stream) for each in seeds])
