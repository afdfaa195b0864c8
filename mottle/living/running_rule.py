"""A rule, alive on a layout's cells."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from nca_core import MottleError, Rule
from nca_core.base.arrays import Floats, Mask
from nca_core.model.finish import Finish
from nca_core.model.rule import decode, finish_of, share_out_of_range

from ..layout.cell_layout import CellLayout
from ..motion.loop import KeptLoop, Loop
from ..motion.pace import Pace, Speeds
from ..motion.recent import Recent
from ..motion.resting import Resting
from ..motion.specks import GROWN_STEPS, OwnColors, usual_range
from ..motion.tended import TendedAutomaton
from ..spec.kept import KeptDetail, KeptLook, KeptPattern
from ..spec.settings import Settings
from .restoring import Restored, restore, weights_digest
from .running_detail import LEAST_SHARE, LoopPlace, Patches, RunningDetail, detail_key, without_fades
from .running_looks import Moment, RunningLook, Use
from .steering import Motion, Steering

MARGIN = 4
"""Rings of cells that a rule runs on beyond where it shows, so that its pattern has no rim."""
FLOWING_MARGIN = 10
BLOWN = 0.75
"""A rule has blown up when this share of what it shows is far outside what can be shown."""
REPAINTED = 0.05
"""A resting cell wakes when its share of a genome has changed by this much."""


class RunningRule(RunningLook):
    def __init__(
        self,
        rule: Rule,
        layout: CellLayout,
        settings: Settings,
        backend: str,
        motion: Motion,
        steering: Steering | None,
    ) -> None:
        super().__init__(layout)
        self._rule = rule
        self._motion = motion
        self._steering = steering
        self._free_genomes = settings.free_genomes
        self.automaton = TendedAutomaton(
            rule, layout.graph, seed=settings.seed, pinned=not settings.free_genomes, backend=backend
        )
        self.automaton.flow = steering.flow if steering else None
        if rule.micro is not None and len(layout.rims):
            self.automaton.held = layout.rims, *usual_range(rule)
        self._pace = Pace(self.automaton, self._resting() if motion.settles else None)
        self._recent = Recent(self.automaton, exact=motion.settles or settings.keep is not None)
        self._details: dict[tuple[int, Finish], RunningDetail] = {}
        self._genomes_grown: Floats | None = None
        self._shares: Floats = np.zeros(0, np.float32)
        self._loop: Loop | KeptLoop | None = None
        self._shows: Mask | None = None
        self._running = np.ones(len(layout), bool)
        self._restored: Restored | None = None
        self._kept_details: dict[str, KeptDetail] = {}

    def set_speeds(self, speeds: Speeds) -> None:
        super().set_speeds(speeds)
        if self._shows is not None:
            self._set_pace()

    def set_frame(self, frame: int, steps_per_frame: float) -> None:
        if self._steering:
            self._steering.set_frame(frame, steps_per_frame)

    def paint(self, uses: Sequence[Use]) -> None:
        super().paint(uses)
        shows = np.sum([use.foreseen for use in uses], 0) > 1e-3
        if self._shows is None or not np.array_equal(shows, self._shows):
            self._shows = shows
            self._running = self._layout.diffusion.widen(shows, FLOWING_MARGIN if self._steering else MARGIN)
            self._set_pace()
        if self._rule.genomes and not (self._free_genomes and self._genomes_grown is not None):
            self._set_genomes(uses)

    def step(self) -> None:
        self._steer()
        if not self._pace.is_asleep:
            self._recent.note_change()
        if self._loop:
            self._loop.step()
        else:
            self._pace.step()

    def remember(self, step: int, after: float) -> None:
        self._recent.remember(step, after)

    def wound(self, cells: Mask) -> None:
        self.automaton.damage(cells)
        self._recent.note_change()
        self._pace.restart(cells)

    def close_loop(self, length: int, order: Floats, *, from_here: bool) -> None:
        self._steer()
        if not from_here:
            self._recent.forget()
        if self._pace.is_asleep:
            return
        if from_here:
            twin = self.automaton.copy()
            twin.flow = twin.flow and twin.flow.reversed()
            twin.state[:, : self._rule.visible] = self._recent.blend(0, 1)
            twin.steps += 1  # Played backwards, its carries then fall between frames as the automaton's do.
            self._loop = KeptLoop(self.automaton, twin, length, order)
        else:
            self._loop = Loop(self.automaton, length, order)

    def follow(self, moment: Moment, loop: LoopPlace | None) -> None:
        wanted: dict[tuple[int, Finish], Mask] = {}
        for use in (each for each in self._uses_now() if each.finish.detail):
            key = use.genome, use.finish
            wanted[key] = wanted.get(key, False) | (use.foreseen > LEAST_SHARE / 2)
        self._details = {key: self._details.get(key) or self._start_detail(*key) for key in wanted}
        maps = self.maps(moment) if wanted else {}
        velocities = self._steering.flow.velocities if self._steering else None
        for key, detail in self._details.items():
            detail.follow(maps, wanted[key], moment.time, loop, velocities)

    def keep(self, moment: Moment, layers: list[int]) -> KeptLook:
        """layers: the places of those that it grows."""
        automaton = self.automaton
        grown = self._pace.ages(slice(None)) >= max(min(GROWN_STEPS, automaton.steps), 1)
        details = {detail_key(*key): detail.keep() for key, detail in self._details.items()}
        shown = self._recent.blend(moment.time, moment.smoothing)
        was_live = not self._motion.settles
        state = automaton.state.copy()
        return KeptLook(
            weights_digest(self._rule), tuple(layers), was_live, automaton.steps, state, shown, grown, details
        )

    def restore(self, kept: KeptPattern | None, layers: list[int], regrow: list[Floats]) -> None:
        """Take what a kept pattern has, and wake the rest. Then `step` while it `is_mending`, and `resume`.

        regrow: for each of its layers, a (cells,) mask.
        """
        automaton = self.automaton
        genomes = None if self._free_genomes else automaton.state[:, self._rule.genome_channels]
        found = restore(kept, self._layout, self._rule, layers, genomes) if kept else None
        is_lacking = self._running.copy()
        if found:
            shares = [use.own + np.float32(1e-6) for use in self._uses]
            is_wiped = np.sum(np.multiply(shares, regrow), 0) > 0.5 * np.sum(shares, 0)
            found = found._replace(grown=found.grown & ~is_wiped)
            channels = slice(None if self._free_genomes else self._rule.genome_channels.start)
            automaton.state[found.grown, channels] = found.state[found.grown, channels]
            automaton.steps = found.salt  # Or a part that is regrown would come back as it was.
            is_lacking &= ~found.grown | found.is_repainted
        resting = self._resting()
        levels = self._mending_levels(resting, is_lacking)
        resting.wake(levels, automaton.steps)
        self._restored = found and _without(found, levels)
        automaton.flow = None
        self._pace = Pace(automaton, resting)
        self._pace.count_as_grown(self._running)
        self._pace.set(self._running, Speeds())

    @property
    def is_mending(self) -> bool:
        return not self._pace.is_asleep

    def resume(self, steps: range) -> None:
        """Go on as if all of these steps had shown the kept pattern."""
        automaton = self.automaton
        shown = automaton.visible()
        grown = self._running
        if found := self._restored:
            automaton.steps = found.steps
            shown[found.grown] = found.shown[found.grown]
            grown = grown | found.grown
            is_stopped = found.was_live and self._motion.settles
            self._kept_details = {
                key: without_fades(each) if is_stopped else each for key, each in found.details.items()
            }
        if self._motion.settles:
            automaton.state[:, : self._rule.visible] = shown
        self._restored = None
        self._recent.fill(steps, shown)
        automaton.flow = self._steering.flow if self._steering else None
        self._pace = Pace(automaton, self._resting() if self._motion.settles else None)
        self._pace.count_as_grown(grown)
        self._set_pace()

    def _mending_levels(self, resting: Resting, is_lacking: Mask) -> Floats:
        """What grows out of sight wakes nothing that shows."""
        shows = np.sum([use.share for use in self._uses], 0) > LEAST_SHARE
        return np.maximum(resting.around(is_lacking & shows), resting.around(is_lacking) * ~shows)

    def _resting(self) -> Resting:
        return Resting(len(self._layout), lambda cells, limit: self._layout.paths.distances(cells, limit))

    def _set_pace(self) -> None:
        self._pace.set(self._running, self._speeds)
        if self._steering:
            self._steering.is_stale = True

    def _steer(self) -> None:
        if self._steering and self._steering.is_stale and self.automaton.flow:
            genomes = self.automaton.state[:, self._rule.genome_channels]
            self._steering.steer(self._pace.running, self._speeds.painted, genomes)
            self._pace.stir(self._steering.moving)

    def _start_detail(self, genome: int, finish: Finish) -> RunningDetail:
        seed = self.automaton.seed
        detail = RunningDetail(self._rule, genome, finish, self._layout, seed, settles=self._motion.settles)
        if kept := self._kept_details.get(detail_key(genome, finish)):
            detail.restore(kept)
        return detail

    def patches(self, genome: int, finish: Finish, share: Floats) -> Patches | None:
        detail = self._details.get((genome, finish))
        return detail.patches(share) if detail else None

    def without_specks(self, maps: dict[str, Floats]) -> dict[str, Floats]:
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
            Use(genome, own.get(genome, finish_of(self._rule, genome)), amount, amount, amount)
            for genome, amount in enumerate(amounts)
        ]

    def maps(self, moment: Moment) -> dict[str, Floats]:
        state = self._recent.blend(moment.time, moment.smoothing)
        rule = self._rule
        sample = state[:: len(state) // 4096 + 1]
        if not np.isfinite(state.sum()) or share_out_of_range(rule, sample) > BLOWN:
            raise MottleError(f"the rule {rule.name} blew up within {moment.time:,.0f} steps, so it is not baked")
        shown = slice(None) if self._layout.stand_ins is None else self._layout.stand_ins
        if rule.tints is None or not rule.genomes:
            return decode(rule, state[shown], None)
        shares = self.automaton.state[:, rule.genome_channels] if self._free_genomes else self._shares
        return decode(rule, state[shown], shares[shown])

    def _set_genomes(self, uses: Sequence[Use]) -> None:
        """Where the rule does not show, cells take the genome of its nearest layer."""
        shares = np.zeros((len(self._layout), len(self._rule.genomes)), np.float32)
        for use in uses:
            shares[:, use.genome] += use.own + 1e-6 * use.foreseen
        if not (shares.sum(1) > 1e-3).all():
            shares += 1e-4 * self._layout.diffusion.blur(shares, 2.5)
            shares[:, uses[0].genome] += 1e-20
        self.automaton.set_genome(shares)
        genomes = self.automaton.state[:, self._rule.genome_channels]
        self._shares = genomes.copy()
        if self._genomes_grown is None:
            self._genomes_grown = genomes.copy()
        elif self._motion.settles or self._steering:
            changed = (np.abs(genomes - self._genomes_grown) > REPAINTED).any(1)
            self._genomes_grown[changed] = genomes[changed]
            self._pace.wake(changed)
            if self._steering and changed.any():
                self._steering.is_stale = True


def _without(found: Restored, levels: Floats) -> Restored:
    """Less what mending will change. Detail stays where cells are only half awake, and hides the seam."""
    is_lost = ((levels > 0.5) | ~found.grown)[:, None]
    details = {
        key: dataclasses.replace(detail, places=np.where(is_lost, np.float32(np.nan), detail.places))
        for key, detail in found.details.items()
    }
    return found._replace(grown=found.grown & (levels == 0), details=details)
