"""Knowing another library's objects without importing it."""


def comes_from(thing: object, library: str) -> bool:
    """Whether its class, or one that its class extends, is defined in this package."""
    return any(f"{base.__module__}.".startswith(f"{library}.") for base in type(thing).__mro__)
