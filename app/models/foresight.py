"""What a fitted model needs to know of any stretch of steps: its covariates and its calendar."""

from dataclasses import dataclass
from functools import cached_property

import core
from app.datasets.covariates import read_covariates
from app.datasets.snapshots import Snapshot
from app.series import Timeline
from app.series.calendars import calendar_of
from app.storage.database import Database
from core.preprocessing.effects.covariates import Known


@dataclass(frozen=True, eq=False)
class Foresight:
    database: Database
    model: core.Model
    holidays: str | None

    @cached_property
    def needed(self) -> bool:
        return bool(self.model.covariates) or self.model.dated

    def over(self, data: Snapshot, times: Timeline, start: int) -> Known:
        """For the steps from `start` on, which have these `times`. With covariates, it blocks."""
        covariates, calendar = {}, None
        if names := self.model.covariates:
            with self.database.read() as session:
                covariates = read_covariates(session, data, names, start, start + len(times))
        if self.model.dated:
            calendar = calendar_of(times, data.reading_options, self.holidays)
        return Known(covariates, calendar)
