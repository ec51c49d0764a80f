"""Drafting scores: from analysis results to the classifier's features, and from its answer to scores."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from psiviewer._arrays import log_of
from psiviewer._errors import PsiviewerError
from psiviewer._types import Array, Progress
from psiviewer.analysis._distributions import artifact_candidates
from psiviewer.analysis._epochs import CLIPPED, FLAT
from psiviewer.engine._analysis import Analysis
from psiviewer.scoring._agreement import Agreement
from psiviewer.scoring._classifier import Model, cross_validate, fit
from psiviewer.scoring._review import review_reasons
from psiviewer.scoring._schemes import HUMAN, RODENT, Scheme
from psiviewer.scoring._scores import AUTO, NO_STATE, EpochGrid, Scores
from psiviewer.scoring._seeds import rodent_seeds
from psiviewer.scoring._work import Work

_DELAY_BANDS_MS = (0, 0.6, 1.5, 3, 5, 10, 20, 30, 45, 65, 90, 120, 150, 180, 215, 250)
_FREQUENCY_BANDS_HZ = (0.5, 2, 4, 6, 9, 12, 16, 25, 45, 65, 100, 190)


@dataclass
class Draft:
    scores: Scores  # the user's own, with the rest filled in
    proposed: Scores  # the model's answer alone
    model: Model
    drafted_epochs: int
    estimate: Agreement | None  # cross-validated on the user's own labels
    notices: list[str]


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


def _on_grid(values: Array, good: Array, analysis: Analysis, edges_s: Array) -> Array:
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


def on_scoring_grid(analysis: Analysis, mask: Array, grid: EpochGrid) -> Array:
    """The scoring epochs that hold the midpoint of a marked analysis epoch, or whose own midpoint lies in one."""
    midpoints_s = grid.midpoints(analysis.recording.duration_s)
    marked = mask[np.minimum(midpoints_s // analysis.settings.epoch_s, analysis.epochs - 1).astype(int)]
    holding = (analysis.midpoints_s[mask] - grid.origin_s) // grid.epoch_s
    marked[holding[(holding >= 0) & (holding < len(marked))].astype(int)] = True
    return np.asarray(marked)


def review_queue(analysis: Analysis, work: Work) -> Array:
    """Per scoring epoch, why it deserves a look: an index into REASONS."""
    suspect = on_scoring_grid(analysis, suspect_epochs(analysis), work.grid)
    return review_reasons(work.scores, work.grid, analysis.recording.duration_s, suspect)


def draft(
    analysis: Analysis,
    scores: Scores,
    scheme: Scheme,
    grid: EpochGrid,
    progress: Progress,
    eeg_only: bool = False,
    model: Model | None = None,
) -> Draft:
    """Fill in what is unscored or was only drafted. Manual and imported scores are kept exactly."""
    by_name = epoch_features(analysis, eeg_only, lambda fraction: progress(0.8 * fraction))
    edges_s = grid.onset(np.arange(grid.count(analysis.recording.duration_s) + 1))
    good = analysis.present & ~analysis.flagged(FLAT)
    by_name = {name: _on_grid(values, good, analysis, edges_s) for name, values in by_name.items()}
    usable = np.isfinite(_on_grid(analysis.measures["psi0"], good, analysis, edges_s))
    if not usable.any():
        raise PsiviewerError("There is no usable EEG to draft scores from: every epoch is missing or flat.")
    suspect = _on_grid(suspect_epochs(analysis), good, analysis, edges_s) > 0.3
    scheme = scheme.including(scores.used_names)
    scores = scores.renamed(scheme.names)
    own = scores.take(scores.source != AUTO)
    given = own.cut(edges_s)
    labels = np.where(usable, given.state, NO_STATE)
    training = np.where(given.artifact | given.unsure, NO_STATE, labels)
    notices: list[str] = []
    estimate = None
    progress(0.85)
    if model is not None:
        notices += model.check(by_name, grid.epoch_s, analysis.eeg.rate_hz)
    elif len(np.unique(training[training != NO_STATE])) >= 2:
        model = fit(by_name, training, scheme.names, usable & ~suspect, grid.epoch_s, analysis.eeg.rate_hz)
        estimate = cross_validate(by_name, training, scheme.names, usable & ~suspect, grid.epoch_s, progress)
        if absent := [name for name in scheme.names if name not in model.states]:
            notices.append(f"No epoch is scored as {' or '.join(absent)}, so none is drafted as such.")
    elif set(RODENT.names) <= set(scheme.names) and not set(HUMAN.names) <= set(scheme.names):
        seeds, notices = rodent_seeds(by_name, usable & ~suspect, analysis.has_ufc, grid.epoch_s)
        model = fit(
            by_name, seeds, RODENT.names, usable & ~suspect, grid.epoch_s, analysis.eeg.rate_hz, refine=False
        )
    else:
        raise PsiviewerError(
            "Score a few epochs of each state first: a draft with no examples works only for rodents."
        )
    progress(0.95)
    known = np.array(
        [*(model.states.index(name) if name in model.states else NO_STATE for name in scheme.names), NO_STATE]
    )
    belief = model.beliefs(by_name, usable, suspect, known[np.where(given.unsure, NO_STATE, labels)])
    drafted = Scores.from_codes(
        model.states, edges_s[:-1][usable], edges_s[1:][usable], state=belief.argmax(axis=1)[usable],
        confidence=np.round(belief.max(axis=1), 3)[usable], source=AUTO,
    )  # fmt: skip
    merged = scores.filled(drafted)
    count = int((merged.values_at("source", (edges_s[:-1] + edges_s[1:]) / 2) == AUTO).sum())
    return Draft(merged, drafted, model, count, estimate, notices)
