"""The compiled code that only `grow` uses."""
