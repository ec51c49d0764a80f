"""Which scoring epochs deserve a second look, and why."""

import numpy as np

from psiviewer._types import Array
from psiviewer.scoring._scores import AUTO, MANUAL, NO_STATE, EpochGrid, Scores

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
