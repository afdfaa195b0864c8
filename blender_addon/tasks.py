"""Work on another thread, so that the interface stays alive. That work never touches bpy."""

import contextlib
import queue
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Result = TypeVar("Result")

_requests: "queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]]" = queue.SimpleQueue()
_tasks: "weakref.WeakSet[Task]" = weakref.WeakSet()


class Cancelled(BaseException):
    """Raised inside a task, at its next report."""


class Task(threading.Thread):
    """Runs `work(report)`. Once it is no longer alive, it has a `result` or an `error`, unless it was cancelled."""

    def __init__(self, work: Callable[[Callable[[Any], None]], Any]) -> None:
        super().__init__(name="mottle-task", daemon=True)
        self._work = work
        self.cancelled = False
        self.result: Any = None
        self.error: Exception | None = None
        self.progress: Any = None
        self.notes: list[str] = []
        _tasks.add(self)

    def run(self) -> None:
        try:
            self.result = self._work(self._report)
        except Cancelled:
            pass
        except Exception as error:  # The main thread reports it.
            self.error = error

    def _report(self, progress: Any) -> None:
        if self.cancelled:
            raise Cancelled
        if progress and progress.note:
            self.notes.append(progress.note)
        if progress and progress.stage:
            self.progress = progress


def cancel_all() -> None:
    for task in list(_tasks):
        task.cancelled = True


def on_main_thread(call: Callable[[], Result]) -> Result:
    """Have the main thread make a call, the next time that it serves. The graphics card answers no other."""
    task = threading.current_thread()
    if task is threading.main_thread():
        return call()
    answer: Future[Result] = Future()
    _requests.put((call, answer))
    while not (getattr(task, "cancelled", False) and answer.cancel()):
        with contextlib.suppress(TimeoutError):
            return answer.result(0.1)
    raise Cancelled


def drop_on_main_thread(held: dict[str, Any]) -> None:
    """Empty a dict of things that only the main thread may free."""
    if threading.current_thread() is not threading.main_thread():
        _requests.put((held.clear, Future()))


def serve(seconds: float = 0.01) -> None:
    """On the main thread: make the calls that wait, and those that follow close behind, for a moment at most."""
    end = time.monotonic() + seconds
    patience = 0.0
    with contextlib.suppress(queue.Empty):
        while time.monotonic() < end:
            call, answer = _requests.get(timeout=patience)
            patience = 0.003
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(call())
                except Exception as error:
                    answer.set_exception(error)
