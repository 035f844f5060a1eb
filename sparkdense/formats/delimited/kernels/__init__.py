"""The compiled code that only `delimited` uses."""
