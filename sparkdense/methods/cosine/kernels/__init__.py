"""The compiled code that only `cosine` uses."""
