"""What the panel says of an object's bake."""

import time
from typing import Any, NamedTuple

import bpy

from .. import runtime
from ..scene.members import leader_of, members
from ..storage import folders, playing, saving

QUICK_SECONDS = 0.005
"""A look at the scene that takes less is made at every redraw."""
PATIENCE = 10
"""A slower look waits for this many times its own length before the next."""


class Message(NamedTuple):
    kind: str
    text: str
    icon: str = "ERROR"


class _Look(NamedTuple):
    digest: str
    changes: int
    seconds: float
    ended: float


failures: dict[int, str] = {}
"""Why each object's last bake did not finish, by `session_uid`. It is not stored, as a refusal changes nothing."""
_looks: dict[int, _Look] = {}
_changes = 0


def note_change() -> None:
    global _changes
    _changes += 1


def forget() -> None:
    failures.clear()
    _looks.clear()
    if bpy.app.timers.is_registered(runtime.redraw):
        bpy.app.timers.unregister(runtime.redraw)


def current_digests(obj: Any) -> tuple[str, str]:
    """Of the settings, and of the scene."""
    from ..scene import digests

    _looks.pop(obj.session_uid, None)
    return digests.settings_digest(obj), digests.scene_digest(obj)


def why_outdated(obj: Any, *, patient: bool = False) -> str:
    """What has changed since the bake, or nothing. A `patient` answer may lag behind on a large mesh."""
    from ..scene import digests

    obj = leader_of(obj)
    record = obj.mottle.last_bake
    if not record.settings_digest or not playing.is_baked(obj):
        return ""
    if digests.settings_digest(obj) != record.settings_digest:
        return "the settings have changed"
    if any(
        getattr(each.data, "is_editmode", False) for each in members(obj)
    ):  # The mesh is not written back until Edit Mode is left.
        found = _looks[obj.session_uid].digest if obj.session_uid in _looks else record.scene_digest
    else:
        found = _recent_digest(obj) if patient else digests.scene_digest(obj)
    return "" if found == record.scene_digest else "the mesh or its paint has changed"


def messages(obj: Any) -> list[Message]:
    said = [Message("failed", failures[obj.session_uid], "CANCEL")] if obj.session_uid in failures else []
    if not playing.is_baked(obj):
        return said
    record = obj.mottle.last_bake
    if not record.settings_digest:
        said.append(Message("unknown", "Baked by an earlier Mottle, so it may be out of date", "QUESTION"))
    elif reason := why_outdated(obj, patient=True):
        said.append(Message("outdated", f"The bake is out of date: {reason}", "FILE_REFRESH"))
    said += [Message(warning.kind, warning.text) for warning in record.warnings]
    return said + _file_messages(obj)


def _file_messages(obj: Any) -> list[Message]:
    images = [image for image in playing.images_of(obj) if not image.packed_file]
    if not images:
        return []
    folder = folders.file_of(images[0]).parent
    blend = folders.open_blend()
    said = []
    if not all(folders.file_of(image).exists() for image in images):
        said.append(Message("missing", f"Frames are missing from {folder}: bake again, or use Find Missing Files"))
    elif folder.is_relative_to(folders.unsaved_bakes()):
        following = "The frames will follow the .blend when you save it"
        said.append(Message("unsaved", saving.problem or following, "ERROR" if saving.problem else "INFO"))
    elif blend and not obj.mottle.output_dir and not folder.is_relative_to(blend.parent):
        said.append(Message("elsewhere", f"The frames are outside this project, in {folder}", "INFO"))
    if any(image.source == "SEQUENCE" for image in images):
        is_packing = bpy.data.use_autopack or any(image.packed_file for image in bpy.data.images if image.filepath_raw)
        text = "Pack Resources cannot take a sequence: send its folder with the .blend"
        said.append(Message("unpackable", text, "ERROR" if is_packing else "PACKAGE"))
    return said


def _recent_digest(obj: Any) -> str:
    from ..scene import digests

    last = _looks.get(obj.session_uid)
    start = time.monotonic()
    if last and last.seconds > QUICK_SECONDS:
        if last.changes == _changes and obj.mode != "TEXTURE_PAINT":  # Blender gives no word of painted images.
            return last.digest
        if (wait := last.ended + PATIENCE * last.seconds - start) > 0 and not bpy.app.background:
            if not bpy.app.timers.is_registered(runtime.redraw):
                bpy.app.timers.register(runtime.redraw, first_interval=wait)
            return last.digest
        if obj.mode.endswith("PAINT") and last.digest != obj.mottle.last_bake.scene_digest:
            return last.digest  # Looking again would only make the brush stutter.
    digest = digests.scene_digest(obj)
    end = time.monotonic()
    _looks[obj.session_uid] = _Look(digest, _changes, end - start, end)
    return digest
