"""White noise that evolves smoothly and keeps its distribution.

A Gaussian field moves between independent key fields, with weights whose squares sum to 1, so it stays exactly
Gaussian. Each distribution is a rising function of it, which is also why textures with one seed line up.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtr

from ..base.arrays import Floats
from ..base.errors import check_choice, check_number, check_whole
from ..base.limits import MAX_SEED

DISTRIBUTIONS: dict[str, Callable[[Floats], Floats]] = {
    "uniform": ndtr,
    "gaussian": lambda normal: normal,
    "cauchy": lambda normal: np.sign(normal) / np.tan(np.pi * ndtr(-np.abs(normal))),
    "laplace": lambda normal: -np.sign(normal) * (math.log(2) + log_ndtr(-np.abs(normal))),
    "exponential": lambda normal: -log_ndtr(-normal),
    "pareto": lambda normal: 1 / ndtr(-normal),
}


def white_noise(
    distribution: str, count: int, *, seed: int = 0, stream: int = 0, time: float = 0.0, period: int | None = None
) -> Floats:
    """`count` independent values. They are wholly renewed after a `time` of 3, and repeat after a `period`."""
    check_choice("distribution", distribution, tuple(DISTRIBUTIONS))
    check_whole("seed", seed, 0, MAX_SEED)
    check_number("time", time, 0, 2**31)
    if period is not None:
        check_whole("period", period, 1, 2**31)
    nearest = math.floor(time + 0.5)
    offset = time - nearest
    weights: dict[int, float] = {}
    for step, weight in enumerate(((0.5 - offset) ** 2 / 2, 0.75 - offset**2, (0.5 + offset) ** 2 / 2)):  # A B-spline.
        key = (nearest + step) % (period or 2**32)
        weights[key] = weights.get(key, 0) + weight
    normal = np.zeros(count)
    for key, weight in weights.items():
        normal += np.random.default_rng([seed, stream, key]).standard_normal(count) * weight
    return DISTRIBUTIONS[distribution](normal / math.hypot(*weights.values()))
