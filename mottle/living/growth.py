"""Layers on a layout: where each shows, a running look for each rule or noise, and the maps that they make."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nca_core import Automaton, Rule
from nca_core.base.arrays import Floats
from nca_core.model.maps import MAPS
from nca_core.model.rule import bare

from ..files.looks import Look
from ..spec.fingerprint import fingerprint
from ..spec.paint import Keyed, Paint, at_frame, first_key, starts_after
from .cell_layout import CellLayout, FlatLayout
from .layers import Layer, finish_of_layer, has_detail, look_of, map_names, stack
from .pace import Speeds
from .painting import mask_on
from .running_detail import LEAST_SHARE, Patches
from .running_looks import Moment, RunningLook, RunningNoise, RunningRule, Use

_TRACE = 1e-6
"""Every look's least share of a cell, so that cells which no layer covers have a colour too."""


class Shown(NamedTuple):
    """One picture's values on cells.

    maps: each (cells, channels). Where there are details, they are times `plain_share`, or absent if that is None.
    alpha: (cells,).  shares: for each layer, (cells,) how much of it shows.
    details: for each look that has detail, its genomes' patches.  plain_share: (cells,), of all other looks.
    """

    maps: dict[str, Floats]
    alpha: Floats
    shares: list[Floats]
    details: list[list[Patches]]
    plain_share: Floats | None

    def layer_mask(self, name: str) -> Floats:
        """(cells, 1) for `mask1` and on."""
        return self.shares[int(name.removeprefix("mask")) - 1][:, None]


class _KeptMask(NamedTuple):
    paint: Paint
    shaping: tuple[float, float, bool]
    values: Floats


class Growth:
    """Painting again keeps whatever has grown.

    shares: for each layer, (cells,) how much of it shows.  opacity: (cells,), their sum.
    """

    def __init__(self, layout: CellLayout, *, seed: int, backend: str, free_genomes: bool = False) -> None:
        self.layout = layout
        self.shares: list[Floats] = []
        self.opacity: Floats = np.ones(len(layout), np.float32)
        self.has_detail = False
        self._seed = seed
        self._backend = backend
        self._free_genomes = free_genomes
        self._looks: dict[str, RunningLook] = {}
        self._look_shares: dict[str, Floats] = {}
        self._map_names: tuple[str, ...] = ()
        self._masks: dict[int, _KeptMask] = {}
        self._speeds = Speeds()

    @property
    def looks(self) -> list[RunningLook]:
        return list(self._looks.values())

    @property
    def automata(self) -> list[Automaton]:
        return [look.automaton for look in self.looks if isinstance(look, RunningRule)]

    def paint(self, layers: Sequence[Layer], frame: int) -> None:
        """Take the masks and strengths that loaded layers have at a frame."""
        opacities = [self._opacities(index, layer, frame) for index, layer in enumerate(layers)]
        self.shares = stack([now for now, _ in opacities])
        foreseen = stack([later for _, later in opacities])
        self.opacity = np.clip(np.sum(self.shares, 0), 0, 1)
        self.has_detail = has_detail(layers)
        self._map_names = map_names(layers)

        uses: dict[str, list[Use]] = {}
        before = self._looks
        self._looks = {}
        for layer, share, later in zip(layers, self.shares, foreseen, strict=True):
            key = fingerprint(bare(layer.rule) if isinstance(layer.rule, Rule) else layer.rule)
            uses.setdefault(key, []).append(Use(int(layer.genome), finish_of_layer(layer), share, later))
            if key not in self._looks:
                self._looks[key] = before.get(key) or self._start(look_of(layer))
        covered = self.opacity + np.float32(_TRACE * len(uses))
        for key, look in self._looks.items():
            self._look_shares[key] = (sum(use.share for use in uses[key]) + np.float32(_TRACE)) / covered
            look.paint(uses[key])

    def set_speeds(self, speeds: Speeds) -> None:
        self._speeds = speeds
        for look in self.looks:
            look.set_speeds(speeds)

    def show(self, moment: Moment, alpha: Floats) -> Shown:
        looks = [look.show(moment, self._look_shares[key]) for key, look in self._looks.items()]
        details = [look.details for look in looks if look.details]
        if len(looks) == 1 and not details and set(self._map_names) <= set(looks[0].maps):
            return Shown(looks[0].maps, alpha, self.shares, [], None)
        plain_share = np.sum([look.plain_share for look in looks], 0)
        if details and (plain_share * self.opacity).max() < LEAST_SHARE:
            return Shown({}, alpha, self.shares, details, None)

        def blend(name: str) -> Floats:
            blank = np.full(MAPS[name].channels, MAPS[name].blank, np.float32)
            return np.asarray(sum(look.plain_share[:, None] * look.maps.get(name, blank) for look in looks))

        return Shown({name: blend(name) for name in self._map_names}, alpha, self.shares, details, plain_share)

    def take_over(self, smaller: "Growth") -> None:
        """Put the living cells of a smaller flat grid, with the same layers, in the middle of this one."""
        assert isinstance(self.layout, FlatLayout) and isinstance(smaller.layout, FlatLayout)
        middle = self.layout.torus.middle(smaller.layout.torus)
        for automaton, source in zip(self.automata, smaller.automata, strict=True):
            automaton.graft(source, middle, source_cells=slice(None))

    def _opacities(self, index: int, layer: Layer, frame: int) -> tuple[Floats, Floats]:
        """Now, and as foreseen: a look that a key may reveal runs all along, so that it arrives grown."""
        strength = at_frame(layer.strength, frame)
        if starts_after(layer.mask, frame):
            first = self._mask(index, layer, first_key(layer.mask))
            unpainted = np.full_like(first, layer.invert)
            return unpainted * strength, 0.5 * np.maximum(first, unpainted)
        mask = self._mask(index, layer, at_frame(layer.mask, frame))
        return mask * strength, mask * (0.5 if isinstance(layer.strength, Keyed) else strength)

    def _mask(self, index: int, layer: Layer, paint: Paint) -> Floats:
        shaping = layer.softness, layer.contrast, layer.invert
        kept = self._masks.get(index)
        if kept is None or kept.paint is not paint or kept.shaping != shaping:
            values = mask_on(self.layout, paint, self._seed + index)
            if layer.contrast:
                values = np.clip((values - 0.5) / max(1 - layer.contrast, 1e-4) + 0.5, 0, 1)
            if np.ptp(values):
                values = self.layout.diffusion.blur(values, layer.softness).clip(0, 1)
            kept = self._masks[index] = _KeptMask(paint, shaping, 1 - values if layer.invert else values)
        return kept.values

    def _start(self, look: Look) -> RunningLook:
        running: RunningLook
        if isinstance(look, Rule):
            running = RunningRule(
                look, self.layout, seed=self._seed, backend=self._backend, free_genomes=self._free_genomes
            )
        else:
            running = RunningNoise(look, self.layout, self._seed)
        running.set_speeds(self._speeds)
        return running
