"""One rule or noise, alive on a layout's cells."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nca_core import Automaton, MottleError, Rule
from nca_core.base.arrays import Floats, Mask
from nca_core.model.finish import Finish
from nca_core.model.maps import MAPS
from nca_core.model.rule import finish_of
from nca_core.noise import Combined, Noise

from ..patches.derived import with_finish
from .cell_layout import CellLayout
from .loop import Loop
from .pace import Pace, Speeds
from .running_detail import LEAST_SHARE, LoopPlace, Patches, RunningDetail
from .specks import GROWN_STEPS, HeldAutomaton, OwnColors

MARGIN = 4
"""Rings of cells that a rule runs on beyond where it shows, so that its pattern has no rim."""
NOISE_STEPS = 128
"""Steps in one unit of a noise texture's time."""
STILL_NOISE = 0.1
"""The painted speed below which a noise texture fades into a still one."""
BLOWN = 0.75
"""A rule has blown up when this share of what it shows is far outside what can be shown."""


class Moment(NamedTuple):
    """time: in steps.  smoothing: how many steps a picture blends.  loop_steps: after how many all repeats."""

    time: float
    smoothing: int
    loop_steps: int | None


class Use(NamedTuple):
    """One layer's use of a look. share: (cells,), how much of it shows now.  foreseen: (cells,), how much may."""

    genome: int
    finish: Finish
    share: Floats
    foreseen: Floats


class ShownLook(NamedTuple):
    """maps: of its cells.  plain_share: (cells,), how much those show.  details: what shows in their place."""

    maps: dict[str, Floats]
    plain_share: Floats
    details: list[Patches]


class RunningLook(ABC):
    """What a look without state has no need of does nothing."""

    def __init__(self, layout: CellLayout) -> None:
        self._layout = layout
        self._speeds = Speeds()
        self._uses: Sequence[Use] = ()

    def show(self, moment: Moment, share: Floats) -> "ShownLook":
        """share: (cells,), how much of the look shows."""
        maps = self._maps(moment)
        fractions = self._fractions()
        details = []
        plain_share = share
        for key, fraction in list(fractions.items()):
            if patches := self._patches(*key, share * fraction):
                details.append(patches)
                del fractions[key]
        if details:
            plain_share = share * np.sum([np.zeros_like(share), *fractions.values()], 0)
        if fractions:
            maps = self._without_specks(maps)
        return ShownLook(_finished(maps, fractions), plain_share, details)

    def follow(self, moment: Moment, loop: LoopPlace | None) -> None:
        """Bring any detail up to date. It depends on every frame, shown or not."""
        return

    @abstractmethod
    def _maps(self, moment: Moment) -> dict[str, Floats]:
        """Each as (cells, channels) from 0 to 1."""

    def _patches(self, genome: int, finish: Finish, share: Floats) -> Patches | None:
        return None

    def _without_specks(self, maps: dict[str, Floats]) -> dict[str, Floats]:
        return maps

    def _uses_now(self) -> Sequence[Use]:
        return self._uses

    def _fractions(self) -> dict[tuple[int, Finish], Floats]:
        """For each genome and finish, its (cells,) part in the look."""
        amounts: dict[tuple[int, Finish], Floats] = {}
        for use in self._uses_now():
            key = use.genome, use.finish
            amounts[key] = amounts.get(key, 0) + use.share + np.float32(1e-6) * use.foreseen + np.float32(1e-12)
        total = np.sum(list(amounts.values()), 0)
        return {key: amount / total for key, amount in amounts.items()}

    def set_speeds(self, speeds: Speeds) -> None:
        self._speeds = speeds

    def paint(self, uses: Sequence[Use]) -> None:
        self._uses = uses

    def step(self) -> None:
        return

    def remember(self, step: int, after: float) -> None:
        """Keep the present state as that of a step, and only those of steps `after` one."""
        return

    def wound(self, cells: Mask) -> None:
        return

    def close_loop(self, length: int, order: Floats) -> None:
        """From now on, `step` leads in to a cycle and goes round it."""
        return


def _finished(maps: dict[str, Floats], fractions: dict[tuple[int, Finish], Floats]) -> dict[str, Floats]:
    """With the maps that follow from the colour, in each finish's part of the look."""
    versions = [(with_finish(maps, finish), fraction[:, None]) for (_, finish), fraction in fractions.items()]
    changed = {name for version, _ in versions for name in version if version[name] is not maps.get(name)}
    if not changed:
        return maps
    total = sum(fraction for _, fraction in versions)
    return maps | {
        name: np.asarray(sum(fraction * version.get(name, MAPS[name].blank) for version, fraction in versions) / total)
        for name in changed
    }


class RunningNoise(RunningLook):
    def __init__(self, noise: Noise | Combined, layout: CellLayout, seed: int) -> None:
        super().__init__(layout)
        self._noise = noise
        self._seed = seed

    def _maps(self, moment: Moment) -> dict[str, Floats]:
        """A noise cannot run at two speeds, but it stands still where painted speed is next to nothing."""
        period = None
        time = moment.time / NOISE_STEPS
        if moment.loop_steps:
            period = max(round(moment.loop_steps / NOISE_STEPS), 3)
            time = moment.time * period / moment.loop_steps
        colors = self._noise.colors(self._layout.medium, seed=self._seed, time=time, period=period)
        painted = self._speeds.painted
        if painted is None or painted.min() >= STILL_NOISE:
            return {"color": colors}
        still = self._noise.colors(self._layout.medium, seed=self._seed)
        return {"color": still + (colors - still) * np.minimum(painted / STILL_NOISE, 1)[:, None]}


class RunningRule(RunningLook):
    def __init__(self, rule: Rule, layout: CellLayout, *, seed: int, backend: str, free_genomes: bool) -> None:
        super().__init__(layout)
        self._rule = rule
        self._details: dict[tuple[int, Finish], RunningDetail] = {}
        kind = HeldAutomaton if rule.micro is not None and len(layout.rims) else Automaton
        self.automaton = kind(rule, layout.graph, seed=seed, pinned=not free_genomes, backend=backend)
        if isinstance(self.automaton, HeldAutomaton):
            self.automaton.hold(layout.rims)
        self._free_genomes = free_genomes
        self._has_genomes = False
        self._pace = Pace(self.automaton)
        self._loop: Loop | None = None
        self._shows: Mask | None = None
        self._running = np.ones(len(layout), bool)
        self._recent: dict[int, Floats] = {}

    def follow(self, moment: Moment, loop: LoopPlace | None) -> None:
        wanted: dict[tuple[int, Finish], Mask] = {}
        for use in (each for each in self._uses_now() if each.finish.detail):
            key = use.genome, use.finish
            wanted[key] = wanted.get(key, False) | (use.foreseen > LEAST_SHARE / 2)
        self._details = {
            key: self._details.get(key) or RunningDetail(self._rule, *key, self._layout, self.automaton.seed)
            for key in wanted
        }
        maps = self._maps(moment) if wanted else {}
        for key, detail in self._details.items():
            detail.follow(maps, wanted[key], moment.time, loop)

    def _patches(self, genome: int, finish: Finish, share: Floats) -> Patches | None:
        detail = self._details.get((genome, finish))
        return detail.patches(share) if detail else None

    def _without_specks(self, maps: dict[str, Floats]) -> dict[str, Floats]:
        rims = self._layout.rims
        rims = rims[self._pace.ages(rims) > GROWN_STEPS]
        return maps | {"color": self._own_colors.keep(maps["color"], rims)} if len(rims) and "color" in maps else maps

    @functools.cached_property
    def _own_colors(self) -> OwnColors:
        return OwnColors(self._rule)

    def _uses_now(self) -> Sequence[Use]:
        """Free genomes are wherever the rule has moved them."""
        if not (self._free_genomes and self._rule.genomes and self._rule.finishes):
            return self._uses
        amounts = self.automaton.state[:, self._rule.genome_channels].clip(0, 1).T * self._running
        own = {use.genome: use.finish for use in self._uses}
        return [
            Use(genome, own.get(genome, finish_of(self._rule, genome)), amount, amount)
            for genome, amount in enumerate(amounts)
        ]

    def _maps(self, moment: Moment) -> dict[str, Floats]:
        state = self._blend(moment)
        rule = self._rule
        sample = state[:: len(state) // 4096 + 1]
        if not np.isfinite(state.sum()) or (np.abs(sample) * rule.gain > 0.99).mean() > BLOWN:
            raise MottleError(f"the rule {rule.name} blew up within {moment.time:,.0f} steps, so it is not baked")
        return rule.decode(state if self._layout.stand_ins is None else state[self._layout.stand_ins])

    def set_speeds(self, speeds: Speeds) -> None:
        super().set_speeds(speeds)
        if self._shows is not None:
            self._pace.set(self._running, speeds)

    def paint(self, uses: Sequence[Use]) -> None:
        super().paint(uses)
        shows = np.sum([use.foreseen for use in uses], 0) > 1e-3
        if self._shows is None or not np.array_equal(shows, self._shows):
            self._shows = shows
            self._running = self._layout.diffusion.widen(shows, MARGIN)
            self._pace.set(self._running, self._speeds)
        if self._rule.genomes and not (self._free_genomes and self._has_genomes):
            self._set_genomes(uses)

    def step(self) -> None:
        if self._loop:
            self._loop.step()
        else:
            self._pace.step()

    def remember(self, step: int, after: float) -> None:
        self._recent = {each: state for each, state in self._recent.items() if each > after}
        if step > after and step not in self._recent:
            self._recent[step] = self.automaton.visible()

    def wound(self, cells: Mask) -> None:
        self.automaton.damage(cells)
        self._pace.restart(cells)

    def close_loop(self, length: int, order: Floats) -> None:
        self._loop = Loop(self.automaton, length, order)
        self._recent = {}

    def _blend(self, moment: Moment) -> Floats:
        """Recent steps under a tent filter. Cells fire at random, so single steps sparkle."""
        half = (moment.smoothing + 1) / 2
        weights = {step: 1 - abs(moment.time + 1 - step - half) / half for step in self._recent}
        weights = {step: weight for step, weight in weights.items() if weight > 0}
        total = sum(weights.values())
        blended = np.zeros((len(self._layout), self._rule.visible), np.float32)
        for step, weight in weights.items():
            blended += np.float32(weight / total) * self._recent[step]
        return blended

    def _set_genomes(self, uses: Sequence[Use]) -> None:
        """Where the rule does not show, cells take the genome of its nearest layer."""
        shares = np.zeros((len(self._layout), len(self._rule.genomes)), np.float32)
        for use in uses:
            shares[:, use.genome] += use.share + 1e-6 * use.foreseen
        if not (shares.sum(1) > 1e-3).all():
            shares += 1e-4 * self._layout.diffusion.blur(shares, 2.5)
            shares[:, uses[0].genome] += 1e-20
        self.automaton.set_genome(shares)
        self._has_genomes = True
