"""Install the zips in the first and the last release of every Blender series that we claim, and bake.

Releases are PyPI's builds of bpy. Each is about 400 MB to download, and is removed once it has been tried.
"""

import argparse
import itertools
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from dev import python_in

from .build_extension import OLDEST_NUMPY, ROOT, build_all, this_platform


def find_python(version: str) -> str:
    """version: as in `311`. On the PATH, or pyenv's."""
    dotted = f"{version[0]}.{version[1:]}"
    pyenv = sorted(Path.home().glob(f".pyenv/versions/{dotted}.*/bin/python"))
    for found in filter(None, (shutil.which(f"python{dotted}"), *map(str, pyenv))):
        if subprocess.run([found, "-V"], capture_output=True).returncode == 0:
            return found
    sys.exit(f"dev.py: some Blenders need python{dotted}, which is not on the PATH")


def first_and_last(versions: list[str], oldest: str) -> list[str]:
    """Of each series, from `oldest` on."""
    numbers = sorted(tuple(map(int, each.split("."))) for each in versions)
    claimed = [each for each in numbers if each >= tuple(map(int, oldest.split(".")))]
    series = [list(group) for _, group in itertools.groupby(claimed, key=lambda each: each[:2])]
    return [".".join(map(str, each)) for group in series for each in sorted({group[0], group[-1]})]


def releases(python: str) -> list[str]:
    listing = subprocess.run([python, "-m", "pip", "index", "versions", "bpy"], capture_output=True, text=True).stdout
    versions = re.findall(r"\d+\.\d+\.\d+(?=,|$)", "".join(re.findall("Available versions: (.*)", listing)))
    if not versions:
        sys.exit(f"dev.py: pip lists no bpy for {python}")
    return first_and_last(versions, tomllib.loads((ROOT / "blender_manifest.toml").read_text())["blender_version_min"])


def try_release(python: str, version: str, built: Path) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        own = python_in(Path(folder))
        numpy = "numpy<2" if built.stem.endswith("py311") else "numpy"
        for command in (
            [python, "-m", "venv", "--without-pip", folder],
            [
                python,
                "-m",
                "pip",
                "--python",
                own,
                "install",
                "--no-compile",
                "--no-cache-dir",
                f"bpy=={version}",
                numpy,
            ],
            [own, "-I", ROOT / "tools" / "try_zip.py", built],
        ):
            done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, cwd=folder)
            if done.returncode:
                print(f"FAILED: Blender {version}\n{done.stdout[-3000:]}", flush=True)
                return False
    print(*re.findall("(?m)^ok: .*", done.stdout), flush=True)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(prog="dev.py blenders", description=__doc__)
    parser.add_argument("only", nargs="*", metavar="VERSION", help="just these of the releases, such as 4.3.0")
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as folder:
        tries = []
        for tag in OLDEST_NUMPY:
            python = find_python(tag)
            if versions := [each for each in releases(python) if each in only or not only]:
                (built,) = build_all([f"{this_platform()}-py{tag}"], Path(folder))
                tries += [(python, version, built) for version in versions]
        with ThreadPoolExecutor(2) as pool:
            results = list(pool.map(lambda each: try_release(*each), tries))
    print(f"{sum(results)} of {len(results)} releases hold")
    return int(not results or not all(results))


if __name__ == "__main__":
    sys.exit(main())
