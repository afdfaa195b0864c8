"""Where a texture is present at a time: how far it has spread from its spot, and what has yet to heal."""

import numpy as np
from scipy.spatial import cKDTree

from nca_core import MottleError
from nca_core.arrays import Floats

from .ground import Ground
from .growth import Growth
from .paint import Paint
from .settings import Settings

HEALING_STEPS = 40
"""How long a cell that starts from nothing takes to become opaque."""


class Presence:
    """Times are in steps."""

    def __init__(self, growth: Growth, settings: Settings) -> None:
        self._growth, ground = growth, growth.ground
        self._arrivals = None if settings.spot is None else arrival_steps(ground, settings)
        self._wounded_at = np.full(len(ground), -np.inf, np.float32)
        speeds = None if settings.rates is None else ground.mask(settings.rates, settings.seed)
        growth.set_speeds(speeds, settings.growing_steps)
        self.spread(0)

    def spread(self, time: float) -> None:
        """Let the cells run that the texture has reached."""
        if self._arrivals is not None:
            self._growth.reach(self._arrivals <= time)

    def strike(self, wound: Paint, time: float) -> None:
        if wound is not None and (hurt := self._growth.ground.mask(wound) > 0.5).any():
            self._wounded_at[hurt] = time
            self._growth.wound(hurt)

    def alpha(self, time: float) -> Floats:
        """(cells,) opacity."""
        born = self._wounded_at if self._arrivals is None else np.maximum(self._wounded_at, self._arrivals)
        if time - born.max() >= HEALING_STEPS:
            return self._growth.coverage
        healed = np.clip((time - born) / HEALING_STEPS, 0, 1)
        return self._growth.coverage * self._growth.ground.diffusion.blur(healed, 1)


def arrival_steps(ground: Ground, settings: Settings) -> Floats:
    """When a front that creeps along the surface from the spot reaches each cell. It jumps to loose parts."""
    spot = ground.mask(settings.spot, settings.seed)
    if not spot.any():
        raise MottleError("the spot to spread from is empty: paint some of it")
    distances = ground.diffusion.distances(spot >= spot.max() / 2, 1 + 4 * ground.diffusion.noise(3, settings.seed))
    if not (reached := np.isfinite(distances)).all():
        gaps, nearest = cKDTree(ground.positions()[reached]).query(ground.positions()[~reached])
        distances[~reached] = distances[reached][nearest] + gaps / ground.spacings()[~reached]
    return (distances / settings.spread_speed).astype(np.float32)
