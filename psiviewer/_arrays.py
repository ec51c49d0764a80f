"""Small array operations shared by every layer."""

import numpy as np

from psiviewer._types import Array


def log_of(values: Array) -> Array:
    """log10, with NaN for zero and below."""
    return np.log10(np.where(values > 0, values, np.nan))


def true_runs(mask: Array) -> Array:
    """Rows of [first, stop) indices over which `mask` is true."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
