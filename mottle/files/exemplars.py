"""Exemplars from photos, and from folders of maps as texture sites name them."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nca_core.base.arrays import Floats
from nca_core.base.errors import MottleError, check_number, describe
from nca_core.base.files import PathLike
from nca_core.model.maps import MAPS, is_srgb
from nca_core.noise import Plane
from nca_core.training.exemplar import MIN_SIDE, Exemplar

from ..spec.catalog import NOISE
from .looks import load_noise, names_noise
from .pictures import read_picture, resize

SIDE = 128
"""At scale 1, a larger picture's shorter side shrinks to this many cells."""
MAX_SIDE = 384
"""Beyond this, the middle is cut out."""

_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".exr", ".webp", ".bmp", ".tga")
_OTHER_WORDS = "metallic metalness metal specular spec opacity emission emissive arm orm preview refl mask"
_ROLES: dict[str, str | None] = dict.fromkeys(_OTHER_WORDS.split())
"""For each word that tells what a file is: the map, `gloss`, or None for a file that is of no use."""
_ROLES |= dict.fromkeys(["gloss", "glossiness", "smoothness"], "gloss")
_ROLES |= {word: row.name for row in MAPS.values() for word in row.words.split()}


def load_exemplars(paths: Sequence[PathLike], scale: float = 1.0, names: Sequence[str] | None = None) -> list[Exemplar]:
    """An exemplar from each picture, folder or `noise:name`, all with different names."""
    check_number("scale", scale, 0.1, 16)
    if names is not None and (not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names)):
        raise MottleError(f"names must be a list of words, not {describe(names)}")
    if names and len(names) != len(paths):
        raise MottleError(f"{len(paths)} exemplar(s) take as many names, not {len(names)}")
    names = names or [_name(path) for path in paths]
    names = [f"{name}-{index + 1}" if names.count(name) > 1 else name for index, name in enumerate(names)]
    exemplars = []
    for path, name in zip(paths, names, strict=True):
        load = _from_noise if names_noise(path) else _load
        exemplars.append(load(str(path), name, scale))
    return exemplars


def _name(source: PathLike) -> str:
    """A file that is called just `albedo` is named after its folder."""
    if names_noise(source):
        return str(source).removeprefix(NOISE)
    path = Path(source).absolute()
    if path.is_dir():
        return path.name
    return path.parent.name if path.stem.lower() in _ROLES else path.stem


def _words(path: Path) -> list[str]:
    return re.findall(r"[a-z]+", path.stem.lower())


def find_maps(folder: Path) -> dict[str, Path]:
    """The file for each map. The last telling word of a name counts, so `rough_wall_diff_1k` is colour."""
    found: dict[str, list[Path]] = {}
    for path in sorted(folder.iterdir()):
        roles = [_ROLES[word] for word in _words(path) if word in _ROLES]
        if path.suffix.lower() in _SUFFIXES and not path.name.startswith(".") and roles and (role := roles[-1]):
            found.setdefault(role, []).append(path)
    if "color" not in found:
        raise MottleError(f"the folder {folder} has no colour map: a picture with albedo, color or diffuse in its name")
    materials = {
        tuple(word for word in _words(path) if word not in _ROLES and len(word) > 3) for path in found["color"]
    }
    if len(materials) > 1:
        names = ", ".join(path.name for path in found["color"])
        raise MottleError(f"the folder {folder} has several colour maps ({names}); keep one material in a folder")
    return {
        role: min(paths, key=lambda path: (_is_directx(path), "bump" in _words(path))) for role, paths in found.items()
    }


def _is_directx(path: Path) -> bool:
    return not {"dx", "directx", "normaldx"}.isdisjoint(_words(path))


def _from_noise(noise: str, name: str, scale: float) -> Exemplar:
    side = 2 * SIDE
    drawn = min(max(round(side / scale), MIN_SIDE), 2048)
    colors = load_noise(noise).colors(Plane(drawn)).reshape(drawn, drawn, 3)
    return Exemplar(name, {"color": resize(colors, side, side)})


def _load(path: str, name: str, scale: float) -> Exemplar:
    files = find_maps(Path(path)) if Path(path).is_dir() else {"color": Path(path)}
    maps = {}
    size = None
    for role in sorted(files, key=lambda role: role != "color"):
        pixels = read_picture(files[role], color=is_srgb(role), at_least=round(2 * SIDE * max(scale, 1)))
        factor = scale * min(1, SIDE / min(pixels.shape[:2]))
        size = size or (round(pixels.shape[0] * factor), round(pixels.shape[1] * factor))
        if min(size) < MIN_SIDE:
            raise MottleError(
                f"{files[role]} is {size[1]}x{size[0]} at this scale; {MIN_SIDE} pixels a side are needed"
            )
        top, left = (max(side - MAX_SIDE, 0) // 2 for side in size)
        opaque = _opaque(pixels, files[role]) if role == "color" else pixels[..., :3]
        fitted = resize(opaque, *size)[top : top + MAX_SIDE, left : left + MAX_SIDE]
        maps[role] = fitted[..., : MAPS["roughness" if role == "gloss" else role].channels]
    if "gloss" in maps:
        maps.setdefault("roughness", 1 - maps.pop("gloss"))
    if "normal" in maps and _green_points_down(maps, files["normal"]):
        maps["normal"] = np.dstack([maps["normal"][..., 0], 1 - maps["normal"][..., 1]])
    return Exemplar(name, maps)


def _opaque(pixels: Floats, path: Path) -> Floats:
    """Transparent parts take the mean colour of the rest, whatever hides beneath them."""
    color = pixels[..., :3]
    alpha = pixels[..., 3:]
    if not alpha.any():
        raise MottleError(f"{path} is wholly transparent")
    mean = (color * alpha).sum((0, 1), dtype=np.float64) / alpha.sum(dtype=np.float64)
    return color if alpha.min() == 1 else (color * alpha + mean * (1 - alpha)).clip(0, 1)


def _green_points_down(maps: dict[str, Floats], path: Path) -> bool:
    """Whether a normal map is DirectX's: by its slopes against the height map if they tell, else by its name."""
    if "height" in maps:
        rising_downwards = np.gradient(maps["height"][..., 0], axis=0)
        green = maps["normal"][..., 1] - 0.5
        agreement = (rising_downwards * green).sum() / (np.linalg.norm(rising_downwards) * np.linalg.norm(green) + 1e-9)
        if abs(agreement) > 0.3:
            return bool(agreement < 0)
    return _is_directx(path)
