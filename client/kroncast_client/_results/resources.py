"""What the service stores. Each is a snapshot: ask the client for a later state."""

from datetime import datetime
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from kroncast_client._errors import JobError
from kroncast_client._results import plots
from kroncast_client._results.base import (
    Caveat,
    Result,
    Time,
    need,
    show_lags,
    show_shape,
    show_span,
    summary,
)
from kroncast_client._results.scores import BacktestResult

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

Item = TypeVar("Item")


class Page(Result, Generic[Item]):
    items: list[Item]
    next_cursor: str | None


class Resource(Result):
    id: str
    warnings: list[Caveat]
    created_at: datetime

    def __hash__(self) -> int:
        return hash(self.id)


class Dataset(Resource):
    """A stored series, without its values."""

    name: str | None
    shape: tuple[int, int, int]
    """Time steps, rows and columns."""
    rows: list[str]
    columns: list[str]
    start: Time
    end: Time
    frequency: str | None
    """An ISO 8601 duration, `B` for business days, or the step of numeric times."""
    season_length: int | None
    missing: int
    """How many values are missing."""
    reading: dict[str, Any]
    """How the service understood the upload."""

    def __repr__(self) -> str:
        return summary(
            f"Dataset {self.id}" + (f" {self.name!r}" if self.name else ""),
            show_shape(self.shape),
            show_span(self.start, self.end),
            f"every {self.frequency}" if self.frequency else "irregular",
            self.missing and f"{self.missing:,} missing",
            warnings=self.warnings,
        )


class Progress(Result):
    stage: str
    fraction: float


class Job(Resource):
    dataset_id: str
    status: str
    """`queued`, `running`, `succeeded`, `failed` or `cancelled`."""
    progress: Progress
    error: str | None
    """Why the job failed."""
    spec: dict[str, Any]
    """The options as submitted, with defaults filled in."""
    started_at: datetime | None
    finished_at: datetime | None

    @property
    def done(self) -> bool:
        """Whether it has ended, in whatever way."""
        return self.status in ("succeeded", "failed", "cancelled") or self.finished_at is not None

    def _state(self) -> str:
        if self.status == "running":
            return f"running ({self.progress.stage}, {self.progress.fraction:.0%})"
        return f"{self.status} ({self.error})" if self.error else self.status


class Pair(Result):
    """A figure for A and one for B."""

    a: float
    b: float

    def __repr__(self) -> str:
        return f"(a={self.a:.4g}, b={self.b:.4g})"


class WholePair(Pair):
    a: int
    b: int


class ModelResult(Result):
    bandwidths: WholePair | None
    lambdas: Pair | None
    sparsity: Pair
    """The share of zeros."""
    iterations: int
    converged: bool
    spectral_radius: float
    stable: bool
    """Whether the spectral radius is below 1. If not, forecasts grow without bound."""
    fit_seconds: float
    lags: list[int]
    preprocess: dict[str, Any]
    season_length: int | None
    min_history: int
    """The fewest steps that a forecast needs."""


class Model(Job):
    """A fit. It has a `result` once it has succeeded."""

    result: ModelResult | None

    def __repr__(self) -> str:
        facts: list[object] = [self._state()]
        if result := self.result:
            stability = "stable" if result.stable else "unstable"
            facts = [
                f"lags {show_lags(result.lags)}",
                result.bandwidths and f"bandwidths {result.bandwidths}",
                result.lambdas and f"lambdas {result.lambdas}",
                f"{stability} (spectral radius {result.spectral_radius:.3f})",
            ]
        return summary(f"Model {self.id}", self.spec.get("method"), *facts, warnings=self.warnings)


class Backtest(Job):
    """A comparison out of sample. It has a `result` once it has succeeded."""

    result: BacktestResult | None

    def to_pandas(self, *, by_horizon: bool = False) -> "pandas.DataFrame":
        """The scores, indexed by name and, with `by_horizon`, by steps ahead too."""
        lines = self._scored()._lines(by_horizon=by_horizon)
        frame = need("pandas").DataFrame(lines)
        return frame.set_index(["name", "horizon"] if by_horizon else "name").astype(float)

    def plot(self, metric: str = "rmsse") -> "Figure":
        """Each model's `rmsse`, `rmse` or `mae`: overall, and by steps ahead."""
        return plots.scores(self._scored().scores, metric)

    def _scored(self) -> BacktestResult:
        if self.result is None:
            mend = "" if self.done else " client.wait(backtest) returns it with them."
            raise JobError(f"The backtest {self.id} has no scores: {self._state()}.{mend}", self)
        return self.result

    def __repr__(self) -> str:
        title = f"Backtest {self.id}"
        if self.result is None:
            return summary(title, self._state(), warnings=self.warnings)
        origins = f"{self.result.origins:,} origins after {self.result.train_size:,} steps"
        return f"{summary(title, origins, warnings=self.warnings)}\n{self.result._table()}"
