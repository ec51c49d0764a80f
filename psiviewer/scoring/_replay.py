"""Applying a work file's edits in order. Runs of small ones are applied together, which is many times quicker."""

from typing import Any

import numpy as np

from psiviewer.scoring._scores import COLUMNS, VALUES, Scores, snap
from psiviewer.scoring._work import Change, Work

_SMALL_ROWS = 50


class Replay:
    def __init__(self) -> None:
        self._work = Work()
        self._waiting: list[dict[str, Any]] = []
        self._names: list[str] = list(self._work.scheme.names)
        self._setup: dict[str, Any] = {}  # the scheme and grid in force, as an edit would state them
        self.failures = 0

    def add(self, edit: dict[str, Any]) -> None:
        """Raises if the edit makes no sense. A small one that does not is counted in `failures` later."""
        if self._is_small(edit):
            self._waiting.append(edit)
            return
        change = Change.from_json(edit)
        if change.scores is not None or change.scheme:  # tags and the grid do not depend on the scores
            self._flush()
        before, self._work = self._work, self._work.applied(change)
        if self._work.scheme != before.scheme:
            self._setup.pop("scheme", None)
        if change.scheme == self._work.scheme:
            self._setup["scheme"] = edit["scheme"]
        if change.grid:
            self._setup["grid"] = edit["grid"]
        self._names = list(self._work.scheme.names)

    def _is_small(self, edit: dict[str, Any]) -> bool:
        """It changes a few scores and nothing else. An undo restates the scheme and the grid."""
        scores = edit.get("scores")
        if not scores or scores["names"] != self._names or len(scores["onset_s"]) > _SMALL_ROWS:
            return False
        return len(edit) == 2 or all(
            key in ("span_s", "scores") or self._setup.get(key) == edit[key] for key in edit
        )

    def _flush(self) -> None:
        edits, self._waiting = self._waiting, []
        if not edits:
            return
        try:
            self._work = self._work.applied(_together(edits, self._work.scores))
        except (ValueError, TypeError, LookupError, OverflowError):
            for edit in edits:  # one of them is unsound, and must lose only itself
                try:
                    self._work = self._work.applied(Change.from_json(edit))
                except (ValueError, TypeError, LookupError, OverflowError):
                    self.failures += 1

    def result(self) -> Work:
        self._flush()
        return self._work


def _together(edits: list[dict[str, Any]], scores: Scores) -> Change:
    """One change that does what the edits do in turn: each stretch of time takes the last word on it."""
    spans = snap([edit["span_s"] for edit in edits])
    parts = [edit["scores"] for edit in edits]
    rows = Scores.from_columns(
        scores.names, {column: [value for part in parts for value in part[column]] for column in COLUMNS}
    )
    span_s = (float(spans.min()), float(spans.max()))
    before = scores.between(*span_s)
    edges = np.unique(np.concatenate([spans.ravel(), rows.onset_s, rows.end_s]))
    untouched, cleared = -2, -1
    last = np.full(len(edges), untouched)
    row_edges = np.searchsorted(edges, np.column_stack([rows.onset_s, rows.end_s])).tolist()
    row = 0
    for (first, stop), part in zip(np.searchsorted(edges, spans).tolist(), parts, strict=True):
        last[first:stop] = cleared
        for _ in part["onset_s"]:
            last[row_edges[row][0] : row_edges[row][1]] = row
            row += 1
    pieces = before.cut(np.union1d(edges, before.edges()))
    winner = last[np.searchsorted(edges, pieces.onset_s, "right") - 1]
    values = {
        column: np.where(
            winner == untouched, getattr(pieces, column), rows.values_of(column, np.maximum(winner, cleared))
        )
        for column in VALUES
    }
    return Change(span_s, Scores.from_codes(scores.names, pieces.onset_s, pieces.end_s, **values))
