"""The live preview's ties to Blender: a timer, a draw handler and a change handler, while it runs."""

from typing import TYPE_CHECKING, Any

import bpy

from . import runtime, tasks

if TYPE_CHECKING:
    from .preview_session import Session

TICK_SECONDS = 1 / 60

session: "Session | None" = None
_drawing: Any = None


def shows(obj: Any) -> bool:
    return session is not None and obj is not None and session.uid == obj.session_uid


def start(obj: Any) -> None:
    """One object is previewed at a time. Raises if its settings cannot be read."""
    global session, _drawing
    from .preview_session import Session

    stop()
    runtime.start()
    session = Session(obj)
    bpy.app.handlers.depsgraph_update_post.append(_changed)
    bpy.app.timers.register(tick)
    if not bpy.app.background:
        _drawing = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW")


def stop() -> None:
    global session, _drawing
    if session is None:
        return
    session.close()
    if _changed in bpy.app.handlers.depsgraph_update_post:
        bpy.app.handlers.depsgraph_update_post.remove(_changed)
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
    if _drawing is not None:
        bpy.types.SpaceView3D.draw_handler_remove(_drawing, "WINDOW")
    session = _drawing = None
    runtime.redraw()


def tick() -> float | None:
    obj = runtime.find_object(session.uid) if session else None
    if session is None or obj is None or obj.type != "MESH" or not obj.users_scene:
        stop()
        return None
    tasks.serve()
    if obj.visible_get() and obj.mode != "EDIT" and not bpy.app.is_job_running("RENDER") and session.tick(obj):
        runtime.redraw()
    return TICK_SECONDS


def _changed(*_: object) -> None:
    if session:
        session.stale = True


def _draw() -> None:
    obj = runtime.find_object(session.uid) if session else None
    if session and obj and obj.mode != "EDIT" and obj.visible_get(viewport=bpy.context.space_data):
        session.draw(obj, bpy.context.region_data)
