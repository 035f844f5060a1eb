"""The compiled code that only `steps` uses."""
