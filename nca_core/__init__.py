"""Neural cellular automata on any graph. The names in `__all__` are public; the modules behind them are not."""

from typing import TYPE_CHECKING

from .base.errors import MottleError
from .base.lazy import load_name

_HOMES = {
    ".formats.published": ("read_published",),
    ".formats.rule_file": ("read_rule", "save_rule"),
    ".model.graph": ("Graph",),
    ".model.rule": ("Rule",),
    ".stepping.automaton": ("Automaton",),
    ".stepping.backends": ("Backend", "default_backend"),
}

if TYPE_CHECKING:
    from .formats.published import read_published
    from .formats.rule_file import read_rule, save_rule
    from .model.graph import Graph
    from .model.rule import Rule
    from .stepping.automaton import Automaton
    from .stepping.backends import Backend, default_backend
else:

    def __getattr__(name: str) -> object:
        return load_name(__name__, _HOMES, name)


__all__ = [
    "Automaton",
    "Backend",
    "Graph",
    "MottleError",
    "Rule",
    "default_backend",
    "read_published",
    "read_rule",
    "save_rule",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
