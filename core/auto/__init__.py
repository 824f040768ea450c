"""Method `auto`: members are validated over the whole horizon, and their forecasts combined.

`validation` lays out the held-out cases. `autoregression/`, `smoothing` and `regression` each
propose members and forecast those cases; `combining` learns `weights` and a `spread` from their
errors; and `training` leads. The series is already screened. `core.model.combination` forecasts.
"""

from core.auto.training import train

__all__ = ["train"]
