"""Keeping each cell pointed at a place in the exemplar that looks like its own surroundings."""

import numpy as np

from mesh_ops.cells.surroundings import Surroundings
from nca_core import Graph
from nca_core.base.arrays import Floats, Indices, Mask
from nca_core.base.threads import map_threads, spans
from nca_core.model.firing import draws, step_key

from .guide import Comparison
from .matching_kernels import search

FIRST_ROUNDS = 32
"""In a round, half of the cells search. If all did, neighbours would only swap patches."""
STEPS_PER_ROUND = 1.0
COHERENCE = 0.5
"""The cost of continuing no neighbour's patch, where the exemplar's variance is 1."""
RELUCTANCE = 0.3
"""What a move must gain, so that detail does not shimmer."""
FADE_STEPS = 8.0
PRICE_CELLS = 3
"""The side of the squares that the exemplar's use is counted in."""
PRICE_STEP = 0.03
PRICE_LIMIT = 0.5
_STILL = 1e-5
"""Less change in a cell's colour is rounding."""


class Matcher:
    """places: (cells, 5): x and y in the exemplar, in cells; the x and y before; and how far it has faded from those.

    A place is NaN until its cell is first wanted. Places that many cells use get dear, so that all are used.
    """

    def __init__(self, comparison: Comparison, graph: Graph, surroundings: Surroundings, seed: int) -> None:
        self.places: Floats = np.full((len(graph), 5), np.nan, np.float32)
        self._comparison = comparison
        self._graph = graph
        self._surroundings = surroundings
        self._seed = seed
        self._rounds = 0
        self._colors: Floats = np.zeros((len(graph), 3), np.float32)
        self._prices = np.zeros([max(side // PRICE_CELLS, 1) for side in comparison.guide.cells], np.float32)

    def follow(self, maps: dict[str, Floats], wanted: Mask, steps: float) -> None:
        """Take what the cells show, so many steps after the last time. One that has not changed keeps its detail."""
        has_place = self.places[:, 0] >= 0
        is_new = wanted & ~has_place
        change = np.abs(maps["color"] - self._colors)
        has_changed = wanted & has_place & (np.einsum("nc->n", change) > _STILL) & (steps > 0)
        self._colors = maps["color"]
        if not (is_new.any() or has_changed.any()):
            return
        described = self._comparison.describe(maps, self._graph)
        self.places = self.places.copy()  # Whoever is drawing the last frame keeps its places.
        if is_new.any():
            self._place(np.flatnonzero(is_new), described, wanted)
        if has_changed.any():
            self._move(has_changed, described, wanted, steps)

    def _place(self, cells: Indices, described: tuple[Floats, Indices], wanted: Mask) -> None:
        found = np.ascontiguousarray(self.places[:, :2])
        for index in range(FIRST_ROUNDS):
            coherence = COHERENCE * min(2 * index / FIRST_ROUNDS, 1)
            found = self._round(cells, 0.5 if index else 1, described, (coherence, 0.0), found, found)
            if len(cells) > wanted.sum() / 2:
                self._reprice(found[wanted], 1)
        self.places[cells] = np.column_stack([found[cells], found[cells], np.ones(len(cells))])

    def _move(self, has_changed: Mask, described: tuple[Floats, Indices], wanted: Mask, steps: float) -> None:
        places = self.places
        fade = np.float32(min(steps / FADE_STEPS, 1))
        is_free = has_changed & (places[:, 4] >= 1)
        places[:, 4] = np.minimum(places[:, 4] + fade * has_changed, 1)
        homes = found = np.ascontiguousarray(places[:, :2])
        rounds = min(steps / STEPS_PER_ROUND, FIRST_ROUNDS / 2)
        reluctance = RELUCTANCE * min(2 * FADE_STEPS / steps, 1)
        cells = np.flatnonzero(is_free)
        for index in range(int(np.ceil(rounds))):
            found = self._round(cells, 0.5 * min(rounds - index, 1), described, (COHERENCE, reluctance), homes, found)
        self._reprice(found[wanted], min(rounds / 4, 1))
        moved = cells[(found[cells] != homes[cells]).any(1)]
        places[moved] = np.column_stack([found[moved], homes[moved], np.full(len(moved), fade)])

    def _round(
        self,
        cells: Indices,
        share: float,
        described: tuple[Floats, Indices],
        costs: tuple[float, float],
        homes: Floats,
        before: Floats,
    ) -> Floats:
        """The (cells, 2) places after this share of `cells` have searched."""
        self._rounds += 1
        key = step_key(self._seed, 2**31 + 2 * self._rounds)
        chosen = cells[draws(step_key(self._seed, 2**31 + 2 * self._rounds + 1), len(before))[cells] < share]
        after = before.copy()
        known = self._comparison.guide, self._surroundings, *described, self._prices
        map_threads(
            lambda span: search(*known, chosen[span], costs, key, homes, before, after), spans(len(chosen), 4096)
        )
        return after

    def _reprice(self, found: Floats, pace: float) -> None:
        rows, columns = self._prices.shape
        height, width = self._comparison.guide.cells
        squares = (found[:, 1] * (rows / height)).astype(np.int64) * columns + (found[:, 0] * (columns / width)).astype(
            np.int64
        )
        uses = np.bincount(squares, minlength=rows * columns)[: rows * columns].reshape(rows, columns)
        fair = len(found) / uses.size
        excess = np.minimum((uses - fair) / (fair + 2), 2)
        self._prices = np.clip(self._prices + PRICE_STEP * pace * excess, -PRICE_LIMIT, PRICE_LIMIT).astype(np.float32)
