"""The accuracy and the anomalies since training."""

from dataclasses import dataclass

from app.reports import wording
from app.reports.drawing.numbers import number
from app.reports.subject import Subject
from app.watching.schemas import Anomaly, Performance


@dataclass(frozen=True)
class AnomalyLine:
    time: str
    anomaly: Anomaly
    figures: list[str]
    """The value, the forecast and its bounds."""


@dataclass(frozen=True)
class SinceTraining:
    performance: Performance
    stale: bool
    anomalies: list[AnomalyLine]


def since_training(subject: Subject) -> SinceTraining | None:
    performance, anomalies, _ = subject.watched
    if not performance.steps:
        return None
    labels = [each.time for each in anomalies]
    times = wording.times(labels, subject.dataset) if labels else []
    return SinceTraining(
        performance,
        any(warning.code == "stale_model" for warning in subject.current.warnings),
        [_line(*pair) for pair in zip(times, anomalies, strict=True)],
    )


def _line(time: str, anomaly: Anomaly) -> AnomalyLine:
    values = (anomaly.value, anomaly.expected, anomaly.lower, anomaly.upper)
    resolution = anomaly.upper / 20 - anomaly.lower / 20
    return AnomalyLine(time, anomaly, [number(value, resolution) for value in values])
