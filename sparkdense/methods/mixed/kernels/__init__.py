"""The compiled code that only `mixed` uses."""
