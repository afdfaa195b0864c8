"""Giving each cell a weighted sum of the states round it."""

from ..base.arrays import Floats, Indices
from .simd import kernel, load, multiply_add, pointer, splat, store
from .step import Lanes


@kernel
def carry_span(
    lanes: Lanes, neighbours: Indices, weights: Floats, free: Floats, state: Floats, out: Floats, start: int, stop: int
) -> None:
    """`out = state + free * sum(weight * (neighbour - state))`. free: (channels,), 1 for those that travel."""
    channels = len(lanes)
    degree = neighbours.shape[1]
    links = pointer(neighbours)
    shares = pointer(weights)
    old = pointer(state)
    new = pointer(out)
    travels = load(pointer(free), 0, lanes)
    for cell in range(start, stop):
        own = load(old, cell * channels, lanes)
        even = odd = splat(0.0, lanes)  # Two sums, so that one need not wait for the other.
        for link in range(cell * degree, (cell + 1) * degree, 2):
            even = multiply_add(splat(shares[link], lanes), load(old, links[link] * channels, lanes) - own, even)
            odd = multiply_add(splat(shares[link + 1], lanes), load(old, links[link + 1] * channels, lanes) - own, odd)
        store(new, cell * channels, multiply_add(even + odd, travels, own))
