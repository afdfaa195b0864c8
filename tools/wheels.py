"""Repacking wheels so that every Blender installs them whole."""

import base64
import hashlib
import re
import zipfile
from pathlib import Path

_LIBRARY_FOLDER = re.compile(r"^[^/]+\.data/(plat|pure)lib/")


def for_blender(wheel: Path, python: str) -> Path:
    """The wheel itself, or a mended one beside it. python: as in `311`.

    Blender 4.3.0 skips a wheel for the stable ABI of an older Python. 4.2 and 4.3 leave out `.data/platlib`.
    """
    name, version, *_, python_tag, abi, platform = wheel.stem.split("-")
    tags = f"cp{python}-cp{python}" if abi == "abi3" else f"{python_tag}-{abi}"
    with zipfile.ZipFile(wheel) as source:
        if abi != "abi3" and not any(map(_LIBRARY_FOLDER.match, source.namelist())):
            return wheel
        entries = [each for each in source.infolist() if not each.is_dir()]
        files = {_LIBRARY_FOLDER.sub("", each.filename): source.read(each) for each in entries}
    record = next(path for path in files if re.fullmatch(r"[^/]+\.dist-info/RECORD", path))
    about = record.removesuffix("RECORD") + "WHEEL"
    files[about] = re.sub(rb"(?m)^Tag: [^-]+-abi3", f"Tag: {tags}".encode(), files[about])
    del files[record]
    files[record] = "".join([*(_record_line(*each) for each in files.items()), f"{record},,\n"]).encode()
    mended = wheel.parent / "mended" / f"{name}-{version}-{tags}-{platform}.whl"
    mended.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(mended, "w", zipfile.ZIP_DEFLATED) as target:
        for path, data in files.items():
            target.writestr(path, data)
    return mended


def oldest_macos(wheels: list[Path]) -> int:
    """That all of them run on, or 0 if they are for another system."""
    asked = ([int(major) for major in re.findall(r"macosx_(\d+)", wheel.name)] for wheel in wheels)
    return max(min(versions, default=0) for versions in asked)


def _record_line(path: str, data: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
    return f"{path},sha256={digest},{len(data)}\n"
