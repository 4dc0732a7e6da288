"""The error that a user can mend."""


class InputError(Exception):
    """Names the field and the cause. The command line prints it without a traceback."""
