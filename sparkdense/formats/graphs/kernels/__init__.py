"""The compiled code that only `graphs` uses."""
