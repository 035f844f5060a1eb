"""The compiled code that only `influence` uses."""
