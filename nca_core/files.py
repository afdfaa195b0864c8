"""Reading and writing whole files, with failures as MottleError and nothing left half-written."""

import contextlib
import os
import tempfile
import uuid
from pathlib import Path

from .errors import MottleError, first_line

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike, what: str, limit: int) -> bytes:
    """The contents of a file of at most `limit` bytes. `what` names its role in messages."""
    try:
        if (size := os.stat(path).st_size) > limit:
            raise MottleError(f"{path} is too large for a {what}: {size:,} bytes, and the limit is {limit:,}")
        return Path(path).read_bytes()
    except OSError as error:
        raise MottleError(f"cannot read the {what} {path}: {first_line(error)}") from error


def prepare_folder(folder: PathLike) -> None:
    """Create a folder and prove that it takes files, so that long work does not fail at its end."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else first_line(error)
        raise MottleError(f"cannot write to the folder {folder}: {cause}") from error


def prepare_file(path: PathLike) -> None:
    """Prove that `path` can be written, without touching it."""
    if os.path.isdir(path):
        raise MottleError(f"cannot write {path}: it is a folder; give a file name")
    prepare_folder(Path(path).parent)


def write_atomically(path: PathLike, data: bytes) -> None:
    """Write `path` whole or not at all."""
    partial = Path(path).parent / f".mottle-{uuid.uuid4().hex}.partial"
    try:
        partial.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(data)
        os.replace(partial, path)
    except OSError as error:
        raise MottleError(f"cannot write {path}: {first_line(error)}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
