"""The Python interface. docs/python.md describes it."""

from sparkdense.api.extraction import extract
from sparkdense.api.result import Result, load

__all__ = ["Result", "extract", "load"]
