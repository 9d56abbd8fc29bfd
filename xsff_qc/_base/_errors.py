"""Errors that reach the user as one message, with no traceback."""


class XsffError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(XsffError, ValueError):
    """The input is wrong or too large. The message names the cause and the fix."""


class RunError(XsffError, RuntimeError):
    """The input was valid but the run failed. Finished work is kept."""
