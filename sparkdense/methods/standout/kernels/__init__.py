"""The compiled code that only `standout` uses."""
