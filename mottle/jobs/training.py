"""Training from files: the rule, a picture of its progress and its checkpoint on disk."""

import contextlib
import dataclasses
import importlib.util
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from mesh_ops.torus import Torus
from nca_core import Graph, MottleError, Rule, read_rule, save_rule
from nca_core.base.errors import check_choice, is_keyed
from nca_core.base.files import FileInUseError, PathLike, check_path, prepare_file, read_bytes, write_atomically
from nca_core.base.options import field_names
from nca_core.model.finish import Finish
from nca_core.model.rule import bare
from nca_core.training.exemplar import Exemplar
from nca_core.training.recipe import ON_A_CARD, Recipe

from ..files.exemplars import as_paths, load_exemplars
from ..files.looks import load_rule
from ..files.pictures import contact_sheet, save_png
from ..motion.drift import drift_text
from ..spec.fingerprint import fingerprint
from ..spec.keywords import TrainOptions
from ..spec.progress import Caution, Progress, Report, ignore
from ..spec.settings import MOTIONS
from .detailing import check_rule_name, make_finishes, picture_note

if TYPE_CHECKING:
    from nca_core.training.run import Run

PICTURE_SECONDS = 3
CHECKPOINT_SECONDS = 10


class CheckpointError(MottleError):
    """A checkpoint cannot be resumed, so the training has to start over."""


def require_torch(work: str) -> None:
    if importlib.util.find_spec("torch") is None:
        raise MottleError(f"{work} needs torch: install Mottle with its `train` extra")


def train(
    exemplars: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    recipe: str | None = None,
    scale: float = 1.0,
    names: Sequence[str] | None = None,
    start_from: Rule | PathLike | None = None,
    vgg_weights: PathLike | None = None,
    download: bool = True,
    device: str = "auto",
    restart: bool = False,
    keep_checkpoint: bool = False,
    detail: bool = True,
    relief: bool = True,
    glow: float | None = None,
    metallic: float | None = None,
    motion: str | None = None,
    progress: Report = ignore,
    **options: Unpack[TrainOptions],
) -> Rule:
    """Train a rule on pictures, or materials in folders or zips, and save it to `out`. Several give a genome each.

    `options` change the named `recipe`: `minutes`, `micro`, `loss` and the rest of `mottle train --help`.
    `names` are for the genomes, in place of their files' names.
    `detail` keeps exemplars that are larger than their cells in the file. `mottle.detail` explains the rest.
    `motion` is what bakes of the rule do unless they are told.
    `out` always holds the best rule so far. After a kill or KeyboardInterrupt, the same call resumes.
    """
    check_rule_name(out)
    if vgg_weights is not None:
        check_path("vgg_weights", vgg_weights)
    for name, value in (
        ("download", download),
        ("restart", restart),
        ("keep_checkpoint", keep_checkpoint),
        ("detail", detail),
    ):
        if is_keyed(value):
            raise MottleError(f"{name} cannot change from frame to frame")
    if motion is not None:
        check_choice("motion", motion, MOTIONS)
    settings = Recipe.named(recipe, **options)
    out = Path(out)
    loaded = load_exemplars(as_paths(exemplars), scale, names)
    start = None if start_from is None else bare(load_rule(start_from))
    finishes = make_finishes(as_paths(exemplars), scale, relief=relief, glow=glow, metallic=metallic, detail=detail)
    prepare_file(out)
    require_torch("training")
    checkpoint = _checkpoint_of(out)
    saved = read_bytes(checkpoint, "checkpoint", 2**36) if checkpoint.exists() and not restart else None
    run = _assemble(_sizes(recipe, options), loaded, start, vgg_weights, download, device, saved, progress)
    asked = {"detail": detail, "relief": relief, "glow": glow, "metallic": metallic, "motion": motion}
    files = _Files(
        out, run, loaded, finishes, _info(loaded, scale, motion), _trained_digest(settings, loaded, start, asked)
    )
    if any(finish.detail for finish in finishes):
        progress(picture_note(out, "; --no-detail leaves it out"))
    if saved is not None:
        try:
            run.restore(saved, str(checkpoint))
        except MottleError as error:
            raise CheckpointError(error) from error
        progress(Progress("training", note=f"resuming from iteration {run.trainer.iteration:,}"))
    try:
        _advance(run, files, progress)
    except KeyboardInterrupt:
        if run.trainer.iteration:
            files.save_checkpoint()
            run.judge()
            files.save_best(finished=False)
            progress(Progress("training", note=f"the best rule so far is in {out}; run again to resume"))
        raise
    try:
        rule = files.save_best(finished=True)
    except FileInUseError as error:
        files.save_checkpoint()
        raise MottleError(f"{error}. The training is kept: run it again to write the file") from error
    with files.unless_in_use(progress):
        files.save_progress_picture()
    if keep_checkpoint:
        files.save_checkpoint()
    else:
        with contextlib.suppress(PermissionError):
            checkpoint.unlink(missing_ok=True)
    return rule


def is_trained(exemplars: PathLike | Sequence[PathLike], out: PathLike, **options: Any) -> bool:
    """Whether `out` holds what `train` would finish with these arguments."""
    recipe = Recipe.named(
        options.get("recipe"), **{name: options[name] for name in field_names(Recipe) if name in options}
    )
    start = bare(load_rule(options["start_from"])) if options.get("start_from") else None
    loaded = load_exemplars(as_paths(exemplars), options.get("scale", 1.0), options.get("names"))
    wanted = _trained_digest(recipe, loaded, start, options)
    return Path(out).is_file() and read_rule(out).info.get("trained") == wanted


def _checkpoint_of(out: Path) -> Path:
    return out.with_suffix(".checkpoint")


def _info(exemplars: list[Exemplar], scale: float, motion: str | None) -> dict[str, str]:
    info = {"exemplars": ", ".join(exemplar.name for exemplar in exemplars)}
    if scale != 1:
        info["scale"] = str(scale)
    if motion:
        info["motion"] = motion
    return info


def _trained_digest(recipe: Recipe, exemplars: list[Exemplar], start: Rule | None, options: dict[str, Any]) -> str:
    usual = {"detail": True, "relief": True, "glow": None, "metallic": None, "motion": None}
    unusual = [(name, options[name]) for name, value in usual.items() if options.get(name, value) != value]
    return fingerprint(recipe, exemplars, start, *unusual)


def _sizes(name: str | None, options: Any) -> tuple[Recipe, Recipe]:
    """The recipe for the CPU, and for a card. Only the default one differs, and only if its size is left open."""
    for_cpu = Recipe.named(name, **options)
    is_open = name in (None, "default") and not options.get("micro") and not {"size", "max_steps"} & options.keys()
    is_open = is_open and (for_cpu.batch or 0) <= ON_A_CARD["batch"]
    return for_cpu, Recipe.named(name, **ON_A_CARD | options) if is_open else for_cpu


def _assemble(
    recipes: tuple[Recipe, Recipe],
    exemplars: list[Exemplar],
    start: Rule | None,
    weights: PathLike | None,
    download: bool,
    device_name: str,
    checkpoint: bytes | None,
    progress: Report,
) -> "Run":
    """A run that has a checkpoint keeps the size that it began with, on whichever device."""
    from nca_core.training.assemble import loss_for, model_for
    from nca_core.training.devices import choose_device, memory_errors_named
    from nca_core.training.run import Run, identity_of
    from nca_core.training.trainer import Canvas, Trainer

    choice = choose_device(device_name)
    device = choice.device
    recipe = recipes[device.type != "cpu"]
    model = model_for(recipe, exemplars)
    if start is not None:
        model.start_from(start)

    def tell(note: str) -> None:
        progress(Progress("training", note=Caution(note, "other-loss")))

    with memory_errors_named(device):
        loss = loss_for(recipe, exemplars, device, weights, download, tell)

    def identity(each: Recipe) -> str:
        any_length = dataclasses.replace(each, minutes=None, iterations=None)  # So that a run can be extended.
        return fingerprint(any_length, exemplars, start, loss.fingerprint_tag)

    begun = identity_of(checkpoint) if checkpoint else None
    recipe = next((each for each in recipes if identity(each) == begun), recipe)
    canvases = [Canvas(Graph.square(recipe.size))] * 4
    for torus in (Torus.scattered(recipe.size, seed) for seed in range(2 * recipe.scattered)):
        canvases.append(Canvas(torus.graph, torus.resampler(recipe.size, recipe.size).table()))
    progress(Progress("training", note=f"training on {choice}"))
    return Run(Trainer(model, loss, recipe, device, canvases, choice.way), identity(recipe))


def _advance(run: "Run", files: "_Files", progress: Report) -> None:
    """To the end of the run."""
    pool = run.trainer.pool
    batch = pool.batch
    run.trainer.fit_batch()
    while run.fraction < 1:
        with files.unless_in_use(progress):
            if run.advance():
                files.save_best(finished=False)
        files.save_when_due(progress)
        if pool.batch < batch:
            batch = pool.batch
            note = f"memory is short, so each iteration now learns from {batch} grid(s)"
            progress(Progress("training", note=Caution(note, "smaller-batch")))
        progress(Progress("training", run.fraction, 1))


class _Files:
    def __init__(
        self,
        out: Path,
        run: "Run",
        exemplars: list[Exemplar],
        finishes: tuple[Finish, ...],
        info: dict[str, str],
        trained: str,
    ) -> None:
        self._finishes = finishes
        self._info = info
        self._out = out
        self._run = run
        self._exemplars = exemplars
        self._trained = trained
        self._has_warned = False
        self._due = {self.save_progress_picture: 0.0, self.save_checkpoint: 0.0}

    @contextlib.contextmanager
    def unless_in_use(self, progress: Report) -> Iterator[None]:
        """A file that a viewer locks is no reason to stop training."""
        try:
            yield
        except FileInUseError as error:
            if not self._has_warned:
                progress(Progress("training", note=Caution(f"{error}. Training goes on", "file-in-use")))
            self._has_warned = True

    def save_when_due(self, progress: Report) -> None:
        for save, pause in ((self.save_progress_picture, PICTURE_SECONDS), (self.save_checkpoint, CHECKPOINT_SECONDS)):
            if (start := time.monotonic()) >= self._due[save]:
                with self.unless_in_use(progress):
                    save()
                self._due[save] = start + max(pause, 50 * (time.monotonic() - start))

    def save_best(self, *, finished: bool) -> Rule:
        if self._run.best is None:
            raise MottleError("training diverged: no rule stayed finite over a long run; try a lower learning rate")
        info = self._info | ({"trained": self._trained, "drift": drift_text(self._run.best)} if finished else {})
        rule = dataclasses.replace(self._run.best, name=self._out.stem, info=info, finishes=self._finishes)
        save_rule(rule, self._out)
        return rule

    def save_checkpoint(self) -> None:
        write_atomically(_checkpoint_of(self._out), self._run.to_bytes())

    def save_progress_picture(self) -> None:
        """A row for each exemplar: its colour, then the maps of the best grid that is growing it."""
        trainer = self._run.trainer
        rows = []
        rule = trainer.model.rule()
        side = trainer.recipe.size
        for genome in range(max(len(self._exemplars), 1)):
            pure = [grid for grid in trainer.pool.grids.values() if (grid.labels == genome).all()]
            grown = rule.decode(min(pure, key=lambda grid: grid.loss).state.reshape(side, side, -1)) if pure else {}
            repeats = (-(-96 // side),) * 2 + (1,)
            wanted = [exemplar.maps["color"] for exemplar in self._exemplars[genome : genome + 1]]
            rows.append(wanted + [np.tile(values, repeats) for values in grown.values()])
        save_png(self._out.with_suffix(".preview.png"), contact_sheet(rows, 96))
