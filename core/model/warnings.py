"""The warnings that fits and forecasts share."""

import numpy as np

from core.common import Mask, Notice


def explosive(radius: float) -> Notice:
    return Notice(
        "explosive",
        f"The model is explosive (spectral radius {radius:.3f}, not below 1): forecasts beyond "
        "one step can grow without bound. Fit with a ridge such as 0.001, or with method auto.",
    )


def gap_warnings(unseen: Mask, absent: Mask, where: str) -> list[Notice]:
    """Counts the filled values of `unseen` (T, p1, p2) and the cells that have no forecast."""
    notices = []
    if filled := np.count_nonzero(unseen & ~absent):
        noun = "value" if filled == 1 else "values"
        message = f"The model filled {filled} missing {noun} in the {where} with its own estimates."
        notices.append(Notice("missing_filled", message))
    if never := np.count_nonzero(absent):
        subject = "1 cell was" if never == 1 else f"{never} cells were"
        message = f"{subject} never observed in the training steps and will have no forecast."
        notices.append(Notice("never_observed", message))
    return notices


UNCALIBRATED = Notice(
    "intervals_uncalibrated",
    "The training steps gave no out-of-sample errors, so the intervals rest on in-sample errors "
    "and may be too narrow.",
)
PARTIAL_SUMS = Notice(
    "partial_sums", "The sums leave out the cells that were never observed and have no forecast."
)
SEASON_ASSUMED = Notice(
    "season_assumed",
    "The model is seasonal, and the history was taken to begin at the first training step. If it "
    "begins elsewhere, the forecast has the wrong season: give `origin`, the number of steps from "
    "the first training step to the end of the history.",
)
