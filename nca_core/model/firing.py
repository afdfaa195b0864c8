"""Which cells update in a step: a hash of (seed, step, cell), so that no thread or device changes it."""

import numpy as np

from ..base.arrays import Floats

SPREAD = 0x9E3779B9
MIX_A = 0x7FEB352D
MIX_B = 0x846CA68B
"""The golden ratio in 32 bits, and the multipliers of the public-domain `lowbias32` hash."""

_BITS = 2**32 - 1


def _mix(bits: int) -> int:
    bits = (bits ^ bits >> 16) * MIX_A & _BITS
    bits = (bits ^ bits >> 15) * MIX_B & _BITS
    return bits ^ bits >> 16


def step_key(seed: int, step: int) -> int:
    """32 bits that stand for one step of one run. It takes only 32-bit arithmetic, which shaders have."""
    run = _mix(int(seed) + _mix(int(seed) >> 32) + SPREAD & _BITS)
    return _mix(run + int(step) & _BITS)


def draws(key: int, count: int) -> Floats:
    """A number in [0, 1) for each of `count` cells. A cell fires when its draw is below its fire rate."""
    bits = np.arange(count, dtype=np.uint32) * np.uint32(SPREAD) + np.uint32(key)
    bits = (bits ^ bits >> np.uint32(16)) * np.uint32(MIX_A)
    bits = (bits ^ bits >> np.uint32(15)) * np.uint32(MIX_B)
    return (bits >> np.uint32(8)).astype(np.float32) * np.float32(2**-24)
