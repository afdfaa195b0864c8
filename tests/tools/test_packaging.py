import subprocess
import sys
import zipfile

from tools.every_blender import first_and_last
from tools.lowest import lowest_pins
from tools.wheels import for_blender


def test_a_mended_wheel_has_its_libraries_at_the_root_and_still_installs(tmp_path):
    files = {
        "a-1.data/platlib/a.dll": "library",
        "a-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: a\nVersion: 1\n",
        "a-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: false\nTag: cp38-abi3-win_amd64\n",
        "a-1.dist-info/RECORD": "",
    }
    with zipfile.ZipFile(wheel := tmp_path / "a-1-cp38-abi3-win_amd64.whl", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    mended = for_blender(wheel, "311")
    assert mended.name == "a-1-cp311-cp311-win_amd64.whl" and "a.dll" in zipfile.ZipFile(mended).namelist()
    if sys.platform != "win32":
        target = ["--platform=win_amd64", "--python-version=3.11", "--no-deps", "--target", tmp_path / "site"]
        subprocess.run([sys.executable, "-m", "pip", "install", "--no-index", *target, mended], check=True)
        assert "Tag: cp311-cp311-win_amd64" in (tmp_path / "site/a-1.dist-info/WHEEL").read_text()


def test_each_series_is_tried_at_both_ends():
    versions = ["4.10.0", "4.2.9", "4.2.23", "4.2.0", "4.1.0", "5.0.0", "5.0.1"]
    assert first_and_last(versions, "4.2.0") == ["4.2.0", "4.2.23", "4.10.0", "5.0.0", "5.0.1"]


def test_the_lowest_versions_cover_the_extras():
    assert {pin.partition("==")[0] for pin in lowest_pins()} >= {
        "numpy",
        "OpenEXR",
        "torch",
        "bpy",
        "dask[distributed]",
    }
