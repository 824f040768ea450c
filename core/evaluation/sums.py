"""A backtest before it is scored. The sums of different origins add up, and can be stored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.common import Notice
from core.evaluation.metrics import ErrorAccumulator
from core.schemas.backtest import Backtest


@dataclass(frozen=True, kw_only=True)
class Outline:
    """All but the arrays of `BacktestSums`."""

    train_size: int
    origins: int
    warnings: tuple[Notice, ...]
    """Those about the backtest as a whole."""
    fit_warnings: dict[str, dict[str, Notice]]
    """For each model and baseline in turn, the latest warning with each code."""


@dataclass(frozen=True, eq=False)
class BacktestSums:
    outline: Outline
    errors: Mapping[str, ErrorAccumulator]

    def __add__(self, later: "BacktestSums") -> "BacktestSums":
        mine, theirs = self.outline, later.outline
        warnings = {
            name: mine.fit_warnings[name] | theirs.fit_warnings[name] for name in self.errors
        }
        return BacktestSums(
            replace(mine, origins=mine.origins + theirs.origins, fit_warnings=warnings),
            {name: errors + later.errors[name] for name, errors in self.errors.items()},
        )

    def score(self) -> Backtest:
        outline = self.outline
        with np.errstate(over="ignore"):
            scores = tuple(errors.score(name) for name, errors in self.errors.items())
        of_fits = (
            replace(notice, message=f"{name}: {notice.message}")
            for name, found in outline.fit_warnings.items()
            for notice in found.values()
        )
        return Backtest(outline.train_size, outline.origins, scores, (*outline.warnings, *of_fits))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return {
            f"{index}.{field}": array
            for index, errors in enumerate(self.errors.values())
            for field, array in errors.to_arrays().items()
        }

    @classmethod
    def from_arrays(cls, outline: Outline, arrays: Mapping[str, NDArray[Any]]) -> "BacktestSums":
        names = list(outline.fit_warnings)
        fields: dict[str, dict[str, NDArray[Any]]] = {name: {} for name in names}
        for key, array in arrays.items():
            index, field = key.split(".")
            fields[names[int(index)]][field] = array
        return cls(outline, {name: ErrorAccumulator.from_arrays(fields[name]) for name in names})


def sums_bytes(cells: int, horizon: int, forecasters: int) -> int:
    """About the size of `BacktestSums.to_arrays`."""
    return forecasters * (12 * horizon + 8) * cells
