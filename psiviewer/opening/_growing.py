"""Watching the files of a recording that is still being written. They are only ever read."""

import os
from pathlib import Path

from psiviewer._errors import PsiviewerError
from psiviewer._files import reading
from psiviewer._types import Progress
from psiviewer.engine._analysis import Analysis
from psiviewer.engine._products import AT_CURSOR
from psiviewer.opening._request import Request
from psiviewer.recording._folders import INTAN_HEADERS
from psiviewer.recording._kinds import SERIES_SUFFIXES
from psiviewer.recording._model import Recording
from psiviewer.recording._open import find_series, open_recording

_SHOWN = (*AT_CURSOR, "psi@1")
_MOST_CHUNKS_FIRST = 3  # so few are computed before they are shown, so that the end never flickers


class Rearranged(PsiviewerError):
    """The files have changed in another way than by growing."""


def can_grow(recording: Recording) -> bool:
    return bool(recording.paths) and recording.paths[0].suffix.lower() in SERIES_SUFFIXES


def _check_goes_on(old: Recording, new: Recording) -> None:
    def facts(recording: Recording) -> object:
        return recording.start, [(channel.name, channel.rate_hz) for channel in recording.channels]

    onsets_s = [[onset_s for onset_s, _ in each.layout.values()][: len(old.sources)] for each in (old, new)]
    is_same = (
        facts(old) == facts(new)
        and onsets_s[0] == onsets_s[1]
        and old.sources[-1].name == new.sources[len(old.sources) - 1].name
    )
    is_rewritten = (
        is_same
        and old.sources[-1].extent_s > 10
        and old.sources[-1].key != new.sources[len(old.sources) - 1].key
    )
    if not is_same or is_rewritten or new.duration_s < old.duration_s:
        raise Rearranged(f"{old.name} has changed, and not only grown. Open it again to see it as it is now.")


class Watch:
    def __init__(self, request: Request) -> None:
        self.paths, self._opening = request.paths, request.opening
        self._listing: set[str] = set()
        self._outgrown: list[Analysis] = []
        self._is_waiting = False  # for a new file to hold a whole block

    def _look_for_files(self, recording: Recording) -> bool:
        """Whether the folder has changed."""
        last = recording.first_paths[-1]
        part = last.parent if last.name in INTAN_HEADERS else last
        folder = self.paths[0] if self.paths[0].is_dir() else part.parent
        with reading(folder), os.scandir(folder) as entries:
            listing = {
                each.name for each in entries if Path(each.name).suffix.lower() in ("", *SERIES_SUFFIXES)
            }
        if listing == self._listing and not self._is_waiting:
            return False
        if not self.paths[0].is_dir() and last in (series := find_series(last)):
            self.paths = tuple(dict.fromkeys([*self.paths, *series[series.index(last) + 1 :]]))
        if self._listing and len(listing) > len(self._listing):
            self._is_waiting = True
        self._listing = listing
        return True

    def let_go(self, analysis: Analysis) -> None:
        """It has been replaced by a longer one."""
        self._outgrown.append(analysis)

    def grown(self, analysis: Analysis, progress: Progress) -> Analysis | None:
        """None if there is no new signal."""
        while self._outgrown:
            for product in self._outgrown.pop().products:
                product.discard_end()
        old = analysis.recording
        stamps = old.sources[-1].stamps
        if not self._look_for_files(old) and stamps and stamps.are_current:
            return None
        new = open_recording(self.paths, self._opening, progress, old.sources[:-1])
        _check_goes_on(old, new)
        _ = new.fingerprint  # reads a file, so it is done here
        if len(new.sources) != len(old.sources):
            self._is_waiting = False
        if new.duration_s == old.duration_s:
            return None
        longer = analysis.grown(new)
        ending = range(max(0, len(analysis.done) - 2), len(longer.done))
        for chunk in ending if len(ending) <= _MOST_CHUNKS_FIRST else ():
            longer.complete(chunk, lambda: progress(0))
            longer.eeg_results.restore(chunk, lambda: progress(0), _SHOWN)
        return longer
