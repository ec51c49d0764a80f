"""From paths and options, as the command line or a cohort's row gives them, to an analysis and its scores."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from psiviewer._clock import HOUR_S, Clock
from psiviewer._errors import PsiviewerError
from psiviewer._types import Progress, unwatched
from psiviewer.analysis._settings import Settings
from psiviewer.engine._analysis import Analysis
from psiviewer.engine._cache import Cache
from psiviewer.keeping._keeper import work_path
from psiviewer.keeping._relatives import placed_work
from psiviewer.recording._guess import choose_channels
from psiviewer.recording._model import Recording
from psiviewer.recording._open import OpenOptions, open_recording
from psiviewer.recording._source import SIMULATED_LIGHTS_ON_S
from psiviewer.scoring import _journal as journal
from psiviewer.scoring._schemes import scheme_for
from psiviewer.scoring._scores import EpochGrid
from psiviewer.scoring._work import Change, Work
from psiviewer.scoring.formats._entries import ReadOptions, ScoreFile
from psiviewer.scoring.formats._read import place, read_scores


@dataclass(frozen=True)
class Request:
    """None leaves a choice to the program."""

    paths: tuple[Path, ...]
    opening: OpenOptions = field(default_factory=OpenOptions)
    eeg: str | None = None
    emg: str | None = None
    settings: Settings | None = None
    scores: Path | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    lights_on_s: float | None = None
    light_s: float | None = None

    def __post_init__(self) -> None:
        if self.light_s is not None and not 0 <= self.light_s <= 24 * HOUR_S:
            raise PsiviewerError(f"The light phase must last 0 to 24 hours, not {self.light_s / HOUR_S:g}.")

    def analysis(self, progress: Progress = unwatched, cache: Cache | None = None) -> Analysis:
        recording = open_recording(self.paths, self.opening, progress)
        eeg, emg = choose_channels(recording, self.eeg, self.emg)
        return Analysis(recording, eeg, emg, self.settings or Settings(), cache or Cache())

    def clock(self, recording: Recording) -> Clock:
        known_s = SIMULATED_LIGHTS_ON_S if recording.simulated else None
        clock = Clock(recording.start, known_s if self.lights_on_s is None else self.lights_on_s)
        return clock if self.light_s is None else replace(clock, light_s=self.light_s)

    def work(self, recording: Recording, notify: Callable[[str], None]) -> Work:
        """The given scores. A work file brings its tags and colours too."""
        blank = Work(grid=EpochGrid(self.reading.epoch_s or (self.settings or Settings()).epoch_s))
        with suppress(OSError):
            kept = work_path(recording)
            if kept.stat().st_mtime > (self.scores.stat().st_mtime if self.scores else 0):
                notify(
                    f"Your latest edits are in {kept.name}, which is not being used: name it as the scores."
                )
        if self.scores is None:
            return blank
        file = placed_scores(self.scores, recording, self.reading)
        for notice in file.notices:
            notify(notice)
        return (
            placed_work(recording, self.scores)
            if self.scores.suffix == journal.SUFFIX
            else with_scores(blank, file)
        )


def placed_scores(path: Path, recording: Recording, options: ReadOptions) -> ScoreFile:
    return place(read_scores(path, options), recording.start, recording.duration_s, options)


def with_scores(work: Work, file: ScoreFile) -> Work:
    """`work` with a file's scores in place of its own, and the scheme and epochs that suit them."""
    span_s = (0.0, max(work.scores.stop_s, file.scores.stop_s))
    edges_s = file.scores.edges()
    fits = np.array_equal(
        edges_s, work.grid.onset(np.rint((edges_s - work.grid.origin_s) / work.grid.epoch_s))
    )
    grid = work.grid if fits and not file.grid_is_sure else file.grid
    return work.applied(
        Change(span_s, file.scores, scheme=scheme_for(file.scores.used_names, work.scheme), grid=grid)
    )


def remembered(analysis: Analysis, clock: Clock) -> dict[str, Any]:
    """The choices about a recording that its preferences keep."""
    return {
        "eeg": analysis.eeg.name,
        "emg": analysis.emg.name if analysis.emg else "none",
        "settings": asdict(analysis.settings),
        "calibration": asdict(analysis.recording.calibration),
        "lights": {"lights_on_s": clock.lights_on_s, "light_s": clock.light_s},
    }
