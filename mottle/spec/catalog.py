"""The looks that ship with Mottle. Reading this list imports nothing heavy."""

import functools
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

FOLDER = Path(__file__).parents[1] / "presets"
DEFAULT = "lava"
NOISE = "noise:"
"""Before a name, this picks a noise texture wherever a look, a mask or an exemplar is asked for."""
CATEGORIES = {
    "families": "Looks that grow as one, for painting from one into another",
    "stone": "Rock, cliffs and paving",
    "minerals": "Marble, crystals and gems",
    "ground": "Earth, sand and pebbles",
    "plants": "Leaves, bark and grass",
    "creatures": "Skin, scales, flesh and coral",
    "metal": "Bare, painted and rusty",
    "elements": "Fire, water and ice",
    "crafted": "Leather, glass and cloth",
}


class Preset(NamedTuple):
    """`command` remakes the rule from the exemplars that `source` credits."""

    name: str
    about: str
    source: str
    command: str
    genomes: tuple[str, ...]
    maps: tuple[str, ...]

    @property
    def path(self) -> Path:
        return FOLDER / f"{self.name}.safetensors"

    def thumbnail(self, genome: int = 0) -> Path:
        return FOLDER / (f"{self.name}.{self.genomes[genome]}.png" if self.genomes else f"{self.name}.png")


@functools.cache
def _listed() -> dict[str, Any]:
    return tomllib.loads((FOLDER / "presets.toml").read_text("utf-8"))


@functools.cache
def presets() -> dict[str, Preset]:
    """Every preset, by name."""
    return {
        name: Preset(
            name,
            entry["about"],
            entry["source"],
            entry["command"],
            tuple(entry.get("genomes", ())),
            tuple(entry.get("maps", ("color",))),
        )
        for name, entry in _listed().items()
    }


def preset_maps(name: str, *, detail: bool) -> tuple[str, ...]:
    """A Preset's `maps` are those that its cells grow. Detail brings its own."""
    grown = presets()[name].maps
    return tuple(_listed()[name].get("detail", grown)) if detail else grown


def preset_motion(name: str, genome: int = 0) -> str:
    """The motion that suits a preset. A bake has it only when asked, so that older scripts keep theirs."""
    motions = _listed()[name]["motion"]
    return str(motions if isinstance(motions, str) else motions[min(genome, len(motions) - 1)])


def preset_patterns(name: str) -> list[str]:
    """What each of its genomes is called as a pattern."""
    return [f"{name}:{genome}" for genome in presets()[name].genomes] or [name]


def preset_category(name: str) -> str:
    return str(_listed()[name]["category"])


def preset_size(name: str) -> float:
    """In metres: the width that its exemplar shows."""
    return float(_listed()[name]["real_size"])


@functools.cache
def noise_thumbnails() -> dict[str, Path]:
    """By `noise:name`."""
    return {NOISE + path.stem: path for path in sorted((FOLDER / "noise").glob("*.png"))}
