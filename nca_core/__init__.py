"""Neural cellular automata on any graph. The names below are public; the modules behind them are not."""

from .automaton import Automaton
from .backends import Backend, default_backend
from .errors import MottleError
from .graph import Graph
from .published import read_published
from .rule import Rule
from .rule_file import read_rule, save_rule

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
