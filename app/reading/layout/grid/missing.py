"""The caller's own codes for missing values."""

from contextlib import suppress

import numpy as np

from app.reading.context import ReadContext
from core.common import Array


def mask_missing(values: Array, context: ReadContext) -> Array:
    """Sets values that `missing_value` names to NaN, in place."""
    for text in context.options.missing_value or ():
        for part in text.split(",") if text.count(",") > 1 or ",-" in text else [text]:
            with suppress(ValueError), np.errstate(over="ignore"):
                code = float(part.replace(",", "."))
                # A file in single precision holds -99.9 as -99.90000153.
                single = float(np.float32(code))
                values[np.isin(values, (code, single) if np.isfinite(single) else code)] = np.nan
                if np.isinf(code):
                    values[np.isinf(values)] = np.nan
    return values
