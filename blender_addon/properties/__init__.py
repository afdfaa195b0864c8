"""`Object.mottle`. A .blend stores an enum by its place in the list, so new items go at the end."""

from .browser import MottleGallery
from .fields import allow_overrides
from .layers import Look, MottleLayer, MottleMask
from .record import MottleBake, MottleWarning
from .settings import MottleSettings

__all__ = ["CLASSES", "MottleGallery", "MottleSettings"]

_STORED = (MottleMask, MottleLayer, MottleWarning, MottleBake, MottleSettings)
CLASSES = (*_STORED, MottleGallery)

for _kind in (*_STORED, Look):
    allow_overrides(_kind)
