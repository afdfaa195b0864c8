"""All that a release let programs be written against is still there, and means the same."""

import json

import pytest

from tests import public_surface
from tests.helpers import ROOT

RELEASES = sorted((ROOT / "tests/released").glob("*/public.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.parent.name)


def released(path, part):
    stored = json.loads(path.read_text())
    return {name.partition(": ")[2]: facts for name, facts in stored.items() if name.startswith(part)}


@each_release
def test_python_names_and_signatures(release):
    now = public_surface.python_names()
    for name, parameters in released(release, "python").items():
        assert {key: now[name].get(key) for key in parameters} == parameters, name
        assert all(now[name][key][2] != "required" for key in now[name].keys() - parameters.keys()), name


@each_release
def test_commands_and_flags(release):
    now = public_surface.commands()
    before = released(release, "commands")
    for name, facts in before.items():
        assert now[name]["key"] == facts["key"], name
        assert now[name]["required"] <= facts["required"], name
        assert set(facts["choices"]) <= set(now[name]["choices"]), name
    old_commands = {name.split()[0] for name in before}
    assert not [
        name for name in now.keys() - before.keys() if name.split()[0] in old_commands and now[name]["required"]
    ]
