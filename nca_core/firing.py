"""Which cells update in a step: a hash of (seed, step, cell), so that no thread or device changes it."""

import numpy as np

from .arrays import Floats

SPREAD, MIX_A, MIX_B = 0x9E3779B9, 0x7FEB352D, 0x846CA68B
"""The golden ratio in 32 bits, and the multipliers of the public-domain `lowbias32` hash."""

MAX_SEED = 2**63 - 1
_BITS_64 = 2**64 - 1


def step_key(seed: int, step: int) -> int:
    """32 bits that stand for one step of one run."""
    key = 0
    for part in (int(seed), int(step)):  # A round of SplitMix64 for each.
        key = (key + part + 0x9E3779B97F4A7C15) & _BITS_64
        key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9 & _BITS_64
        key = (key ^ key >> 27) * 0x94D049BB133111EB & _BITS_64
        key ^= key >> 31
    return key >> 32


def draws(key: int, count: int) -> Floats:
    """A number in [0, 1) for each of `count` cells. A cell fires when its draw is below its fire rate."""
    bits = np.arange(count, dtype=np.uint32) * np.uint32(SPREAD) + np.uint32(key)
    bits = (bits ^ bits >> np.uint32(16)) * np.uint32(MIX_A)
    bits = (bits ^ bits >> np.uint32(15)) * np.uint32(MIX_B)
    return (bits >> np.uint32(8)).astype(np.float32) * np.float32(2**-24)
