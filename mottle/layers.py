"""Looks stacked as in a paint program."""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from nca_core import MottleError, Rule
from nca_core.arrays import Floats
from nca_core.options import check_options, option

from .looks import load_noise, load_rule, names_noise
from .paint import Keyed, Paint, load_paint

MAX_LAYERS = 64


@dataclass(frozen=True, eq=False)
class Layer:
    """A look, and a mask for where it shows. Later layers cover earlier ones, and what none covers is transparent.

    rule: a preset's name, a rule file, a Rule, `noise:name` or a Noise. Layers of one rule grow in one state.
    mask: see `mottle.paint`. It and `strength` may be Keyed.
    """

    rule: Any
    mask: Paint = option(None, "where the layer shows", keyable=True)
    _: KW_ONLY
    genome: int | str = 0
    strength: float | Keyed = option(1.0, "the layer's opacity", 0.0, 1.0, keyable=True)
    softness: float = option(1.0, "how far the mask's edge is feathered, in cells", 0.0, 32.0)
    contrast: float = option(0.0, "0 takes the mask as it is, and 1 cuts it at a half", 0.0, 1.0)
    invert: bool = option(False, "show where the mask is not")

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def is_keyed(self) -> bool:
        return isinstance(self.mask, Keyed) or isinstance(self.strength, Keyed)

    @property
    def is_opaque(self) -> bool:
        return self.mask is None and not self.invert and self.strength == 1

    def loaded(self) -> "Layer":
        """With its rule and mask read in, and its genome as an index."""
        if names_noise(self.rule) or hasattr(self.rule, "tones"):
            look = load_noise(self.rule) if names_noise(self.rule) else self.rule
            return dataclasses.replace(self, rule=look, mask=load_paint(self.mask), genome=0)
        rule = load_rule(self.rule)
        return dataclasses.replace(self, rule=rule, mask=load_paint(self.mask), genome=rule.genome_index(self.genome))

    @property
    def maps(self) -> tuple[str, ...]:
        return self.rule.maps if isinstance(self.rule, Rule) else ("color",)


def load_layers(looks: Any, genome: int | str = 0) -> list[Layer]:
    """From one look, or a sequence of looks and Layers. `genome` is for those that are not Layers."""
    listed = list(looks) if isinstance(looks, list | tuple) else [looks]
    if not 1 <= len(listed) <= MAX_LAYERS:
        raise MottleError(f"a bake takes 1 to {MAX_LAYERS} layers, not {len(listed)}")
    return [(look if isinstance(look, Layer) else Layer(look, genome=genome)).loaded() for look in listed]


def stack(opacities: Sequence[Floats]) -> list[Floats]:
    """How much of each cell each layer shows, once those above have covered it."""
    shares, uncovered = [], np.ones_like(opacities[0])
    for opacity in reversed(opacities):
        shares.append(opacity * uncovered)
        uncovered = uncovered * (1 - opacity)
    return shares[::-1]
