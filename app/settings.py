"""Everything that an operator can set, read from `KRONCAST_*` variables."""

import re
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

_MIB = 2**20


class ApiKey(NamedTuple):
    workspace: str
    secret: SecretStr


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="KRONCAST_",
        frozen=True,
        use_attribute_docstrings=True,
        hide_input_in_errors=True,
    )

    database_url: str = Field("sqlite:///kroncast.db", repr=False)
    """A SQLite file or a PostgreSQL database."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least severe messages that are logged."""
    log_format: Literal["auto", "json", "text"] = "auto"
    """`auto` is text on a terminal and JSON anywhere else."""

    api_keys: Annotated[tuple[ApiKey, ...], NoDecode] = ()
    """`workspace:key,workspace:key`. Without any, the service is open to its own machine."""
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    """The names that the service answers to beside `localhost`, such as `a.example,*.b.example`."""
    allow_anonymous: bool = False
    """Lets a service without keys listen beyond loopback, open to all who can reach it."""

    max_body_bytes: PositiveInt = 512 * _MIB
    """The size of a request's body, also once decompressed."""
    max_dataset_values: PositiveInt = 50_000_000
    """Time steps × rows × columns of a dataset."""
    max_labels: PositiveInt = 50_000
    """The rows of a dataset, and its columns."""
    max_json_depth: PositiveInt = 32
    """How deeply JSON may nest."""
    max_forecast_values: PositiveInt = 5_000_000
    """Horizon × cells of a forecast, counting each bound, quantile and sample too."""
    max_lags: PositiveInt = 24
    """How many lags a model may have."""
    max_lookback_steps: PositiveInt = 100_000
    """The longest lag, and the longest season."""
    max_backtest_fits: PositiveInt = 100_000
    """The fits of one backtest: its models, times its origins if it refits."""
    max_fit_bytes: PositiveInt = 4096 * _MIB
    """The estimated peak memory of a fit."""
    max_waiting_jobs: PositiveInt = 1_000
    """The queued jobs of one workspace."""

    job_timeout_seconds: PositiveFloat = 3600
    """How long a fit or a backtest may run."""
    worker_timeout_seconds: PositiveFloat = 20
    """How long a worker may miss its heartbeats before its job goes to another."""
    fit_threads: PositiveInt | None = None
    """The threads that one fit may use; by default its worker's share of the cores."""
    retention_seconds: PositiveFloat = 86_400
    """How long datasets' replaced revisions, idempotency keys and the queue's history are kept."""
    cache_bytes: PositiveInt = 512 * _MIB
    """The most memory in which an API process keeps fitted models, recent steps and forecasts."""
    memory_budget_bytes: PositiveInt = 1024 * _MIB
    """The memory that the requests of an API process may use together. A larger one runs alone."""
    memory_wait_seconds: PositiveFloat = 10
    """How long a request waits for its share of that memory."""

    @property
    def may_leave_loopback(self) -> bool:
        return bool(self.api_keys) or self.allow_anonymous

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split_keys(cls, given: object) -> object:
        if not isinstance(given, str):
            return given
        # An entry is named by its place, because any part of it may be a key.
        keys: dict[str, ApiKey] = {}
        for place, entry in enumerate(given.split(",") if given.strip() else (), start=1):
            parts = re.fullmatch(r"\s*([\w.@-]{1,64}):([!-~]+)\s*", entry)
            if not parts:
                raise ValueError(
                    f"entry {place} is not WORKSPACE:KEY. A workspace has up to 64 letters, digits "
                    "and ._@-; a key is ASCII without spaces or commas"
                )
            workspace, key = parts.groups()
            if key in keys:
                raise ValueError(f"entry {place} repeats an earlier key. Give each entry its own")
            keys[key] = ApiKey(workspace, SecretStr(key))
        return tuple(keys.values())

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _split_hosts(cls, given: object) -> object:
        if not isinstance(given, str):
            return given
        names = tuple(given.lower().replace(",", " ").split())
        if not all(re.fullmatch(r"[\w.*-]+", name) for name in names):
            raise ValueError("give names without scheme or port, such as a.example,*.b.example")
        return names

    @field_validator("database_url")
    @classmethod
    def _name_the_driver(cls, url: str) -> str:
        scheme, _, rest = url.partition("://")
        if scheme in ("postgres", "postgresql", "postgresql+psycopg"):
            # The driver would take part of the password for the host, and quote it in its error.
            if not re.fullmatch(r"([^@]*@)?(\[[\w:.%]+\]|[^@:/?]*)(:\d+)?([/?][^@]*)?", rest):
                raise ValueError("use USER:PASSWORD@HOST:PORT/DATABASE, and %40 for any other @")
            return f"postgresql+psycopg://{rest}"
        # Several processes share the database, so it cannot live in the memory of one.
        if scheme == "sqlite" and rest.strip("/") and ":memory:" not in rest:
            return url
        raise ValueError("use sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE")
