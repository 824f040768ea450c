"""The error that `core` raises for bad input."""


class InputError(ValueError):
    """The data or the options cannot give a result. The message names the cause and a fix."""
