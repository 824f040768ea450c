"""What training hands to `core.fit`."""

from dataclasses import dataclass

from core.common import Notice
from core.inference.results import Inference
from core.model.forecaster import Forecaster
from core.schemas.results import Diagnostics


@dataclass(frozen=True, eq=False)
class TrainingResult:
    forecaster: Forecaster
    spectral_radius: float
    iterations: int
    converged: bool
    diagnostics: Diagnostics
    warnings: tuple[Notice, ...] = ()
    inference: Inference | None = None
