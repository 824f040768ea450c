"""How kernels are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba

# Sums may be reordered and fused, which lets them be vectorised; infinities keep their meaning.
_compiler = partial(numba.njit, nogil=True, fastmath={"contract", "reassoc"}, error_model="numpy")


def kernel(function: Callable[..., Any]) -> Any:
    """Compiles `function` on its first call, with a cache on disk if there is a place for one."""
    try:
        return _compiler(function, cache=True)
    except RuntimeError:  # Neither the installation nor the home folder can be written.
        return _compiler(function)
