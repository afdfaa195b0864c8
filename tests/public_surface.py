"""What programs can be written against, as plain data: `python -m tests.public_surface FILE` stores a release's.

It uses public names alone, so that it runs on any release.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import os
import sys
from pathlib import Path

PACKAGES = ("mottle", "mesh_ops", "nca_core", "nca_core.noise")


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    return value.__name__ if inspect.isfunction(value) else repr(value)


def _parameters(call):
    listed = inspect.signature(call).parameters.values()
    return {
        each.name: [each.kind.name, index if each.kind <= each.POSITIONAL_OR_KEYWORD else None, _default(each.default)]
        for index, each in enumerate(listed)
        if each.kind != each.VAR_KEYWORD
    }


def python_names():
    """Each name, with the parameters of what can be called."""
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value = getattr(package, name)
            path = f"{package.__name__}.{name}"
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            found[path] = _parameters(value) if callable(value) and not is_error else {}
            if isinstance(value, dict):
                found |= {f"{path}[{key}]": {} for key in value}
            if inspect.isclass(value) and not is_error:
                fields = [each.name for each in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
                for member in sorted({*fields, *(each for each in vars(value) if not each.startswith("_"))}):
                    held = getattr(value, member, None)
                    found[f"{path}.{member}"] = _parameters(held) if inspect.isroutine(held) and callable(held) else {}
    return found | {f"preset {name}": {} for name in importlib.import_module("mottle").presets()}


def commands():
    """Each flag and argument, with its choices. The parser is caught as the command builds it."""
    parsers = []
    usual = argparse.ArgumentParser.parse_args
    argparse.ArgumentParser.parse_args = lambda parser, *_: sys.exit(parsers.append(parser))
    try:
        importlib.import_module("mottle.cli").main([])
    except SystemExit:
        pass
    finally:
        argparse.ArgumentParser.parse_args = usual
    (listed,) = parsers[0]._subparsers._group_actions
    return {
        f"{name} {flag}": {"key": action.dest, "required": action.required, "choices": list(action.choices or ())}
        for name, parser in listed.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def _properties(path, described):
    for each in (each for each in described.properties if each.identifier != "rna_type"):
        name = f"{path}.{each.identifier}"
        facts = {"type": each.type, "keyable": each.is_animatable}
        if each.type in ("INT", "FLOAT"):
            facts |= {"low": each.hard_min, "high": each.hard_max}
        if each.type == "ENUM":
            facts["choices"] = [[item.identifier, item.value] for item in each.enum_items]
        if each.type not in ("POINTER", "COLLECTION") and each.identifier != "look":
            facts["default"] = each.default
        yield name, facts
        if each.type in ("POINTER", "COLLECTION") and each.fixed_type.identifier.startswith("Mottle"):
            yield from _properties(name, each.fixed_type)


def blender_names():
    """Operators and properties. The add-on must be registered."""
    import bpy

    found = dict(_properties("mottle", bpy.types.Object.bl_rna.properties["mottle"].fixed_type))
    for name in dir(bpy.ops.mottle):
        found[f"ops.{name}"] = {}
        found |= _properties(f"ops.{name}", getattr(bpy.ops.mottle, name).get_rna_type())
    return found


if __name__ == "__main__":
    importlib.import_module("blender_addon").register()
    parts = {"python": python_names(), "commands": commands(), "blender": blender_names()}
    lines = (
        f"{json.dumps(f'{part}: {name}')}: {json.dumps(facts)}" for part in parts for name, facts in parts[part].items()
    )
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n")
    os._exit(0)
