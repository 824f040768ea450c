"""Everything that an operator can set, read from `KRONCAST_*` variables."""

from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

_MIB = 2**20


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="KRONCAST_", frozen=True, use_attribute_docstrings=True
    )

    database_url: str = Field("sqlite:///kroncast.db", repr=False)
    """A SQLite file or a PostgreSQL database."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least severe messages that are logged."""

    max_body_bytes: PositiveInt = 512 * _MIB
    """The size of a request's body, also once decompressed."""
    max_dataset_values: PositiveInt = 50_000_000
    """Time steps × rows × columns of a dataset."""
    max_labels: PositiveInt = 2_000
    """The rows of a dataset, and its columns."""
    max_json_depth: PositiveInt = 32
    """How deeply JSON may nest."""
    max_forecast_values: PositiveInt = 5_000_000
    """Horizon × cells of a forecast, counting each bound of each interval too."""
    max_lags: PositiveInt = 24
    """How many lags a model may have."""
    max_fit_bytes: PositiveInt = 4096 * _MIB
    """The estimated peak memory of a fit."""
    max_waiting_jobs: PositiveInt = 1_000
    """The queued jobs of one workspace."""

    job_timeout_seconds: PositiveFloat = 3600
    """How long a fit or a backtest may run."""
    worker_timeout_seconds: PositiveFloat = 30
    """How long a worker may be silent before its job goes to another."""
    fit_threads: PositiveInt = 1
    """The threads that one fit may use."""
    model_cache_bytes: PositiveInt = 256 * _MIB
    """The memory in which each API process keeps fitted models."""

    @field_validator("database_url")
    @classmethod
    def _name_the_driver(cls, url: str) -> str:
        scheme, _, rest = url.partition("://")
        if scheme in ("postgres", "postgresql", "postgresql+psycopg"):
            return f"postgresql+psycopg://{rest}"
        # Several processes share the database, so it cannot live in the memory of one.
        if scheme == "sqlite" and rest.strip("/") and ":memory:" not in rest:
            return url
        raise ValueError("use sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE")
