"""Kernels that were compiled ahead and lie in the package, for containers that start cold.

They are compiled for a baseline that most servers have. A processor that lacks any of its features
ignores them, and compiles for itself.
"""

import functools
import json
import platform
from pathlib import Path
from typing import NamedTuple

from llvmlite import binding

FOLDER = Path(__file__).with_name("compiled")
TARGET_FILE = "target.json"
_X86_64_V3 = (
    "sse3 ssse3 sse4.1 sse4.2 popcnt cx16 sahf avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
)


class Target(NamedTuple):
    """A kind of processor, in LLVM's words."""

    triple: str
    cpu: str
    features: list[str]

    @property
    def runs_here(self) -> bool:
        """Whether this processor can run its code."""
        if self.triple != binding.get_process_triple():
            return False
        try:
            present = binding.get_host_cpu_features()
        except RuntimeError:  # LLVM cannot tell on this system
            present = {}
        return all(map(present.get, self.features))


def portable_target() -> Target:
    """What to compile for on this machine."""
    triple = binding.get_process_triple()
    modern = Target(triple, "x86-64-v3", _X86_64_V3.split())
    is_modern = platform.machine().lower() in ("x86_64", "amd64") and modern.runs_here
    return modern if is_modern else Target(triple, "generic", [])


@functools.cache
def usable_target() -> Target | None:
    """The target of the shipped kernels, if there are any and they run here."""
    try:
        target = Target(*json.loads((FOLDER / TARGET_FILE).read_text()))
    except FileNotFoundError:
        return None
    return target if target.runs_here else None
