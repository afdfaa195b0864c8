"""The live preview's ties to Blender: a timer, a draw handler and a change handler, while it runs."""

import threading
from typing import TYPE_CHECKING, Any

import bpy

from .. import runtime, tasks
from ..scene.members import is_growable, members

if TYPE_CHECKING:
    from .watching import Session

TICK_SECONDS = 1 / 60

session: "Session | None" = None
problem = ""
"""Why a preview that was being prepared could not start."""
_uid: int | None = None
_loading: tasks.Task | None = None
_is_loaded = threading.Event()
_drawing: Any = None


def shows(obj: Any) -> bool:
    return obj is not None and _uid == obj.session_uid


def is_preparing() -> bool:
    return _uid is not None and not problem and (session is None or not (session.picture or session.problem))


def start(obj: Any) -> None:
    """One object is previewed at a time. Raises if its settings cannot be read.

    The first start loads the libraries on another thread, so a problem then shows in the panel instead.
    """
    global _uid, _loading
    stop()
    if runtime.last_backend or _is_loaded.is_set():
        _open(obj)
    else:
        _loading = tasks.Task(_load)
        _loading.start()
    _uid = obj.session_uid
    bpy.app.handlers.depsgraph_update_post.append(_changed)
    bpy.app.timers.register(tick)
    runtime.redraw()


def _load(report: object) -> None:
    """On another thread. Importing these calls nothing of Blender's."""
    from . import watching  # noqa: F401

    _is_loaded.set()


def _open(obj: Any) -> None:
    global session, _drawing
    from .watching import Session

    runtime.start()
    session = Session(obj)
    if not bpy.app.background:
        _drawing = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW")


def stop() -> None:
    global session, problem, _uid, _drawing
    if _uid is None:
        return
    if session:
        session.close()
    if _changed in bpy.app.handlers.depsgraph_update_post:
        bpy.app.handlers.depsgraph_update_post.remove(_changed)
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
    if _drawing is not None:
        bpy.types.SpaceView3D.draw_handler_remove(_drawing, "WINDOW")
    session = _uid = _drawing = None
    problem = ""
    runtime.redraw()


def tick() -> float | None:
    obj = None if _uid is None else runtime.find_object(_uid)
    if obj is None or not is_growable(obj) or not obj.users_scene:
        stop()
        return None
    tasks.serve()
    if obj.visible_get() and not _is_edited(obj) and not bpy.app.is_job_running("RENDER"):
        if session is None:
            _open_when_loaded(obj)
        elif session.tick(obj):
            runtime.redraw()
    return TICK_SECONDS


def _open_when_loaded(obj: Any) -> None:
    global problem
    if problem or (_loading and _loading.is_alive()):
        return
    try:
        _open(obj)
    except Exception as error:
        problem = runtime.explain(error)
        runtime.redraw()


def _is_edited(obj: Any) -> bool:
    return any(each.mode == "EDIT" for each in members(obj))


def _changed(*_: object) -> None:
    global problem
    problem = ""  # The change may have mended it.
    if session:
        session.stale = True


def _draw() -> None:
    obj = runtime.find_object(session.uid) if session else None
    if session and obj and not _is_edited(obj) and obj.visible_get(viewport=bpy.context.space_data):
        session.draw(obj, bpy.context.region_data)
