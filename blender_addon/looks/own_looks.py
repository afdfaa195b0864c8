"""The user's own looks, which are kept beside Blender's settings and offered in every .blend."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy

from .. import runtime
from . import gallery, stored_rules
from .stored_rules import MARK

if TYPE_CHECKING:
    from nca_core import Rule


def add(rule: "Rule", name: str) -> tuple[str, Any]:
    """Put a rule in the gallery under a free name, and in the .blend. Returns that name, and its Text."""
    home = runtime.user_folder("rules")
    names = (name + f" {number}" * (number > 1) for number in range(1, 10**6))
    free = next(each for each in names if not (home / f"{each}.safetensors").exists())
    return free, _keep(rule, home / f"{free}.safetensors")


def replace(look: Any, rule: "Rule") -> None:
    """Give a look another rule, in the gallery too. Other looks that have the old one keep it."""
    old = look.stored
    files = [Path(entry.rule) for entry in gallery.trained() if entry.digest == old[MARK]["digest"]]
    text = _keep(rule, files[0]) if files else stored_rules.store(rule)
    if text == old:
        return
    look.rule = text.name
    if not old.library and not any(bpy.data.user_map(subset=[old])[old]):
        name = old.name
        bpy.data.texts.remove(old)
        text.name = name
        look.rule = text.name


def _keep(rule: "Rule", path: Path) -> Any:
    from nca_core import save_rule

    named = dataclasses.replace(rule, name=path.stem)
    save_rule(named, path)
    text = stored_rules.store(named)
    path.with_suffix(".txt").write_text("\n".join([text[MARK]["digest"], *rule.genomes]), "utf-8")
    gallery.trained.cache_clear()
    return text
