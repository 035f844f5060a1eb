"""The failures that are told in one message, without a traceback."""


class SparkdenseError(Exception):
    """A run could not be completed. The command exits with status 1."""


class InputError(SparkdenseError, ValueError):
    """Bad options or input. The message names the cause and the remedy; the exit status is 2."""


class GuardError(SparkdenseError):
    """A guard refused to publish, and the earlier result is untouched. The exit status is 3."""
