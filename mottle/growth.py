"""Layers alive on a ground: an automaton for each rule, and the maps that they show together."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nca_core import Automaton, MottleError, Rule
from nca_core.arrays import Floats, Mask
from nca_core.rule import MAP_CHANNELS

from .fingerprint import fingerprint
from .ground import FlatGround, Ground
from .layers import Layer, stack
from .pace import Pace
from .paint import Keyed, at_frame, first_key, starts_after

MARGIN = 4
"""Rings of cells that a rule runs on beyond where it shows, so that its pattern has no rim."""
BLANK = {"color": 0.5, "height": 0.5, "roughness": 0.5, "normal": 0.5, "occlusion": 1.0}
"""What a look shows in a map that it does not have."""
NOISE_STEPS = 128
"""Steps in one unit of a noise texture's time."""
STILL_NOISE = 0.1
"""The painted speed below which a noise texture fades into a still one."""
BLOWN = 0.75
"""A rule has blown up when this share of what it shows is far outside what can be shown."""


@dataclass
class Culture:
    """One rule or noise, the layers that use it, and its (cells, 1) share of what shows."""

    look: Any
    automaton: Automaton | None
    pace: Pace | None
    layers: list[int] = field(default_factory=list)
    share: Floats = field(default_factory=lambda: np.ones((1, 1), np.float32))
    running: Floats | float = 1.0
    inoculated: bool = False


class Growth:
    """Paint it, step it, and ask what it shows. Painting again keeps whatever has grown."""

    def __init__(self, ground: Ground, *, seed: int, backend: str, free_genomes: bool = False) -> None:
        self.ground, self.seed, self._backend, self._free = ground, seed, backend, free_genomes
        self.cultures: dict[str, Culture] = {}
        self.shares: list[Floats] = []
        self.coverage = np.ones(len(ground), np.float32)
        self.map_names: tuple[str, ...] = ()
        self._opacities: dict[int, tuple[Any, tuple[object, ...], Floats]] = {}
        self._reached: Floats | float = 1.0
        self._speeds: Floats | None = None
        self._growing_steps = 0

    @property
    def automata(self) -> list[Automaton]:
        return [culture.automaton for culture in self.cultures.values() if culture.automaton]

    def paint(self, layers: Sequence[Layer], frame: int) -> None:
        """Take the masks and strengths that loaded layers have at a frame."""
        masks = [self._mask(index, layer, frame) for index, layer in enumerate(layers)]
        opacities, foreseen = [], []
        for layer, mask in zip(layers, masks, strict=True):
            is_early = starts_after(layer.mask, frame)
            opacity = np.full_like(mask, layer.invert) if is_early else mask
            opacities.append(opacity * at_frame(layer.strength, frame))
            # A look that a key may reveal runs all along, so that it arrives grown.
            if is_early:
                foreseen.append(0.5 * np.maximum(mask, opacity))
            else:
                foreseen.append(mask * (0.5 if isinstance(layer.strength, Keyed) else layer.strength))
        self.shares = stack(opacities)
        possible = stack(foreseen)
        self.map_names = map_names(layers)
        self._sort_into_cultures(layers)
        self.coverage = np.clip(np.sum(self.shares, 0), 0, 1)
        covered = self.coverage + np.float32(1e-6 * len(self.cultures))
        for culture in self.cultures.values():
            culture.share = ((sum(self.shares[index] for index in culture.layers) + np.float32(1e-6)) / covered)[
                :, None
            ]
            if culture.automaton:
                shows = np.sum([possible[index] for index in culture.layers], 0) > 1e-3
                culture.running = self.ground.diffusion.widen(shows, MARGIN) if not shows.all() else 1.0
                self._inoculate(culture, culture.automaton, layers, possible)
        self._set_paces()

    def set_speeds(self, speeds: Floats | None, growing_steps: int) -> None:
        """(cells,) painted speeds, which apply to a cell once it has grown for so many steps."""
        self._speeds = speeds
        self._growing_steps = growing_steps
        self._set_paces()

    def reach(self, cells: Mask) -> None:
        """Let only these cells run."""
        self._reached = cells
        self._set_paces()

    def wound(self, cells: Mask) -> None:
        for culture in self.cultures.values():
            if culture.automaton and culture.pace:
                culture.automaton.damage(cells)
                culture.pace.restart(cells)

    def step(self) -> None:
        for culture in self.cultures.values():
            if culture.pace:
                culture.pace.step()

    def _set_paces(self) -> None:
        for culture in self.cultures.values():
            if culture.pace:
                culture.pace.set(culture.running * self._reached, self._speeds, self._growing_steps)

    def snapshot(self) -> list[Floats]:
        """A copy of each automaton's visible channels."""
        return [automaton.visible() for automaton in self.automata]

    def maps(self, snapshot: list[Floats], steps: float, loop_steps: int | None = None) -> dict[str, Floats]:
        """Each map as (cells, channels), from a snapshot or a blend of them."""
        states, shown = iter(snapshot), []
        for culture in self.cultures.values():
            if isinstance(culture.look, Rule):
                state = _checked(culture.look, next(states), steps)
                shown.append(culture.look.decode(state if self.ground.donors is None else state[self.ground.donors]))
            else:
                shown.append({"color": self._noise_colors(culture.look, steps, loop_steps)})
        if len(shown) == 1:
            return shown[0]
        pairs = list(zip(self.cultures.values(), shown, strict=True))
        return {
            name: np.asarray(sum(culture.share * maps.get(name, BLANK[name]) for culture, maps in pairs))
            for name in self.map_names
        }

    def take_over(self, smaller: "Growth") -> None:
        """Put the living cells of a smaller flat grid, with the same layers, in the middle of this one."""
        assert isinstance(self.ground, FlatGround) and isinstance(smaller.ground, FlatGround)
        for automaton, source in zip(self.automata, smaller.automata, strict=True):
            automaton.graft(source, self.ground.torus.middle(smaller.ground.torus), source_cells=slice(None))

    def _mask(self, index: int, layer: Layer, frame: int) -> Floats:
        paint = first_key(layer.mask) if starts_after(layer.mask, frame) else at_frame(layer.mask, frame)
        shaping = layer.softness, layer.contrast, layer.invert
        kept = self._opacities.get(index)
        if kept is None or kept[0] is not paint or kept[1] != shaping:
            values = self.ground.mask(paint, self.seed + index)
            if layer.contrast:
                values = np.clip((values - 0.5) / max(1 - layer.contrast, 1e-4) + 0.5, 0, 1)
            if np.ptp(values):
                values = self.ground.diffusion.blur(values, layer.softness).clip(0, 1)
            kept = self._opacities[index] = paint, shaping, 1 - values if layer.invert else values
        return kept[2]

    def _sort_into_cultures(self, layers: Sequence[Layer]) -> None:
        before, self.cultures = self.cultures, {}
        for culture in before.values():
            culture.layers = []
        for index, layer in enumerate(layers):
            key = fingerprint(layer.rule)
            if key not in self.cultures:
                self.cultures[key] = before.get(key) or self._start(layer.rule)
            self.cultures[key].layers.append(index)

    def _start(self, look: Any) -> Culture:
        if not isinstance(look, Rule):
            return Culture(look, None, None)
        automaton = Automaton(look, self.ground.graph, seed=self.seed, pinned=not self._free, backend=self._backend)
        return Culture(look, automaton, Pace(automaton))

    def _noise_colors(self, look: Any, steps: float, loop_steps: int | None) -> Floats:
        """A noise cannot run at two speeds, but it stands still where painted speed is next to nothing."""
        period = max(round(loop_steps / NOISE_STEPS), 3) if loop_steps else None
        time = steps * period / loop_steps if period and loop_steps else steps / NOISE_STEPS
        colors: Floats = look.colors(self.ground.medium(), seed=self.seed, time=time, period=period)
        if self._speeds is None or self._speeds.min() >= STILL_NOISE:
            return colors
        still = look.colors(self.ground.medium(), seed=self.seed)
        return still + (colors - still) * np.minimum(self._speeds / STILL_NOISE, 1)[:, None]

    def _inoculate(
        self, culture: Culture, automaton: Automaton, layers: Sequence[Layer], possible: list[Floats]
    ) -> None:
        """Give each cell its genome. Where the rule does not show, cells take that of its nearest layer."""
        if not culture.look.genomes or (self._free and culture.inoculated):
            return
        shares = np.zeros((len(self.ground), len(culture.look.genomes)), np.float32)
        for index in culture.layers:
            shares[:, int(layers[index].genome)] += self.shares[index] + 1e-6 * possible[index]
        if not (shares.sum(1) > 1e-3).all():
            shares += 1e-4 * self.ground.diffusion.blur(shares, 2.5)
            shares[:, int(layers[culture.layers[0]].genome)] += 1e-20
        automaton.set_genome(shares)
        culture.inoculated = True


def map_names(layers: Sequence[Layer]) -> tuple[str, ...]:
    names = tuple(name for name in MAP_CHANNELS if any(name in layer.maps for layer in layers))
    if "color" not in names:
        raise MottleError("none of the layers has a colour map")
    return names


def _checked(rule: Rule, state: Floats, steps: float) -> Floats:
    if not np.isfinite(state.sum()) or (np.abs(state[:: len(state) // 4096 + 1]) * rule.gain > 0.99).mean() > BLOWN:
        raise MottleError(f"the rule {rule.name} blew up within {steps:,.0f} steps, so it is not baked")
    return state
