"""`Object.mottle`. A .blend stores an enum by its place in the list, so new items go at the end."""

from .fields import allow_overrides
from .layers import Look, MottleLayer, MottleMask
from .record import MottleBake, MottleWarning
from .settings import MottleSettings

__all__ = ["CLASSES", "MottleSettings"]

CLASSES = (MottleMask, MottleLayer, MottleWarning, MottleBake, MottleSettings)

for _kind in (*CLASSES, Look):
    allow_overrides(_kind)
