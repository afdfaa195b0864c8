"""Runs the `mottle` command in a Python that does not have Mottle. It is a script, and is never imported.

Besides the command's own words, it takes `devices`, to list them, and `prove FILE`, to try them and write the choice.

The folder that holds Mottle also holds wheels built for Blender's Python. So only Mottle's own packages are
taken from it, and the rest only as a last resort, by a Python of the same version.
"""

import importlib.machinery
import importlib.util
import json
import sys


def main(libraries: str, *arguments: str) -> int:
    folder, version = json.loads(libraries)
    if list(sys.version_info[:2]) == version:
        sys.path.append(folder)
    needed = {
        "torch": "torch",
        "numpy": "numpy",
        "scipy": "scipy",
        "PIL": "pillow",
        "safetensors": "safetensors",
        "tqdm": "tqdm",
    }
    if missing := [package for module, package in needed.items() if not importlib.util.find_spec(module)]:
        sys.exit(f"{sys.executable} lacks {', '.join(missing)}: install with its pip, or press Set Up Training")
    for name in ("nca_core", "mesh_ops", "mottle"):
        spec = importlib.machinery.PathFinder.find_spec(name, [folder])
        assert spec and spec.loader
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    if arguments[0] == "devices":
        from mottle.jobs.checkup import training_lines

        print(*training_lines(), sep="\n")
        return 0
    from mottle.cli import main as run
    from mottle.jobs.children import end_with_parent

    end_with_parent()
    return _prove(arguments[1]) if arguments[0] == "prove" else run(arguments)


def _prove(path: str) -> int:
    from nca_core.base.files import write_atomically
    from nca_core.training import devices

    device, way, reason = devices.choose_device("auto")
    devices.trial(device, way)
    is_card = device != devices.CPU
    proof = {"device": devices.device_name(device) if is_card else "the CPU", "is_card": is_card, "reason": reason}
    write_atomically(path, json.dumps(proof).encode())
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
