"""Which scoring epochs deserve a second look, and why."""

import numpy as np

from psiviewer._types import Array
from psiviewer.drafting._features import suspect_epochs
from psiviewer.engine._analysis import Analysis
from psiviewer.scoring._scores import AUTO, MANUAL, NO_STATE, EpochGrid, Scores
from psiviewer.scoring._work import Work

DOUBT_BELOW = 0.9
REASONS = ("", "Flagged as unsure", "The draft is doubtful here", "Unusual transition", "Possible artifact")
_UNUSUAL = (("Wake", "REM"), ("Wake", "N3"), ("REM", "N3"))
_RARE_SHARE = 0.02
_ENOUGH_CHANGES = 50


def review_reasons(scores: Scores, grid: EpochGrid, duration_s: float, suspect: Array) -> Array:
    """Per scoring epoch, an index into REASONS. Scoring an epoch by hand takes it off the queue."""
    rows = scores.rows_at(grid.midpoints(duration_s))
    state, source = scores.values_of("state", rows), scores.values_of("source", rows)
    states = len(scores.names)
    changes = (
        np.flatnonzero((state[1:] != state[:-1]) & (state[1:] != NO_STATE) & (state[:-1] != NO_STATE)) + 1
    )
    counts = np.zeros((states, states))
    np.add.at(counts, (state[changes - 1], state[changes]), 1)
    leaving = counts.sum(axis=1, keepdims=True)
    odd = (counts < _RARE_SHARE * leaving) & (leaving >= _ENOUGH_CHANGES)
    for origin, target in _UNUSUAL:
        if origin in scores.names and target in scores.names:
            odd[scores.names.index(origin), scores.names.index(target)] = True
    reasons = np.zeros(len(rows), np.uint8)
    reasons[suspect & ~scores.values_of("artifact", rows)] = 4
    reasons[changes[odd[state[changes - 1], state[changes]]]] = 3
    reasons[(source == AUTO) & (scores.values_of("confidence", rows) < DOUBT_BELOW)] = 2
    reasons[(source == MANUAL) & (state != NO_STATE)] = 0
    reasons[scores.values_of("unsure", rows)] = 1
    return reasons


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
