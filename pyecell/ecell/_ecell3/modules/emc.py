"""``ecell.emc`` of E-Cell 3, which is another name for ``ecell.ecs``."""

from .ecs import *  # noqa: F403
from .ecs import __all__ as __all__
