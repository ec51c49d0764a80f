"""The analysis settings, and what they mean at a given rate."""

import math
from dataclasses import dataclass

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._types import Array

ESTIMATORS = ("autocovariance", "variance")
MIN_EPOCH_S, MAX_EPOCH_S = 0.25, 300.0
MAX_OVERLAP_S = 300.0
MAX_DELAY_MS = 10_000.0
MAX_DELAYS = 100_000
MAX_WINDOW_SAMPLES = 10_000_000
MAX_EPOCHS = 10_000_000


@dataclass(frozen=True)
class Settings:
    epoch_s: float = 4.0
    overlap_s: float = 2.0  # added on each side of an epoch
    max_delay_ms: float = 250.0
    estimator: str = "autocovariance"

    def __post_init__(self) -> None:
        for name in ("epoch_s", "overlap_s", "max_delay_ms"):
            object.__setattr__(self, name, float(getattr(self, name)))  # 4 and 4.0 share a cache key
        if not MIN_EPOCH_S <= self.epoch_s <= MAX_EPOCH_S:
            raise PsiviewerError(
                f"The epoch must be {MIN_EPOCH_S:g} to {MAX_EPOCH_S:g} s, not {self.epoch_s:g}."
            )
        if not 0 <= self.overlap_s <= MAX_OVERLAP_S:
            raise PsiviewerError(f"The overlap must be 0 to {MAX_OVERLAP_S:g} s, not {self.overlap_s:g}.")
        if not 0 < self.max_delay_ms <= MAX_DELAY_MS:
            raise PsiviewerError(
                f"The longest delay must be above 0 and at most {MAX_DELAY_MS:,.0f} ms, not {self.max_delay_ms:g}."
            )
        if self.max_delay_ms >= 1000 * self.window_s:
            raise PsiviewerError(
                f"The longest delay, {self.max_delay_ms:g} ms, must be shorter than the {self.window_s:g} s window."
            )
        if self.estimator not in ESTIMATORS:
            raise PsiviewerError(f"The estimator must be autocovariance or variance, not '{self.estimator}'.")

    @property
    def window_s(self) -> float:
        return self.epoch_s + 2 * self.overlap_s

    def epochs_in(self, duration_s: float) -> int:
        return math.floor(duration_s / self.epoch_s + 1e-9)

    def delays_at(self, rate_hz: float) -> int:
        return max(1, round(self.max_delay_ms * rate_hz / 1000))


class Grid:
    """The epochs of one channel, in its samples."""

    def __init__(self, settings: Settings, rate_hz: float) -> None:
        self._step = round(settings.epoch_s * rate_hz, 9)
        self.rate_hz = rate_hz
        self.epoch = max(1, round(self._step))
        self.margin = round(settings.overlap_s * rate_hz)
        self.window = self.epoch + 2 * self.margin
        # Then each half of a window is also half of its neighbour's, and is transformed once for both.
        self.shares_halves = self._step == self.epoch == 2 * self.margin
        if self.window > MAX_WINDOW_SAMPLES:
            raise PsiviewerError(
                f"A window of {settings.window_s:g} s has {self.window:,} samples, "
                f"over the limit of {MAX_WINDOW_SAMPLES:,}: shorten the epoch or overlap."
            )

    def starts(self, first: int, stop: int) -> Array:
        return np.rint(np.arange(first, stop) * self._step).astype(np.int64)
