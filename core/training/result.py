"""What training hands over to be calibrated, summarised and stored."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from core.common import Notice
from core.estimators.diagnostics import EstimatorDiagnostics
from core.evaluation.calibration import HoldoutFit
from core.model.predictor import Predictor
from core.schemas.results import Selection


@dataclass(frozen=True, eq=False)
class TrainingResult:
    predictor: Predictor
    holdout_fits: Callable[[], Iterable[HoldoutFit]]
    """Deferred, because a backtest without intervals has no use for them."""
    spectral_radius: float
    iterations: int
    converged: bool
    estimation: EstimatorDiagnostics
    notices: tuple[Notice, ...] = ()
    selection: Selection | None = None
