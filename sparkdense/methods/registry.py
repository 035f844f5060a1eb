"""The methods, by name: every package here has a `METHOD` entry."""

import importlib
import pkgutil

from sparkdense import methods
from sparkdense.methods.base import Method, MethodOptions

_PACKAGES = [
    importlib.import_module(f"{methods.__name__}.{found.name}")
    for found in pkgutil.iter_modules(methods.__path__)
    if found.ispkg
]

METHODS: dict[str, Method] = {package.METHOD.name: package.METHOD for package in _PACKAGES}


def method_of(options: MethodOptions) -> Method:
    """The method that these options belong to."""
    for method in METHODS.values():
        if isinstance(options, method.options):
            return method
    raise TypeError(f"Expected a method's options, such as sparkdense.Cosine(), not {options!r}.")
