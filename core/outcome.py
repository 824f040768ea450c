"""What a method hands over to be calibrated, summarised and stored."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from core.base import Notice
from core.calibration import Pilot
from core.diagnostics import EstimatorDiagnostics
from core.predictor import Predictor
from core.results import Selection


@dataclass(frozen=True, eq=False)
class Outcome:
    predictor: Predictor
    fit_pilots: Callable[[], Iterable[Pilot]]
    """Deferred, because a backtest without intervals has no use for them."""
    spectral_radius: float
    iterations: int
    converged: bool
    estimation: EstimatorDiagnostics
    notices: tuple[Notice, ...] = ()
    selection: Selection | None = None
