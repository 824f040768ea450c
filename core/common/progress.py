"""Reporting the progress of a long computation."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""A callback that takes the name of the current stage and the fraction done, from 0 to 1."""


def no_progress(stage: str, fraction: float) -> None:
    """The default `Progress`, which does nothing."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """The `Progress` of a part that runs from `start` to `end` of the whole."""
    return lambda stage, fraction: progress(stage, start + (end - start) * fraction)
