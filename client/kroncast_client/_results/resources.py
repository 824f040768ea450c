"""Snapshots of the stored resources: datasets, models and backtests."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from pydantic import Field

from kroncast_client._errors import JobError
from kroncast_client._results import plots
from kroncast_client._results.base import (
    Result,
    ServiceWarning,
    Time,
    format_lags,
    format_repr,
    format_shape,
    format_span,
    import_optional,
)
from kroncast_client._results.covariates import Covariate
from kroncast_client._results.scores import BacktestResult
from kroncast_client._results.series import Series

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

Item = TypeVar("Item")


class Page(Result, Generic[Item]):
    items: list[Item]
    next_cursor: str | None


class Resource(Result):
    id: str
    warnings: list[ServiceWarning]
    created_at: datetime

    def __hash__(self) -> int:
        return hash(self.id)


class Changes(Result):
    """What a call did to a dataset. Values are counted only in the steps that it had before.

    Attributes
    ----------
    steps_added, steps_removed : int
        Numbers of time steps, skipped periods included.
    filled : int
        Number of values that were missing and are now stored.
    overwritten : int
        Number of values that were replaced.
    unchanged : int
        Number of values that were sent as they were stored.
    rows_added, columns_added : int
        Numbers of new labels.
    covariate_values : int, default=0
        Number of values of covariates that were added or replaced, at any step.
    """

    steps_added: int
    steps_removed: int
    filled: int
    overwritten: int
    unchanged: int
    rows_added: int
    columns_added: int
    covariate_values: int = 0


class Dataset(Resource):
    """A stored matrix time series, without its values; `Client.values` downloads those.

    This is a snapshot: `Client.get_dataset` fetches the current state.

    Attributes
    ----------
    id : str
        Identifies the dataset; methods take it in place of this object.
    name : str or None
        The name given at upload.
    shape : (int, int, int)
        (T, p1, p2): the numbers of time steps, rows and columns.
    rows, columns : list of str, of length p1 and p2
        The row and column labels.
    start, end : datetime, int, float or str
        The first and last time. See `Series.times`.
    frequency : str or None
        An ISO 8601 duration, "B" for business days, or the step of numeric times; None if the
        times are irregular.
    season_length : int or None
        Number of time steps in a season, inferred from the frequency: 12 for monthly data.
    missing : int
        Number of missing values.
    covariates : list of Covariate, default=[]
        What is known in advance, and until when.
    revision : int, default=1
        1 after the upload, and one more after each call that changes the data.
    changes : Changes, optional
        What `Client.append` or `Client.remove_observations` did, in their results alone.
    reading : dict
        How the service read the upload: its "format", its "layout", the columns that held the
        "time", "row", "column" and "value", and so on.
    warnings : list of ServiceWarning
        Warnings about the data, each with a `code` and a `message`.
    created_at : datetime
        When the dataset was uploaded.
    """

    name: str | None
    shape: tuple[int, int, int]
    rows: list[str]
    columns: list[str]
    start: Time
    end: Time
    frequency: str | None
    season_length: int | None
    missing: int
    covariates: list[Covariate] = Field(default_factory=list)
    revision: int = 1
    # Left out of comparisons, because it describes a call and not the dataset.
    changes: Changes | None = Field(None, exclude=True)
    reading: dict[str, Any]

    def __repr__(self) -> str:
        return format_repr(
            f"Dataset {self.id}" + (f" {self.name!r}" if self.name else ""),
            format_shape(self.shape),
            format_span(self.start, self.end),
            f"every {self.frequency}" if self.frequency else "irregular",
            self.missing and f"{self.missing:,} missing",
            self.covariates and f"covariates [{', '.join(c.name for c in self.covariates)}]",
            warnings=self.warnings,
        )


class DatasetPreview(Dataset):
    """What `dry_run=True` returns: the dataset as it would be. Nothing was stored.

    Attributes
    ----------
    id : str, default=""
        Empty, because there is no such dataset.
    name, shape, rows, columns, start, end, frequency, season_length : as in Dataset
        The extent that the dataset would have.
    missing, reading, warnings : as in Dataset
        What reading the data found.
    revision : int, default=1
        Says nothing here.
    changes : Changes, optional
        What `Client.append` would do.
    covariates : list of Covariate, optional
        Those that the dataset would have.
    created_at : datetime, optional
        When the preview was made.
    first, last : Series
        The first and the last 3 steps of the data sent, for up to 10 rows and 10 columns.
    """

    id: str = ""
    created_at: datetime = Field(default_factory=lambda: datetime.now(UTC))
    first: Series
    last: Series

    def __repr__(self) -> str:
        return super().__repr__().replace("Dataset ", "Dataset (not stored)", 1)


class Progress(Result):
    """How far a job has got.

    Attributes
    ----------
    stage : str
        What the job is doing, in words for people to read.
    fraction : float
        The share that is done, from 0 to 1.
    """

    stage: str
    fraction: float


class Job(Resource):
    dataset_id: str
    dataset_revision: int = 1
    shape: tuple[int, int, int] | None = None
    status: str
    progress: Progress
    error: str | None
    spec: dict[str, Any]
    started_at: datetime | None
    finished_at: datetime | None

    @property
    def done(self) -> bool:
        """bool: whether the job has finished, by succeeding, failing or being cancelled."""
        return self.status in ("succeeded", "failed", "cancelled") or self.finished_at is not None

    def _state(self) -> str:
        if self.status == "running":
            return f"running ({self.progress.stage}, {self.progress.fraction:.0%})"
        return f"{self.status} ({self.error})" if self.error else self.status


class Pair(Result):
    """One number for each of the coefficient matrices.

    Attributes
    ----------
    a, b : float
        The number for A, which mixes the rows, and for B, which mixes the columns.
    """

    a: float
    b: float

    def __repr__(self) -> str:
        return f"(a={self.a:.4g}, b={self.b:.4g})"


class Bandwidths(Pair):
    """How far from the diagonal the coefficient matrices have nonzero entries.

    Attributes
    ----------
    a, b : int
        The largest half-width among the rows of A, and among those of B.
    """

    a: int
    b: int


class Ranks(Pair):
    """The ranks of the coefficient matrices.

    Attributes
    ----------
    a, b : int
        The rank of A, and that of B.
    """

    a: int
    b: int


class ModelResult(Result):
    """The summary of a successful fit.

    Attributes
    ----------
    bandwidths : Bandwidths or None
        Half-widths `a` and `b` of the bands of A and B, if the model is banded.
    lambdas : Pair or None
        Lasso penalties `a` and `b` on A and B, if the model has them.
    ranks : Ranks or None, default=None
        Ranks `a` and `b` of A and B, if the method is "reduced_rank".
    row_order, column_order : list of str or None, default=None
        The labels in the order that the bands follow, if it was learned.
    sparsity : Pair
        Shares `a` and `b` of the entries of A and B that are zero.
    iterations : int
        Number of iterations, each of which updated A and B once.
    converged : bool
        Whether the iterations met their stopping rule before `max_iter`.
    spectral_radius : float
        Largest modulus among the eigenvalues of the model's companion matrix.
    stable : bool
        Whether the spectral radius is below 1. If not, forecasts can grow without bound.
    fit_seconds : float
        Duration of the fit.
    lags : list of int
        The lags that the model uses.
    preprocess : dict of str to bool
        For each preprocessing step, whether the model applies it.
    season_length : int or None
        Number of time steps in the model's season, if it has one.
    covariates : list of str, default=[]
        The covariates that the model uses, and so needs future values of.
    min_history : int
        Minimum number of time steps that a forecast needs, as `history` or before `origin`.
    """

    bandwidths: Bandwidths | None
    lambdas: Pair | None
    ranks: Ranks | None = None
    row_order: list[str] | None = None
    column_order: list[str] | None = None
    sparsity: Pair
    iterations: int
    converged: bool
    spectral_radius: float
    stable: bool
    fit_seconds: float
    lags: list[int]
    preprocess: dict[str, Any]
    season_length: int | None
    covariates: list[str] = Field(default_factory=list)
    min_history: int


class Model(Job):
    """A model, and the job that fits it.

    This is a snapshot: `Client.get_model` and `Client.wait` fetch a later state.

    Attributes
    ----------
    result : ModelResult or None
        The summary of the fit, once it has succeeded: `lags`, `stable`, `bandwidths` and more.
    alias : str, optional
        The name that methods which read a model take in place of its id.
    automatic : bool, default=False
        Whether `refit_every` queued it.
    id : str
        Identifies it; most methods take the id in place of this object.
    dataset_id : str
        Id of its dataset.
    dataset_revision : int, default=1
        The revision of the dataset that the job reads, whatever has changed since.
    shape : (int, int, int), optional
        How many of that revision's first time steps, rows and columns it reads.
    status : {"queued", "running", "succeeded", "failed", "cancelled"}
        The state of the job.
    progress : Progress
        The job's current `stage`, and the `fraction` that is done.
    error : str or None
        Why the job failed, if it did.
    spec : dict
        The options as submitted, with defaults filled in.
    warnings : list of ServiceWarning
        Warnings about the result, each with a `code` and a `message`.
    created_at : datetime
        When the job was submitted.
    started_at, finished_at : datetime or None
        When the job started and finished; None until then.
    """

    result: ModelResult | None
    alias: str | None = None
    automatic: bool = False

    def __repr__(self) -> str:
        facts: list[object] = [self._state()]
        if result := self.result:
            stability = "stable" if result.stable else "unstable"
            facts = [
                f"lags {format_lags(result.lags)}",
                result.bandwidths and f"bandwidths {result.bandwidths}",
                result.lambdas and f"lambdas {result.lambdas}",
                f"{stability} (spectral radius {result.spectral_radius:.3f})",
            ]
        title = f"Model {self.id}" + (f" {self.alias!r}" if self.alias else "")
        return format_repr(title, self.spec.get("method"), *facts, warnings=self.warnings)


class Backtest(Job):
    """An out-of-sample comparison of models, and the job that runs it.

    This is a snapshot: `Client.get_backtest` and `Client.wait` fetch a later state. Printing a
    finished backtest shows a table of its scores.

    Attributes
    ----------
    result : BacktestResult or None
        Holds the `scores`, once the job has succeeded.
    id : str
        Identifies it; most methods take the id in place of this object.
    dataset_id : str
        Id of its dataset.
    dataset_revision : int, default=1
        The revision of the dataset that the job reads, whatever has changed since.
    shape : (int, int, int), optional
        How many of that revision's first time steps, rows and columns it reads.
    status : {"queued", "running", "succeeded", "failed", "cancelled"}
        The state of the job.
    progress : Progress
        The job's current `stage`, and the `fraction` that is done.
    error : str or None
        Why the job failed, if it did.
    spec : dict
        The options as submitted, with defaults filled in.
    warnings : list of ServiceWarning
        Warnings about the result, each with a `code` and a `message`.
    created_at : datetime
        When the job was submitted.
    started_at, finished_at : datetime or None
        When the job started and finished; None until then.
    """

    result: BacktestResult | None

    def to_pandas(self, *, by_horizon: bool = False) -> "pandas.DataFrame":
        """Convert the scores to a data frame.

        Parameters
        ----------
        by_horizon : bool, default=False
            Whether to score each number of steps ahead separately.

        Returns
        -------
        pandas.DataFrame
            One line for each model and baseline, indexed by name, or by name and horizon. The
            columns are `rmse`, `mae`, `rmsse`, `coverage_80` and so on for each level and,
            without `by_horizon`, `pmse` and `pmae`. RMSSE is the root of the mean over cells
            of the mean squared error divided by the variance of the cell's first differences
            in training. The class of ``result.scores[0]`` defines the others.

        Raises
        ------
        JobError
            If the backtest has not succeeded.
        ImportError
            If pandas is not installed.
        """
        lines = self._require_result()._records(by_horizon=by_horizon)
        frame = import_optional("pandas").DataFrame(lines)
        return frame.set_index(["name", "horizon"] if by_horizon else "name").astype(float)

    def plot(self, metric: str = "rmsse") -> "Figure":
        """Plot the score of each model and baseline, overall and by horizon.

        Parameters
        ----------
        metric : {"rmsse", "rmse", "mae"}, default="rmsse"
            The score to plot.

        Returns
        -------
        matplotlib.figure.Figure
            A bar chart and, if the horizon is above 1, a line chart.

        Raises
        ------
        JobError
            If the backtest has not succeeded.
        ValueError
            If `metric` is not one of those listed.
        ImportError
            If matplotlib is not installed.
        """
        return plots.scores(self._require_result().scores, metric)

    def _require_result(self) -> BacktestResult:
        if self.result is None:
            hint = "" if self.done else " client.wait(backtest) returns the finished backtest."
            raise JobError(f"The backtest {self.id} has no scores: {self._state()}.{hint}", self)
        return self.result

    def __repr__(self) -> str:
        title = f"Backtest {self.id}"
        if self.result is None:
            return format_repr(title, self._state(), warnings=self.warnings)
        origins = f"{self.result.origins:,} origins after {self.result.train_size:,} steps"
        return f"{format_repr(title, origins, warnings=self.warnings)}\n{self.result._table()}"
