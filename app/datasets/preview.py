"""The reply to `dry_run`: a dataset that was not stored, with a few of its values."""

import numpy as np

from app.datasets import schemas
from app.datasets.tables import Dataset
from app.series import Series

_STEPS, _LABELS = 3, 10


def preview(dataset: Dataset, series: Series) -> schemas.DatasetPreview:
    """`series` holds the steps that were sent."""
    described = schemas.DatasetPreview.model_fields.keys() - {"first", "last"}
    return schemas.DatasetPreview(
        **{name: getattr(dataset, name) for name in described},
        first=_corner(series, slice(_STEPS)),
        last=_corner(series, slice(-_STEPS, None)),
    )


def _corner(series: Series, steps: slice) -> schemas.Values:
    values = series.values[steps, :_LABELS, :_LABELS]
    shown = values.astype(object)
    shown[np.isnan(values)] = None
    return schemas.Values(
        times=series.timeline[steps].labels(),
        rows=list(series.rows[:_LABELS]),
        columns=list(series.columns[:_LABELS]),
        values=shown.tolist(),
    )
