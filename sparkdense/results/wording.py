"""Numbers in sentences. It imports nothing, since every command loads it."""


def counted(count: int, singular: str, plural: str = "") -> str:
    """Such as "1 edge" or "2,048 edges"."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"
