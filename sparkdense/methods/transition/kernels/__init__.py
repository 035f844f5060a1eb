"""The compiled code that only `transition` uses."""
