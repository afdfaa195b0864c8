"""Where an object's frames go, and how the .blend refers to them."""

import hashlib
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import bpy

from . import runtime

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def file_name(name: str, rivals: Collection[str] = ()) -> str:
    """A name that every system takes, and that differs from its rivals' even where case does not count."""
    plain = re.sub(r'[<>:"/\\|?*#\x00-\x1f]|^\.|[. ]$', "_", name)
    clashes = any(rival != name and rival.casefold() == name.casefold() for rival in rivals)
    if plain == name and not clashes and not _RESERVED.fullmatch(name):
        return name
    return f"{plain.replace('.', '_')}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def is_homeless(obj: Any) -> bool:
    """Whether the frames belong beside a .blend that is not saved yet."""
    chosen = obj.mottle.output_dir
    return not bpy.data.filepath and not os.path.isabs(os.path.expanduser(chosen.removeprefix("//")))


def _chosen(obj: Any) -> Path:
    chosen = os.path.expanduser(obj.mottle.output_dir)
    if chosen.startswith("//"):  # It may have been typed on another system.
        chosen = chosen[2:].replace("\\", "/")
    return Path(os.path.normpath(Path(bpy.data.filepath).parent / chosen))


def output_folder(obj: Any, taken: Collection[Path] = ()) -> Path:
    """A chosen folder that another object's bake is in, or that is `taken`, gets a subfolder for this one."""
    name = file_name(obj.name, bpy.data.objects.keys())
    if is_homeless(obj):
        return runtime.user_folder("bakes") / runtime.session / name
    if not obj.mottle.output_dir:
        blend = Path(bpy.data.filepath)
        return blend.parent / "mottle" / blend.stem / name
    owners = (
        each
        for each in bpy.data.objects
        if each != obj and each.mottle.baked_as == each.name and each.mottle.output_dir
    )
    return _chosen(obj) / name if _chosen(obj) in (*taken, *map(_chosen, owners)) else _chosen(obj)


def is_own_folder(obj: Any, folder: Path) -> bool:
    return bool(obj.mottle.output_dir) and folder == _chosen(obj)


def stored_path(path: Path) -> str:
    """Relative to the .blend where that is possible, so that the project can move."""
    try:
        return str(bpy.path.relpath(str(path))) if bpy.data.filepath else str(path)
    except ValueError:  # On another drive.
        return str(path)
