"""How good the presets are: `python -m benchmarks.looks [PRESET...] --folders FOLDER...`. It needs VGG's weights.

The folders are those that the presets' commands were run in.
"""

import argparse
import contextlib
import itertools
import shlex
from pathlib import Path

import numpy as np

import mottle
from mottle.files.exemplars import load_exemplars
from mottle.files.pictures import contact_sheet, save_png
from mottle.jobs.learning.evaluation import SIDE, STEPS, picture_of, scattered_picture, wounded
from mottle.jobs.learning.sources import reading_of
from mottle.spec.catalog import Preset
from nca_core import Automaton, Graph, Rule
from nca_core.base.arrays import Floats
from nca_core.training.exemplar import Exemplar
from nca_core.training.losses.metrics import Metrics
from nca_core.training.losses.vgg import Vgg, find_weights

LONG_SIDE = 64


def ageing(rule: Rule, genome: int, exemplar: Floats, steps: int, metrics: Metrics) -> tuple[float, Floats]:
    """How much farther a small grid is from the exemplar after `steps` than four are at step 500, and its picture.

    One small picture is too few pixels to judge by, so each side of the comparison is a mosaic of four.
    """

    def mosaic(tiles: list[Floats]) -> float:
        return metrics.distance(np.hstack(tiles), exemplar)

    runs = [Automaton(rule, Graph.square(LONG_SIDE), genome=genome, seed=seed) for seed in range(4)]
    for run in runs:
        run.step(STEPS)
    young = [picture_of(run) for run in runs]
    old = []
    for stop in np.linspace(0.85, 1, 4) * steps:
        runs[0].step(int(stop) - runs[0].steps)
        old.append(picture_of(runs[0]))
    return mosaic(old) - mosaic(young), np.tile(old[-1], (2, 2, 1))


def genome_row(rule: Rule, genome: int, exemplar: Floats, steps: int, metrics: Metrics) -> tuple[str, list[Floats]]:
    automaton = Automaton(rule, Graph.square(SIDE), genome=genome)
    automaton.step(STEPS)
    pictures = [picture_of(automaton), scattered_picture(rule, genome)]
    for hurt in (wounded(automaton, radius) for radius in (25, 55)):
        hurt.step(STEPS)
        pictures.append(picture_of(hurt))
    grown, *others = (metrics.distance(each, exemplar) for each in pictures)
    drift, aged = ageing(rule, genome, exemplar, steps, metrics)
    figures = " | ".join(f"{each:+z.2f}" for each in (drift, *(other - grown for other in others)))
    return f"{grown:.2f} | {figures}", [exemplar, pictures[0], aged, *pictures[1:]]


def border(rule: Rule, pair: tuple[int, int], steps: int = 10_000) -> tuple[float, Floats]:
    """How far, in cells, a pinned border looks to be from where it was painted; and its picture.

    A linear classifier of the visible colours, and of their local contrast, is fitted far from the two borders.
    The border is where half of a column's cells are taken for each side, over the run's last fifth.
    """
    left = np.arange(48 * 64) % 64 < 32
    automaton = Automaton(rule, Graph.square(48, 64), genome=np.eye(len(rule.genomes))[np.where(left, *pair)])
    samples = []
    for stop in np.linspace(0.8, 1, 20) * steps:
        automaton.step(int(stop) - automaton.steps)
        color, slopes = np.hsplit(automaton.graph.perceive(automaton.maps()["color"]), [3])
        products = (color[:, :, None] * color[:, None]).reshape(-1, 9)
        samples.append(np.column_stack([color, products, np.abs(slopes), np.ones(len(left))]))
    features = np.array(samples)
    far = np.abs(np.arange(48 * 64) % 32 - 15.5) < 10
    weights = np.linalg.lstsq(features[:, far].reshape(-1, 22), np.tile(2 * left[far] - 1.0, 20), rcond=None)[0]
    shares = (features @ weights > 0).reshape(-1, 64).mean(0)
    shares = (shares - shares[38:58].mean()) / (shares[6:26].mean() - shares[38:58].mean())
    offsets = [np.clip(np.roll(shares, shift)[26:38], 0, 1).sum() - 6 for shift in (0, 32)]
    return float(np.abs(offsets).max()), np.tile(automaton.maps()["color"].reshape(48, 64, 3), (3, 2, 1))


def exemplars_of(preset: Preset, folders: list[Path]) -> list[Exemplar]:
    words = shlex.split(preset.command)[2:]
    paths = list(itertools.takewhile(lambda word: not word.startswith("--"), words))
    reading = reading_of(
        mottle.load_rule(preset.name), float(words[words.index("--scale") + 1]) if "--scale" in words else None
    )
    with contextlib.chdir(next((each for each in folders if (each / paths[0]).exists()), folders[0])):
        return load_exemplars(paths, reading.scale, evens=reading.evens)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folders", type=Path, nargs="+", required=True)
    parser.add_argument("presets", nargs="*", default=list(mottle.presets()))
    parser.add_argument("--steps", type=int, default=100_000, help="of the long run")
    parser.add_argument("--pictures", type=Path, help="a folder for a contact sheet of each")
    options = parser.parse_args()
    metrics = Metrics(Vgg(find_weights()))
    print("| look | step 500 | long run | scattered | wound 25 | wound 55 |\n" + "| --- " * 6 + "|")
    for name in options.presets:
        rule = mottle.load_rule(name)
        sheet = []
        exemplars = exemplars_of(mottle.presets()[name], options.folders)
        for genome, exemplar in enumerate(exemplars):
            figures, pictures = genome_row(rule, genome, exemplar.maps["color"], options.steps, metrics)
            print(f"| {': '.join([name, *rule.genomes[genome : genome + 1]])} | {figures} |", flush=True)
            sheet.append(pictures)
        if borders := [border(rule, pair) for pair in itertools.combinations(range(len(rule.genomes)), 2)]:
            print(f"{name}: borders are off by {', '.join(f'{each:.1f}' for each, _ in borders)} cells", flush=True)
            sheet.append([picture for _, picture in borders])
        if options.pictures:
            save_png(options.pictures / f"{name}.png", contact_sheet(sheet, SIDE))


if __name__ == "__main__":
    main()
