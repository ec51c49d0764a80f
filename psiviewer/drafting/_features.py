"""What the classifier sees of each epoch."""

from itertools import pairwise

import numpy as np

from psiviewer._arrays import log_of
from psiviewer._types import Array, Progress
from psiviewer.analysis._distributions import artifact_candidates
from psiviewer.analysis._epochs import CLIPPED, FLAT
from psiviewer.engine._analysis import Analysis

_DELAY_BANDS_MS = (0, 0.6, 1.5, 3, 5, 10, 20, 30, 45, 65, 90, 120, 150, 180, 215, 250)
_FREQUENCY_BANDS_HZ = (0.5, 2, 4, 6, 9, 12, 16, 25, 45, 65, 100, 190)


def _bands(edges: Array, limits: tuple[float, ...], unit: str) -> dict[str, slice]:
    cuts = np.searchsorted(edges, np.array(limits) - 1e-9)
    named = zip(pairwise(limits), pairwise(cuts.tolist()), strict=True)
    return {
        f"{low:g}–{high:g} {unit}": slice(a, b)
        for (low, high), (a, b) in named
        if a < b and high <= edges[-1] + 1
    }


def epoch_features(analysis: Analysis, eeg_only: bool, progress: Progress) -> dict[str, Array]:
    """Per analysis epoch: the shape of Ψ as shares of the power, and log powers."""
    psi_rows, spectrum_rows = analysis.rows["psi"], analysis.rows["spectrum"]
    delays, bands = (
        _bands(psi_rows.edges, _DELAY_BANDS_MS, "ms"),
        _bands(spectrum_rows.edges, _FREQUENCY_BANDS_HZ, "Hz"),
    )
    features = {name: np.empty(analysis.epochs, np.float32) for name in (*delays, *bands)}
    for span, parts in analysis.stream(("psi@1", "spectrum@1"), progress):
        power = parts["spectrum@1"] * (spectrum_rows.widths * spectrum_rows.step)[:, None]
        area = parts["psi@1"] * psi_rows.widths[:, None]
        total = power.sum(axis=0)
        for name, rows in delays.items():
            features[name][span] = area[rows].sum(axis=0) / np.where(total > 0, total, np.nan)
        for name, rows in bands.items():
            features[name][span] = log_of(power[rows].sum(axis=0))
    names = ["fast", "sc", "delta", "theta", *(["emg"] if analysis.emg and not eeg_only else [])]
    features |= {name: log_of(analysis.measures[name]) for name in names}
    return {name: values for name, values in features.items() if np.isfinite(values).any()}


def mean_on_grid(values: Array, good: Array, analysis: Analysis, edges_s: Array) -> Array:
    """The mean over each scoring epoch of the analysis epochs in it, by their overlap."""
    good = good & np.isfinite(values)
    times_s = np.arange(analysis.epochs + 1) * analysis.settings.epoch_s
    sums, weights = (
        np.diff(np.interp(edges_s, times_s, np.r_[0, np.cumsum(x, dtype=float)]))
        for x in (np.where(good, values, 0), good)
    )
    return np.where(weights > 1e-6, sums / np.maximum(weights, 1e-6), np.nan).astype(np.float32)


def suspect_epochs(analysis: Analysis) -> Array:
    """Analysis epochs that may be artifacts: flat, clipped, or with far more delta than their SC explains."""
    return analysis.flagged(FLAT | CLIPPED) | artifact_candidates(
        analysis.measures["sc"], analysis.measures["delta"]
    )
