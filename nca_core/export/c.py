"""A rule as one C99 file."""

from ..base.arrays import Floats, Indices
from ..model import micro
from ..model.rule import Rule
from .source import fill, number, numbers, showing

_TWO_LAYERS = """\
    float hidden[{hidden}];
    for (int j = 0; j < {hidden}; j++) hidden[j] = B1[j];
    for (int i = 0; i < 4 * MOTTLE_CHANNELS; i++)
        for (int j = 0; j < {hidden}; j++) hidden[j] += seen[i] * W1[i][j];
    for (int c = 0; c < MOTTLE_CHANNELS; c++) update[c] = B2[c];
    for (int j = 0; j < {hidden}; j++)
        for (int c = 0; c < MOTTLE_CHANNELS; c++) update[c] += clamp(hidden[j], 0, {limit}f) * W2[j][c];"""

_MICRO = """\
    enum {{ C = MOTTLE_CHANNELS }};
    for (int c = 0; c < C; c++) update[c] = weight(W[4 * C][c]);
    for (int i = 0; i < 2 * C; i++) {{
        float p = i < C ? seen[i] : 8 * seen[(i - C < {laplacians} ? 3 : i - C < {along_x} ? 1 : 2) * C + i - C];
        for (int c = 0; c < C; c++) update[c] += p * weight(W[i][c]) + (p < 0 ? -p : p) * weight(W[2 * C + i][c]);
    }}"""


def _array(name: str, values: Floats | Indices) -> str:
    is_bytes = values.dtype.kind == "i"
    rows = [", ".join(map(str, row)) if is_bytes else numbers(row) for row in values.reshape(-1, values.shape[-1])]
    body = rows[0] if values.ndim == 1 else "\n" + "".join(f"    {{{row}}},\n" for row in rows)
    sizes = "".join(f"[{size}]" for size in values.shape)
    return f"static const {'signed char' if is_bytes else 'float'} {name}{sizes} = {{{body}}};\n"


def to_c(rule: Rule) -> str:
    if rule.micro is None:
        weights = "".join(_array(name.upper(), getattr(rule, name)) for name in ("w1", "b1", "w2", "b2"))
        network = _TWO_LAYERS.format(hidden=rule.hidden, limit=number(rule.hidden_limit))
    else:
        laplacians, along_x, _ = micro.FILTERS[rule.channels]
        decoder = f"static float weight(int q) {{ return {micro.LARGEST}f * q * (q < 0 ? -q : q) / (127 * 127); }}\n"
        weights = _array("W", rule.micro) + decoder
        network = _MICRO.format(laplacians=laplacians, along_x=laplacians + along_x)
    tints = showing(rule)
    weights += _array("SHOWING", tints.reshape(-1, rule.visible))
    return fill("rule.c.in", rule, weights=weights, network=network, visible=rule.visible, tints=len(tints))
