"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Sums may be reordered and fused, which lets them be vectorised; infinities keep their meaning.
_OPTIONS = {"nogil": True, "fastmath": {"contract", "reassoc"}, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compiles `function` on its first call, with a cache on disk if there is a place for one."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the installation nor the home folder can be written.
        return numba.njit(**_OPTIONS)(function)
