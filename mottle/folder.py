"""A bake's folder: which files are ours, and which job they belong to.

Before a file is written, its job and digest are recorded in `.mottle/`. A file is ours only while it matches its
record. Each record is a file of its own, so several machines can fill one folder.
"""

import contextlib
import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nca_core.errors import MottleError, first_line
from nca_core.files import PARTIAL, PathLike, write_atomically

VERSION = 1


class Folder:
    def __init__(self, path: PathLike, job: str) -> None:
        self.path, self._job = Path(path), job
        self._records = self.path / ".mottle"
        self._backend = ""

    def recorded_backend(self) -> str | None:
        """The backend that this job's files here were made with."""
        records = (self._record(name) for name in self._recorded_names() if (self.path / name).exists())
        return next((record["backend"] for record in records if record and record["job"] == self._job), None)

    def claim(self, names: Iterable[str], backend: str) -> set[str]:
        """Which of these files are done. Refuses if any exists and is not ours."""
        self._backend, done = backend, set()
        for name in names:
            if (self.path / name).exists() or (self.path / name).is_symlink():
                record = self._record(name)
                if not self._is_ours(name, record):
                    raise MottleError(
                        f"{self.path / name} was not written by Mottle, or has been edited; move it or bake elsewhere"
                    )
                if self._is_current(record):
                    done.add(name)
        return done

    def clear_stale(self) -> None:
        """Remove our files from other jobs, so that old and new frames never mix."""
        for name in self._recorded_names():
            record = self._record(name)
            if record and not self._is_current(record):
                try:
                    if self._is_ours(name, record):
                        (self.path / name).unlink(missing_ok=True)
                    (self._records / f"{name}.json").unlink(missing_ok=True)
                except OSError as error:
                    raise MottleError(f"cannot remove the old {self.path / name}: {first_line(error)}") from error

    def write(self, name: str, data: bytes) -> None:
        digest = hashlib.sha256(data).hexdigest()
        record = {"version": VERSION, "job": self._job, "backend": self._backend, "sha256": digest}
        if self.claim([name], self._backend):
            if (self._record(name) or {}).get("sha256") == digest:
                return
            (self.path / name).unlink()  # Never leave a file beside a record that disowns it.
        write_atomically(self._records / f"{name}.json", json.dumps(record).encode())
        write_atomically(self.path / name, data)

    def sweep(self) -> None:
        """Remove what a killed bake left of files that have since been written."""
        for folder in (self.path, self._records):
            for partial in folder.glob(f".*.{'[0-9a-f]' * 12}{PARTIAL}"):
                if (folder / partial.name[1:].rsplit(".", 2)[0]).exists():
                    with contextlib.suppress(OSError):
                        partial.unlink()

    def _recorded_names(self) -> list[str]:
        return sorted(path.stem for path in self._records.glob("*.json"))

    def _record(self, name: str) -> dict[str, Any] | None:
        try:
            record = json.loads((self._records / f"{name}.json").read_bytes())
        except (OSError, ValueError):
            return None
        return record if isinstance(record, dict) and {"job", "backend", "sha256"} <= set(record) else None

    def _is_current(self, record: dict[str, Any] | None) -> bool:
        return record is not None and (record["job"], record["backend"]) == (self._job, self._backend)

    def _is_ours(self, name: str, record: dict[str, Any] | None) -> bool:
        try:
            with (self.path / name).open("rb") as file:
                return record is not None and hashlib.file_digest(file, "sha256").hexdigest() == record["sha256"]
        except OSError:
            return False
