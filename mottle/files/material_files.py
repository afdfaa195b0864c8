"""Which picture of a downloaded material is which map, in a folder or a zip, by the words in their names."""

import io
import os
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from nca_core.base.arrays import Floats
from nca_core.base.errors import MottleError, first_line
from nca_core.model.maps import MAPS

from .pictures import decode_picture, read_picture

DEEPEST = 3
"""How many folders down a material's pictures are looked for."""
MOST_PICTURES = 64
"""A folder of more is an album, and is not searched for a colour map that has no telling word."""
MAX_ZIPPED_BYTES = 2**31

_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".exr", ".webp", ".bmp", ".tga")
_UNUSED_WORDS = "specular spec opacity alpha preview thumb thumbnail refl mask"
_ROLES: dict[str, tuple[str, ...]] = dict.fromkeys(_UNUSED_WORDS.split(), ())
"""For each word that tells what a file is: its map, `gloss`, nothing of use, or what each of its channels holds."""
_ROLES |= dict.fromkeys(["gloss", "glossiness", "smoothness"], ("gloss",))
_ROLES |= {word: (row.name,) for row in MAPS.values() for word in row.words.split()}
_ROLES |= dict.fromkeys(["arm", "orm", "occlusionroughnessmetallic"], ("occlusion", "roughness", "metallic"))
_ROLES |= dict.fromkeys(["rma", "rmao", "rmo"], ("roughness", "metallic", "occlusion"))
_ROLES |= dict.fromkeys(["mra", "mrao", "mro"], ("metallic", "roughness", "occlusion"))
_ROLES["maskmap"] = ("metallic", "occlusion", "", "gloss")
_PAIRS: dict[tuple[str, ...], tuple[str, ...]] = {
    ("metallic", "roughness"): ("", "roughness", "metallic"),
    ("metallic", "gloss"): ("metallic", "", "", "gloss"),
}
"""Two maps in one name, as glTF and Unity pack them."""
_ROLES |= dict(zip(("metallicroughness", "metallicsmoothness"), _PAIRS.values(), strict=True))
_LETTERS = {"d": "color", "bc": "color", "n": "normal", "r": "roughness", "h": "height", "m": "metallic"}
"""As game engines end a name. They count only where no word tells."""
_ZIP_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


class MapFile(NamedTuple):
    """member: its name, if `path` is a zip.  channel: which one, if the picture packs several maps."""

    path: Path
    member: str | None = None
    channel: int | None = None

    def __str__(self) -> str:
        return f"{self.member} in {self.path}" if self.member else str(self.path)

    @property
    def place(self) -> PurePosixPath:
        return PurePosixPath((self.member or self.path.as_posix()).replace("\\", "/"))

    @property
    def words(self) -> list[str]:
        """In lower case. `StoneNormal` is two, and `BaseColor` one."""
        runs = re.findall(r"[A-Za-z]+", self.place.stem)
        split = ([run] if run.lower() in _ROLES else re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", run) for run in runs)
        return [word.lower() for words in split for word in words]

    @property
    def is_directx(self) -> bool:
        return not {"dx", "directx", "normaldx"}.isdisjoint(
            [*self.words, *re.findall("[a-z]+", self.place.stem.lower())]
        )

    def read(self, *, color: bool = True, at_least: int | None = None) -> Floats:
        """As `read_picture`, but a packed map has its one channel."""
        if self.member is None:
            pixels = read_picture(self.path, color=color, at_least=at_least)
        else:
            pixels = decode_picture(io.BytesIO(self._unzipped(self.member)), str(self), color=color, at_least=at_least)
        return pixels if self.channel is None else pixels[..., self.channel, None]

    def _unzipped(self, member: str) -> bytes:
        try:
            with zipfile.ZipFile(self.path) as archive:
                if archive.getinfo(member).file_size > MAX_ZIPPED_BYTES:
                    raise MottleError(f"{self} is too large: the limit is {MAX_ZIPPED_BYTES:,} bytes")
                return archive.read(member)
        except MottleError:
            raise
        except _ZIP_ERRORS as error:
            raise MottleError(f"cannot unpack {self}: {first_line(error)}") from error


def is_material(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".zip"


def material_name(path: Path) -> str:
    """A file that is called just `albedo` is named after its folder, and a folder `textures` after its own."""
    path = path.absolute()
    if path.is_dir():
        return path.parent.name if path.name.lower() in ("textures", "maps") else path.name
    return path.parent.name if path.stem.lower() in _ROLES else path.stem


def find_maps(material: Path) -> dict[str, MapFile]:
    """The file for each map. The last telling word of a name counts, so `rough_wall_diff_1k` is colour."""
    folders: dict[PurePosixPath, list[MapFile]] = {}
    for file in _pictures(material):
        folders.setdefault(file.place.parent, []).append(file)
    color, own_words = _color_map(material, list(folders.values()))
    found: dict[str, list[MapFile]] = {}
    for file in (each for each in folders[color.place.parent] if each != color):
        roles = _ROLES.get(file.place.stem.lower()) or _roles(_without(file.words, own_words))
        for channel, role in enumerate(roles):
            found.setdefault(role, []).append(file._replace(channel=channel if len(roles) > 1 else None))
    maps = {role: min(files, key=_drawbacks) for role, files in found.items() if role}
    return maps | {"color": color}


def _drawbacks(file: MapFile) -> tuple[bool, ...]:
    return file.channel is not None, file.is_directx, "bump" in file.words


def _color_map(material: Path, folders: Sequence[list[MapFile]]) -> tuple[MapFile, list[str]]:
    """With the words of the material's own name, which tell nothing: `Rough_Stone.png` is no roughness."""
    colors = [file for files in folders for file in files if _roles(file.words) == ("color",)]
    is_bare = not colors
    few = (files for files in folders if len(files) <= MOST_PICTURES)
    colors = colors or [file for files in few for file in files if _has_bare_name(file, files)]
    if not colors:
        raise MottleError(f"{material} has no colour map: a picture with albedo, color or diffuse in its name")
    depth = min(len(file.place.parts) for file in colors)
    colors = [file for file in colors if len(file.place.parts) == depth]
    if len({_identity(file) for file in colors}) > 1:
        names = ", ".join("/".join(file.place.parts[-2:]) for file in colors[:6])
        raise MottleError(f"{material} has several colour maps ({names}); keep one material in a folder")
    words = colors[0].words
    return colors[0], words if is_bare else [word for word in words if _ROLES.get(word) != ("color",)]


def _identity(file: MapFile) -> tuple[str, ...]:
    """The same for one material in several sizes or formats."""
    for words in (file.words, re.findall("[a-z]+", file.place.parent.name.lower())):
        if telling := tuple(word for word in words if word not in _ROLES and len(word) > 3):
            return telling
    return ()


def _has_bare_name(file: MapFile, files: Sequence[MapFile]) -> bool:
    """Whether another picture has its name and a map's word, or it is the only one that names no map."""
    longer = (each.words for each in files if Counter(each.words) > Counter(file.words))
    if file.words and any(_roles(_without(words, file.words)) for words in longer):
        return True
    return [each for each in files if not any(word in _ROLES for word in each.words)] == [file]


def _without(words: list[str], own_words: list[str]) -> list[str]:
    rest = list(words)
    for word in (each for each in own_words if each in rest):
        rest.remove(word)
    return rest


def _roles(words: list[str]) -> tuple[str, ...]:
    told = [_ROLES[word] for word in words if word in _ROLES]
    if not told:
        return (_LETTERS[words[-1]],) if words and words[-1] in _LETTERS else ()
    named = tuple(role for roles in told for role in roles)
    if sorted(named[-3:]) == sorted(_ROLES["orm"]):
        return named[-3:]
    return _PAIRS.get(named, told[-1])


def _pictures(material: Path) -> list[MapFile]:
    if material.is_dir():
        found = [MapFile(path) for path in _walk(material, DEEPEST)]
    else:
        try:
            with zipfile.ZipFile(material) as archive:
                found = [MapFile(material, name) for name in sorted(archive.namelist())]
        except _ZIP_ERRORS as error:
            raise MottleError(f"cannot read the zip {material}: {first_line(error)}") from error
    return [file for file in found if file.place.suffix.lower() in _SUFFIXES and not file.place.name.startswith(".")]


def _walk(folder: Path, depth: int) -> Iterator[Path]:
    """A folder that cannot be read has nothing."""
    _, folders, files = next(os.walk(folder), ("", [], []))
    yield from (folder / name for name in sorted(files))
    for name in sorted(folders) if depth else ():
        if not name.startswith("."):
            yield from _walk(folder / name, depth - 1)
