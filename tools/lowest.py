"""Run the tests with every dependency at the lowest version that pyproject.toml declares, in `.venv-lowest`."""

import argparse
import hashlib
import re
import subprocess
import sys
import tomllib

from dev import python_in

from .build_extension import ROOT
from .every_blender import find_python

HOME = ROOT / ".venv-lowest"
USUAL_TORCH = "torch==2.13.0"


def lowest_pins() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [each for name in ("train", "blender", "dask") for each in project["optional-dependencies"][name]]
    bounds = (re.match(r"([\w\[\]-]+)>=([\d.]+)", each) for each in project["dependencies"] + extras)
    return [f"{bound[1]}=={bound[2]}" for bound in bounds if bound]


def main() -> int:
    parser = argparse.ArgumentParser(prog="dev.py test --lowest", description=__doc__, allow_abbrev=False)
    parser.add_argument("--torch", action="store_true", help="torch too, which on Linux downloads gigabytes of CUDA")
    options, for_pytest = parser.parse_known_args()
    pins = [pin if options.torch or not pin.startswith("torch==") else USUAL_TORCH for pin in lowest_pins()]
    python = python_in(HOME)
    stamp = HOME / hashlib.sha256(repr(pins).encode()).hexdigest()[:12]
    if not stamp.exists():
        print(f"dev.py: installing {' '.join(pins)}", flush=True)
        subprocess.run([find_python("311"), "-m", "venv", HOME], check=True)
        packages = [*pins, "pytest", "pytest-xdist", "hypothesis", "moderngl", "--editable", ROOT]
        if subprocess.call([python, "-m", "pip", "install", "--quiet", "--no-compile", *packages]):
            return 1
        stamp.touch()
    return subprocess.call([python, "-m", "pytest", "--numprocesses=2", "--dist=loadfile", *for_pytest], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
