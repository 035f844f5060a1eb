"""Dense subgraphs of big graphs, on Spark.

>>> result = sparkdense.extract(edges, sparkdense.Cosine(min_density=0.5))  # doctest: +SKIP
"""

import importlib
from typing import TYPE_CHECKING, Any

from sparkdense.errors import GuardError, InputError, SparkdenseError

if TYPE_CHECKING:
    from sparkdense.api import Result, extract
    from sparkdense.methods.cosine import Cosine
    from sparkdense.methods.grow import Grow
    from sparkdense.methods.influence import Influence
    from sparkdense.methods.mixed import Mixed
    from sparkdense.methods.transition import Transition
    from sparkdense.methods.web import Web

__version__ = "0.1.0"
__all__ = [
    "Cosine",
    "Grow",
    "GuardError",
    "Influence",
    "InputError",
    "Mixed",
    "Result",
    "SparkdenseError",
    "Transition",
    "Web",
    "extract",
]

_METHODS = ("Cosine", "Grow", "Influence", "Mixed", "Transition", "Web")


def __getattr__(name: str) -> Any:
    # Loaded on first use: tasks and the commands without Spark import this package too.
    if name in _METHODS:
        return getattr(importlib.import_module(f"sparkdense.methods.{name.lower()}"), name)
    if name in __all__:
        return getattr(importlib.import_module("sparkdense.api"), name)
    raise AttributeError(f"module 'sparkdense' has no attribute {name!r}")
