"""Where compiled kernels are kept."""

from pathlib import Path

from ..base.files import PathLike

folder: Path | None = None
"""Beside the source, if none is set."""


def set_folder(path: PathLike) -> None:
    """Call it before the first step."""
    global folder
    folder = Path(path)
