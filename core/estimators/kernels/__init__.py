"""The inner loops, compiled by numba on first use and cached on disk."""

import logging

import numpy as np

from core.common import Progress, no_progress
from core.estimators.kernels.cholesky import fit_bands
from core.estimators.kernels.homotopy import lasso_paths

__all__ = ["compile_kernels", "fit_bands", "lasso_paths"]

_log = logging.getLogger(__name__)


def compile_kernels(progress: Progress = no_progress) -> None:
    """Makes the kernels ready, and says so first if they are not."""
    if fit_bands.signatures and lasso_paths.signatures:
        return
    _log.info("Preparing the numerical kernels; on a new installation this takes a few seconds.")
    progress("compiling", 0.0)
    one, widths = np.ones((1, 1)), np.zeros(1, dtype=np.int64)
    fit_bands(one, one, np.ones(1), 0.0, widths, widths, one.copy(), one.copy(), widths.copy())
    lasso_paths(one, one, np.ones(1), np.zeros((1, 1, 1)))
