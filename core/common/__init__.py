"""What all of `core` shares: array types, errors, warnings, progress and the model's terms."""

from core.common.arrays import Array, Mask
from core.common.dynamics import OwnLag, Term
from core.common.errors import InputError
from core.common.progress import Progress, no_progress, portion
from core.common.warnings import Notice

__all__ = [
    "Array",
    "InputError",
    "Mask",
    "Notice",
    "OwnLag",
    "Progress",
    "Term",
    "no_progress",
    "portion",
]
