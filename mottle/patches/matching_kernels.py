"""What a cell's surroundings look like, and the search for a place that looks the same.

A round reads only the places of the round before, and draws its chances from a hash, so threads change nothing.
"""

from typing import Any

import numpy as np

from nca_core.base.arrays import Floats, Indices
from nca_core.kernels.simd import Pointer, inline, kernel, load, multiply_add, pointer, splat, store, total
from nca_core.kernels.step import Table, sense
from nca_core.model.firing import MIX_A, MIX_B, SPREAD

FEATURES = 16
SENSED = 8
"""Channels that are perceived at once."""
SAME_PATCH = np.float32(0.4)
"""In cells: two cells show one patch if they put a point within this of the same place."""
VOTERS = 8
"""The neighbours whose patches a cell would like to continue."""
MARGIN = 2.0
"""In cells: how far places keep from the border of an exemplar that does not wrap."""
_FEATURES = (0,) * FEATURES
_SENSED = (0,) * SENSED


@kernel
def perceive(table: Table, values: Floats, out: Floats, start: int, stop: int) -> None:
    """Fill (3, cells, SENSED) `out` with the values after one round of blur, their d/dx, and their d/dy."""
    links = pointer(table[0]), pointer(table[1]), table[2], table[0].shape[1]
    for cell in range(start, stop):
        own, dx, dy, laplacian = sense(_SENSED, pointer(values), links, cell)
        store(pointer(out), cell * SENSED, multiply_add(laplacian, splat(0.5, _SENSED), own))
        store(pointer(out), (len(values) + cell) * SENSED, dx)
        store(pointer(out), (2 * len(values) + cell) * SENSED, dy)


@inline
def gap(first: Any, second: Any, period: Any) -> Any:
    """`first - second`, the short way round."""
    apart = first - second
    if abs(apart) * np.float32(2) > period:
        apart -= period if apart > 0 else -period
    return apart


@inline
def _mixed(bits: int) -> int:
    bits = (bits ^ bits >> 16) * MIX_A & 0xFFFFFFFF
    bits = (bits ^ bits >> 15) * MIX_B & 0xFFFFFFFF
    return bits ^ bits >> 16


@inline
def _chance(bits: int) -> Any:
    """From 0 to 1, out of the low 16 bits."""
    return np.float32(bits & 0xFFFF) * np.float32(2**-16)


@inline
def _wrapped(value: Any, period: Any) -> Any:
    value += period if value < 0 else -period if value >= period else np.float32(0)
    return value if 0 <= value < period else np.float32(0)


@inline
def _dissent(votes: Pointer, voters: int, x: Any, y: Any, height: Any, width: Any) -> int:
    """How many neighbours would put the cell elsewhere."""
    count = 0
    for vote in range(voters):
        off_x = abs(x - votes[2 * vote])
        off_y = abs(y - votes[2 * vote + 1])
        off_x = min(off_x, width - off_x)
        off_y = min(off_y, height - off_y)
        count += off_x * off_x + off_y * off_y >= SAME_PATCH * SAME_PATCH
    return count


@kernel
def search(
    guide: Any,
    surroundings: Any,
    features: Floats,
    buckets: Indices,
    prices: Floats,
    cells: Indices,
    costs: tuple[float, float],
    key: int,
    homes: Floats,
    before: Floats,
    after: Floats,
) -> None:
    """Give each of `cells` the cheapest of its own place, its neighbours' and a few at random, as PatchMatch does.

    homes, before, after: (cells, 2) places, NaN for none.  costs: of breaking with all neighbours, and of leaving home.
    """
    height, width = np.float32(guide.cells[0]), np.float32(guide.cells[1])
    rows, columns = guide.features.shape[:2]
    phases = np.float32(rows // guide.cells[0])
    margin = np.float32(0 if guide.wraps else MARGIN)
    scratch = np.empty(2 * VOTERS, np.float32)
    votes = pointer(scratch)
    for cell in cells:
        voters = 0
        for tap in range(min(VOTERS, surroundings.neighbours.shape[1])):
            other = surroundings.neighbours[cell, tap]
            if other != cell and before[other, 0] >= 0:
                votes[2 * voters] = _wrapped(before[other, 0] + surroundings.offsets[cell, tap].real, width)
                votes[2 * voters + 1] = _wrapped(before[other, 1] + surroundings.offsets[cell, tap].imag, height)
                voters += 1
        own = load(pointer(features), cell * FEATURES, _FEATURES)
        best = np.float32(np.inf)
        best_x, best_y = before[cell, 0], before[cell, 1]
        bits = _mixed((cell * SPREAD + key) & 0xFFFFFFFF)
        for attempt in range(-1, voters + 5):
            bits = _mixed((bits + SPREAD) & 0xFFFFFFFF)
            if attempt < 0:
                x, y = best_x, best_y
            elif attempt < voters:
                x, y = votes[2 * attempt], votes[2 * attempt + 1]
                if abs(x - best_x) + abs(y - best_y) < 0.05:
                    continue
            elif attempt < voters + 4:
                first = guide.bucket_starts[buckets[cell]]
                size = guide.bucket_starts[buckets[cell] + 1] - first
                member = guide.bucket_members[first + bits % size if size else bits % len(guide.bucket_members)]
                bits = _mixed((bits + SPREAD) & 0xFFFFFFFF)
                x = (np.float32(member % columns) + _chance(bits)) / phases
                y = (np.float32(member // columns) + _chance(bits >> 16)) / phases
            elif _dissent(votes, voters, best_x, best_y, height, width) == voters:  # Alone, it may as well shift.
                x = _wrapped(best_x + 2 * _chance(bits) - 1, width)
                y = _wrapped(best_y + 2 * _chance(bits >> 16) - 1, height)
            else:
                continue
            if not (margin <= x < width - margin and margin <= y < height - margin):
                continue
            row, column = min(int(y * phases), rows - 1), min(int(x * phases), columns - 1)
            apart = own - load(pointer(guide.features), (row * columns + column) * FEATURES, _FEATURES)
            cost = total(multiply_add(apart, apart, splat(0.0, _FEATURES)))
            cost += prices[row * prices.shape[0] // rows, column * prices.shape[1] // columns]
            if x != homes[cell, 0] or y != homes[cell, 1]:
                cost += np.float32(costs[1])
            if cost < best:
                cost += np.float32(costs[0] / VOTERS) * np.float32(_dissent(votes, voters, x, y, height, width))
                if cost < best:
                    best = cost
                    best_x, best_y = np.float32(x), np.float32(y)
        after[cell, 0] = best_x
        after[cell, 1] = best_y
    scratch[0] = 0  # It must live as long as its pointer is used.
