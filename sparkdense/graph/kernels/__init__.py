"""The compiled code that only `graph` uses."""
