"""The facts behind the opening paragraphs, and the warnings."""

import math
from collections.abc import Iterable

from app.reports.subject import Subject
from core import Notice


def half_life(radius: float) -> float:
    """The steps in which the slowest part of a shock halves or, if it grows, doubles."""
    if radius in (0, 1):
        return math.inf if radius else 0.0
    return math.log(2) / abs(math.log(radius))


def radius_text(radius: float) -> str:
    """With digits enough to tell it from 1."""
    digits = next((n for n in range(3, 16) if f"{radius:.{n}g}" != "1"), 3)
    return f"{radius:.{digits}g}"


def warnings(subject: Subject, of_forecast: Iterable[Notice]) -> list[tuple[str, str]]:
    """What each concerns, and its message. The forecast's are left out where the fit's say it."""
    job, dataset, trained = subject.job, subject.dataset, subject.job.spec.train_size or 0
    reported = {warning.code for warning in job.warnings} - {"missing_filled"}
    time = subject.timeline.namer(len(subject.timeline))
    further = [
        warning.text(dataset.rows, dataset.columns, time)
        for warning in (*subject.current.warnings, *of_forecast)
        if warning.code not in reported or any(f.start >= trained for f in warning.findings)
    ]
    return [
        *(("Fit", warning.message) for warning in job.warnings),
        *(("Forecast", message) for message in further),
        *(("Data", each.message) for each in dataset.warnings if each.message not in further),
    ]
