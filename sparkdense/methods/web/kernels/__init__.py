"""The compiled code that only `web` uses."""
