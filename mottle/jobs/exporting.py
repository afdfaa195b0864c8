"""Writing a rule for use outside Mottle."""

from pathlib import Path

from nca_core import MottleError, Rule
from nca_core.base.errors import check_choice
from nca_core.base.files import PathLike, prepare_file, write_atomically
from nca_core.export import to_c, to_glsl, to_shadertoy
from nca_core.formats.rule_file import rule_to_bytes

from ..files.looks import load_rule


def _micro_bytes(rule: Rule) -> bytes:
    if rule.micro is None:
        raise MottleError(f"{rule.name} is not a micro NCA, so it has no byte form; train one with --micro")
    if rule.tints is not None:
        raise MottleError(f"{rule.name} has a tint, which the byte form cannot hold; train one with --micro")
    return rule.micro.tobytes()


WRITERS = {
    "glsl": lambda rule: to_glsl(rule).encode(),
    "shadertoy": lambda rule: to_shadertoy(rule).encode(),
    "c": lambda rule: to_c(rule).encode(),
    "bytes": _micro_bytes,
    "rule": rule_to_bytes,
}
_BY_SUFFIX = {".glsl": "glsl", ".frag": "glsl", ".c": "c", ".bin": "bytes", ".safetensors": "rule"}


def export(rule: Rule | PathLike, out: PathLike, *, format: str | None = None) -> None:
    """Write a rule as `glsl`, `shadertoy`, `c`, a µNCA's `bytes`, or a `rule` file; by default, as `out` ends."""
    format = format or _BY_SUFFIX.get(Path(out).suffix.lower())
    if format is None:
        raise MottleError(f"cannot tell a format from the name {out}: end it in {', '.join(_BY_SUFFIX)}, or give one")
    check_choice("format", format, tuple(WRITERS))
    data = WRITERS[format](load_rule(rule))
    prepare_file(out)
    write_atomically(out, data)
