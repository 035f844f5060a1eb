"""Dense subgraphs of big graphs, in this process or on Spark.

>>> import networkx, sparkdense
>>> result = sparkdense.extract(networkx.barbell_graph(5, 2), sparkdense.Cosine(min_density=1))
>>> [sorted(members) for members in result.sets()]
[[0, 1, 2, 3, 4], [7, 8, 9, 10, 11]]
"""

import importlib
from typing import TYPE_CHECKING, Any

from sparkdense.errors import GuardError, InputError, SparkdenseError

if TYPE_CHECKING:
    from sparkdense.api import Result, extract, load
    from sparkdense.methods.cosine import Cosine
    from sparkdense.methods.grow import Grow
    from sparkdense.methods.influence import Influence
    from sparkdense.methods.mixed import Mixed
    from sparkdense.methods.standout import Standout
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
    "Standout",
    "Transition",
    "Web",
    "extract",
    "load",
]

_METHODS = ("Cosine", "Grow", "Influence", "Mixed", "Standout", "Transition", "Web")


def __getattr__(name: str) -> Any:
    # Loaded on first use: tasks and the commands without Spark import this package too.
    if name in _METHODS:
        return getattr(importlib.import_module(f"sparkdense.methods.{name.lower()}"), name)
    if name in __all__:
        return getattr(importlib.import_module("sparkdense.api"), name)
    raise AttributeError(f"module 'sparkdense' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
