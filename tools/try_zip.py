"""Install a zip in an empty profile, bake PNG and EXR, and make a look from an image.

Run it in a Python that has bpy and none of our wheels: python tools/try_zip.py ZIP
"""

import importlib.util
import os
import sys
import tempfile
import traceback
from pathlib import Path


def try_zip(path: str, folder: Path) -> None:
    os.environ["BLENDER_USER_RESOURCES"] = str(folder)
    import bpy
    import numpy as np

    assert not any(importlib.util.find_spec(name) for name in ("mottle", "scipy", "numba", "OpenEXR", "safetensors"))
    bpy.ops.extensions.package_install_files(filepath=path, repo="user_default", enable_on_install=True)
    settings = bpy.context.active_object.mottle
    settings.size = 64
    settings.frame_end = 2
    settings.cells = 2000
    pictures = []
    for kind in ("PNG", "EXR"):
        settings.file_format = kind
        settings.output_dir = str(folder / kind)
        assert bpy.ops.mottle.bake() == {"FINISHED"}
        image = bpy.data.images.load(str(folder / kind / f"color_0002.{kind.lower()}"))
        pictures.append(np.reshape(image.pixels[:], (-1, 4))[:, :3])
    png, exr = pictures
    assert png.std() > 0.02, "the texture is blank"
    assert np.abs(png**2.2 - exr).max() < 0.02, "the PNG and the EXR differ"
    photo = bpy.data.images.new("Photo", 256, 256)
    photo.pixels = (np.random.default_rng(0).random((256 * 256, 1)) * (0, 0.8, 0, 0) + (0.1, 0.2, 0.1, 1)).ravel()
    photo.save(filepath=str(folder / "photo.png"))
    assert bpy.ops.mottle.look_from_image(filepath=str(folder / "photo.png")) == bpy.ops.mottle.bake() == {"FINISHED"}
    image = bpy.data.images.load(str(folder / "EXR" / "color_0002.exr"))
    assert np.reshape(image.pixels[:], (-1, 4))[:, :3].mean(0).argmax() == 1, "the look is not the image's"
    bpy.ops.mottle.doctor()
    report = bpy.data.texts["Mottle Report"].as_string()
    assert "FAILED" not in report, report
    print(f"ok: Blender {bpy.app.version_string} on {sys.platform} baked PNG and EXR from {Path(path).name}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            try_zip(sys.argv[1], Path(scratch))
            code = 0
        except Exception:
            traceback.print_exc()
            code = 1
    sys.stdout.flush()
    os._exit(code)  # Some releases of bpy crash as Python ends.
