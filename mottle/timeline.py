"""From steps to frames. A frame depends on the settings, the seed and its number alone."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nca_core import MottleError
from nca_core.arrays import Floats

from .ground import Ground
from .growth import Growth
from .layers import Layer
from .loop import Loop
from .paint import Keyed, at_frame, starts_after
from .presence import Presence
from .progress import Progress
from .settings import Settings


class Frame(NamedTuple):
    """Values on cells: each map, the opacity if there is any transparency, and each layer's share."""

    number: int
    maps: dict[str, Floats]
    alpha: Floats | None
    shares: list[Floats]


def is_transparent(layers: Sequence[Layer], settings: Settings) -> bool:
    return settings.spot is not None or settings.wound is not None or not any(layer.is_opaque for layer in layers)


class Timeline:
    """Plays loaded layers and settings on a ground, once."""

    def __init__(self, ground: Ground, layers: Sequence[Layer], settings: Settings, backend: str) -> None:
        self._ground, self._layers, self._settings = ground, layers, settings
        self.growth = Growth(ground, seed=settings.seed, backend=backend, free_genomes=settings.free_genomes)
        self._presence = Presence(self.growth, settings)
        self.growth.paint(layers, settings.origin_frame)
        self._steps, self._recent = 0, {0: self.growth.snapshot()}
        self._steppers: list[Callable[[], None]] = [self.growth.step]

    def play(self, wanted: Sequence[int]) -> Iterator[Frame | Progress]:
        """The wanted frames, in rising order, with Progress between them while there is growing to do."""
        settings, chosen = self._settings, set(wanted)
        keyed = any(layer.is_keyed for layer in self._layers)
        loop_steps = max(round(settings.frames * at_frame(settings.steps_per_frame, 0)), 1) if settings.loop else None
        if loop_steps:
            yield from self._close_loop(loop_steps)
        times = self._times(max(wanted), loop_steps)
        upcoming = iter(wanted)
        shown_next = next(upcoming)
        for number, time in times.items():
            if keyed and number > settings.origin_frame:
                self.growth.paint(self._layers, number)
            self._presence.spread(time)
            for step in self._advance(time, times[shown_next]):
                if step % 8 == 0:
                    yield Progress("growing", step, times[wanted[0]]) if step < times[wanted[0]] else Progress("")
            is_keyed = isinstance(settings.wound, Keyed)  # If not, it strikes once.
            if not starts_after(settings.wound, number) if is_keyed else number == settings.origin_frame:
                self._presence.strike(at_frame(settings.wound, number), time)
            if number in chosen:
                maps = self.growth.maps(self._blend(time), time, loop_steps)
                alpha = self._presence.alpha(time) if is_transparent(self._layers, settings) else None
                yield Frame(number, maps, alpha, self.growth.shares)
                shown_next = next(upcoming, number)

    def _times(self, last: int, loop_steps: int | None) -> dict[int, float]:
        """The step, with its fraction, that each frame shows."""
        settings = self._settings
        if loop_steps:
            numbers = range(settings.first_frame, last + 1)
            return {
                number: settings.smoothing + index * loop_steps / settings.frames
                for index, number in enumerate(numbers)
            }
        times, time = {}, float(settings.warmup_steps)
        for number in range(min(settings.origin_frame, settings.first_frame), last + 1):
            time += at_frame(settings.steps_per_frame, number) if number > settings.origin_frame else 0
            times[number] = round(time, 6)
        return times

    def _advance(self, time: float, next_shown: float) -> Iterator[int]:
        """Step to `time`, keeping only the snapshots that the next frame to be shown blends."""
        oldest = next_shown - self._settings.smoothing
        self._recent = {step: snapshot for step, snapshot in self._recent.items() if step > oldest}
        while self._steps < math.ceil(time):
            for step in self._steppers:
                step()
            self._steps += 1
            if self._steps > oldest:
                self._recent[self._steps] = self.growth.snapshot()
            yield self._steps

    def _blend(self, time: float) -> list[Floats]:
        """Recent steps under a tent filter. Cells fire at random, so single steps sparkle."""
        half = (self._settings.smoothing + 1) / 2
        weights = {step: 1 - abs(time + 1 - step - half) / half for step in self._recent}
        weights = {step: weight for step, weight in weights.items() if weight > 0}
        total = sum(weights.values())
        blended = [np.zeros_like(state) for state in self._recent[self._steps]]
        for step, weight in weights.items():
            for blend, state in zip(blended, self._recent[step], strict=True):
                blend += np.float32(weight / total) * state
        return blended

    def _close_loop(self, length: int) -> Iterator[Progress]:
        settings = self._settings
        if any(layer.is_keyed for layer in self._layers):
            raise MottleError("a loop cannot have layers that change from frame to frame")
        order, self._steppers = self._ground.diffusion.noise(8, settings.seed), []
        warmup = max(settings.warmup_steps, 0 if settings.rates is None else settings.growing_steps)
        for step in range(warmup):
            self.growth.step()
            yield Progress("growing", step, warmup)
        for automaton in self.growth.automata:
            loop = Loop(automaton, automaton.copy(), length, order)
            yield from (Progress("") for _ in loop.lead_in())
            self._steppers.append(loop.step)
        self._recent = {0: self.growth.snapshot()}
