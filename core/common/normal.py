"""The normal distribution for arrays, without SciPy, which would slow the API's start."""

import math

import numpy as np

from core.common.arrays import Array

_SCORES = np.linspace(-8.0, 8.0, 1601)
_LOG_SHARES = np.log([math.erfc(-score / math.sqrt(2)) / 2 for score in _SCORES])


def normal_cdf(scores: Array) -> Array:
    """Good to about five digits, in the lower tail too."""
    return np.asarray(np.exp(np.interp(scores, _SCORES, _LOG_SHARES)))
