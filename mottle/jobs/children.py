"""Running a module in another Python process, which ends when this one does."""

import os
import sys
import threading


def python_command(module: str) -> list[str]:
    return [sys.executable, "-P", "-m", module]


def child_environment() -> dict[str, str]:
    """The child finds what this process finds, wherever that came from."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "PYTHONUTF8": "1"}


def end_with_parent() -> None:
    """In a child whose standard input the parent holds open. If that is killed, its work must not run on."""

    def wait() -> None:
        while os.read(0, 1):
            pass
        os._exit(1)

    if os.name != "nt":  # There, a thread that waits on standard input stalls the loading of DLLs.
        threading.Thread(target=wait, daemon=True).start()
