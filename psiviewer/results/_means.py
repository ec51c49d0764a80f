"""Mean Ψ and spectrum of groups of epochs, in bounded memory."""

import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from psiviewer._types import Array, Progress, unwatched
from psiviewer.analysis._epochs import EegAnalyser
from psiviewer.engine._analysis import Analysis
from psiviewer.engine._products import AT_CURSOR


class Pattern(NamedTuple):
    """Spectra are on the display rows. The spreads are standard deviations over epochs."""

    epochs: int
    psi: Array
    spectrum: Array
    psi_sd: Array
    spectrum_sd: Array


class GroupMeans:
    """Running sums. When the groups change, only the chunks in which they changed are read again."""

    def __init__(self, analysis: Analysis, groups: int) -> None:
        self.analysis, self.groups = analysis, groups
        self._delays = len(analysis.delay_ms)
        self._members = np.zeros((groups, analysis.epochs), bool)
        self._counts = np.zeros(groups, np.int64)
        self._sums = np.zeros((2, groups, self._delays + len(analysis.rows["spectrum"])))
        self._lock = threading.Lock()

    def follow(self, analysis: Analysis) -> bool:
        """Go on with that analysis, if it is this one or has grown from it."""
        if analysis is not self.analysis:
            if (
                analysis.lineage is None
                or analysis.lineage is not self.analysis.lineage
                or analysis.epochs < self.analysis.epochs
            ):
                return False
            with self._lock:
                self._members = np.pad(self._members, ((0, 0), (0, analysis.epochs - self.analysis.epochs)))
                self.analysis = analysis
        return True

    def _change_to(self, members: Array, progress: Progress) -> None:
        changed = self.analysis.chunks_with((members != self._members).any(axis=0))
        for span, parts in self.analysis.stream(AT_CURSOR, progress, chunks=changed):
            weights = members[:, span].astype(float) - self._members[:, span]
            used = weights.any(axis=0)
            values = np.hstack([parts["psi"][used], parts["spectrum@1"].T[used]], dtype=float)
            self._sums[0] += weights[:, used] @ values
            self._sums[1] += weights[:, used] @ np.square(values, out=values)
            self._counts += weights.sum(axis=1).astype(np.int64)
            self._members[:, span] = members[:, span]
        self._sums[:, self._counts == 0] = 0  # what is left there is rounding

    def update(self, members: Array, progress: Progress = unwatched) -> list[Pattern | None]:
        """`members` is groups × epochs. Epochs that are missing or not yet computed are left out."""
        with self._lock:
            analysis, members = self.analysis, members & self.analysis.present
            if analysis.lineage is None:
                self._change_to(members, progress)
                return self._patterns(self._counts, self._sums)
            # A growing recording's end will be computed again, so it is never in the running sums.
            at_end = np.arange(analysis.epochs) >= analysis.span(len(analysis.done) - 2).start
            self._change_to(members & ~at_end, progress)
            end = GroupMeans(analysis, self.groups)
            end._change_to(members & at_end, progress)
            return self._patterns(self._counts + end._counts, self._sums + end._sums)

    def _patterns(self, counts: Array, sums: Array) -> list[Pattern | None]:
        patterns: list[Pattern | None] = []
        for count, own in zip(counts.tolist(), sums.swapaxes(0, 1), strict=True):
            mean, square = own / max(1, count)
            sd = np.sqrt(np.maximum(square - mean**2, 0) * count / max(1, count - 1))
            parts = (*np.split(mean, [self._delays]), *np.split(sd, [self._delays]))
            patterns.append(Pattern(count, *parts) if count else None)
        return patterns


def mean_patterns(
    analysis: Analysis, members: Sequence[Array], progress: Progress = unwatched
) -> list[Pattern | None]:
    """The pattern of each mask of epochs, over those that are done."""
    masks = np.array(members, bool).reshape(len(members), analysis.epochs)
    return GroupMeans(analysis, len(masks)).update(masks, progress)


def _pattern_of(psi: Array, spectra: Array) -> Pattern | None:
    """Both are epochs × values."""
    if len(psi) > 1:
        known = np.isfinite(psi[:, 0])
        psi, spectra = psi[known], spectra[known]
    if not (len(psi) and math.isfinite(psi[0, 0])):
        return None
    if len(psi) == 1:
        return Pattern(1, psi[0], spectra[0], np.zeros(psi.shape[1]), np.zeros(spectra.shape[1]))
    return Pattern(
        len(psi), psi.mean(axis=0), spectra.mean(axis=0), psi.std(axis=0, ddof=1), spectra.std(axis=0, ddof=1)
    )


def pattern_at_hand(analysis: Analysis, first: int, stop: int) -> Pattern | None:
    """The mean of a few epochs, if they are at hand. Never waits."""
    psi, spectra = [], []
    for chunk in analysis.chunks_of(first, stop):
        own, tile = (analysis.eeg_results.peek(chunk, name) for name in AT_CURSOR)
        if own is None or tile is None:
            return None
        rows = slice(max(0, first - analysis.span(chunk).start), stop - analysis.span(chunk).start)
        psi.append(own[rows])
        spectra.append(tile.T[rows])
    return (
        _pattern_of(psi[0], spectra[0]) if len(psi) == 1 else _pattern_of(np.vstack(psi), np.vstack(spectra))
    )


def pattern_afresh(analysis: Analysis, first: int, stop: int, progress: Progress) -> Pattern | None:
    """The same from the signal, which is quicker for a few epochs than their whole chunk would be."""
    parts = EegAnalyser(analysis.eeg, analysis.settings).analyse(first, stop, lambda: progress(0))
    return _pattern_of(parts["psi"], analysis.rows["spectrum"].reduce(parts["spectrum"]).T)
