"""The Python API. Names and arguments here stay compatible from release to release."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from psiviewer._errors import MissingOption, PsiviewerError
from psiviewer._types import Array, unwatched
from psiviewer._words import listing
from psiviewer.analysis._psi import psi_of
from psiviewer.analysis._settings import ESTIMATORS, MAX_DELAYS, Settings
from psiviewer.analysis._warnings import channel_notices
from psiviewer.analysis._windows import make_windows
from psiviewer.engine._analysis import Analysis
from psiviewer.engine._cache import Cache
from psiviewer.keeping._saved import known_grouping
from psiviewer.recording import _model, _open
from psiviewer.recording._arrays import from_array
from psiviewer.recording._grouping import grouping_of
from psiviewer.recording._kinds import OpenOptions
from psiviewer.recording._mne import MneSource
from psiviewer.results._export import MEASURES, write_results
from psiviewer.scoring._recipes import UNKNOWN_RECIPE
from psiviewer.scoring._schemes import UNSCORED
from psiviewer.scoring._scores import SOURCES, EpochGrid, Scores, infer_grid, snap
from psiviewer.scoring.formats import _read, _write
from psiviewer.scoring.formats._entries import ReadOptions
from psiviewer.simulation import _pulses, _writers
from psiviewer.simulation._mouse import Mouse
from psiviewer.simulation._pulses import Pulse as Pulse

_Path: TypeAlias = str | os.PathLike[str]


class _Channel(NamedTuple):
    name: str
    rate_hz: float
    unit: str


def _as_argument(error: MissingOption) -> PsiviewerError:
    return PsiviewerError(f"{error.question}: pass {error.option}.")


class Recording:
    """An open recording, as `open_recording` returns it. Samples are read only when asked for."""

    def __init__(self, _recording: _model.Recording) -> None:
        self._recording = _recording
        self.name: str = _recording.name
        self.duration_s: float = _recording.duration_s
        self.start: datetime | None = _recording.start
        self.channels = tuple(_Channel(c.name, c.rate_hz, c.unit) for c in _recording.channels)
        self.gaps = tuple(_recording.gaps)
        self.notices = tuple(_recording.notices)

    def __repr__(self) -> str:
        return f"<Recording {self.name!r}: {self.duration_s:g} s of {listing(c.name for c in self.channels)}>"

    def read(self, channel: str, start_s: float = 0.0, duration_s: float | None = None) -> Array:
        """A channel's samples at its own rate, with NaN in gaps. 'A - B' is the difference of two channels."""
        stop_s = self.duration_s if duration_s is None else min(self.duration_s, start_s + duration_s)
        if not 0 <= start_s <= stop_s:
            raise PsiviewerError(f"The stretch must lie in the recording, which lasts {self.duration_s:g} s.")
        found = self._recording.channel(channel)
        return found.read(round(start_s * found.rate_hz), round(stop_s * found.rate_hz))


def open_recording(
    source: Any,
    *,
    rate_hz: float | None = None,
    channel_names: Sequence[str] | None = None,
    unit: str | None = None,
    scale: float = 1.0,
) -> Recording:
    """Open a file, a folder, a list of files, an `mne.io.Raw` or an array.

    An array, or an npy, MAT or CSV file, needs `rate_hz`; an array's longer axis is time. `unit`
    ('V', 'mV', 'uV' or 'nV') and `scale` override what the source says of its values.
    """
    calibration = _model.Calibration(unit, scale)
    paths = [source] if isinstance(source, str | os.PathLike) else source
    try:
        if isinstance(paths, list | tuple) and all(isinstance(path, str | os.PathLike) for path in paths):
            return Recording(
                _open.open_recording([Path(path) for path in paths], OpenOptions(rate_hz, calibration))
            )
        opened = (
            MneSource(source)
            if hasattr(source, "get_channel_types")
            else from_array(np.asarray(source), rate_hz, channel_names)
        )
    except MissingOption as error:
        raise _as_argument(error) from None
    return Recording(_model.Recording(opened.name, [(opened, 0.0)], calibration))


def _delays(rate_hz: float, max_delay_ms: float) -> int:
    if not (rate_hz > 0 and 0 < max_delay_ms * rate_hz / 1000 <= MAX_DELAYS):
        raise PsiviewerError(
            f"The rate and the longest delay must be above 0, and give at most {MAX_DELAYS:,} delays."
        )
    return max(1, round(max_delay_ms * rate_hz / 1000))


def psi(
    signal: ArrayLike, rate_hz: float, *, max_delay_ms: float = 250.0, estimator: str = "autocovariance"
) -> Array:
    """Ψ of a signal taken as one window, along its last axis. Element k is at delay k / rate_hz."""
    values, delays = np.atleast_1d(signal), _delays(rate_hz, max_delay_ms)
    if estimator not in ESTIMATORS:
        raise PsiviewerError(f"The estimator must be autocovariance or variance, not '{estimator}'.")
    if values.dtype.kind not in "iuf" or not values.size or values.shape[-1] < delays + 2:
        raise PsiviewerError(
            f"Ψ up to {max_delay_ms:g} ms needs a signal of at least {delays + 2:,} real numbers."
        )
    windows = make_windows(values.reshape(-1, values.shape[-1]).astype(float), dtype=np.float64)
    return np.asarray(psi_of(windows, delays, estimator)).reshape(*values.shape[:-1], delays)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Results:
    """What `analyze` returns. The first axis is the epoch, and missing epochs are NaN."""

    onset_s: Array
    psi: Array
    delay_ms: Array
    spectrogram: Array
    frequency_hz: Array
    ufc: Array
    sc: Array
    delta: Array
    theta: Array
    emg: Array
    eeg_channel: str
    emg_channel: str | None
    notices: tuple[str, ...]


def analyze(
    recording: Recording | _Path,
    *,
    eeg: str | None = None,
    emg: str | None = None,
    epoch_s: float = 4.0,
    overlap_s: float = 2.0,
    max_delay_ms: float = 250.0,
    estimator: str = "autocovariance",
    jobs: int | None = None,
    out: _Path | None = None,
) -> Results:
    """Analyse every epoch. Channels that are not named are guessed; an `emg` of 'none' uses no EMG.

    In a recording of several animals, `eeg` also picks the animal, whose own EMG is then used.
    With `out`, the command's files are written to that folder, and `psi` and `spectrogram` are mapped
    from them instead of held in memory.
    """
    opened = (recording if isinstance(recording, Recording) else open_recording(recording))._recording
    grouping = known_grouping(opened) if opened.paths else grouping_of(opened)
    animal = grouping.choose(opened, None, eeg, emg)
    analysis = Analysis(opened, animal, Settings(epoch_s, overlap_s, max_delay_ms, estimator), Cache())
    if out is None:
        maps = [
            np.empty((analysis.epochs, len(axis)), np.float32)
            for axis in (analysis.delay_ms, analysis.frequency_hz)
        ]
        for span, parts in analysis.stream(("psi", "spectrum"), jobs=jobs):
            maps[0][span], maps[1][span] = parts["psi"], parts["spectrum"]
    else:
        write_results(analysis, Scores.build(), Path(out), unwatched, jobs)
        maps = [np.load(Path(out) / f"{name}.npy", mmap_mode="r") for name in ("psi", "spectrogram")]
    return Results(
        onset_s=np.arange(analysis.epochs) * analysis.settings.epoch_s,
        psi=maps[0],
        delay_ms=analysis.delay_ms,
        spectrogram=maps[1],
        frequency_hz=analysis.frequency_hz,
        **{name: analysis.measures[name] for name in MEASURES},
        eeg_channel=analysis.eeg.name,
        emg_channel=animal.emg,
        notices=(
            *grouping.notices(opened, animal, eeg is not None),
            *channel_notices(analysis.eeg),
            *analysis.quality_notices(),
        ),
    )


@dataclass(frozen=True)
class Interval:
    """A stretch of time with one score. `source` is 'manual', 'imported' or 'auto'.

    `drafted` says that the state came from a draft, accepted or not. Comparisons ignore it.
    """

    onset_s: float
    duration_s: float
    state: str
    artifact: bool = False
    unsure: bool = False
    source: str = "manual"
    confidence: float | None = None
    drafted: bool = field(default=False, compare=False)


def read_scores(
    path: _Path,
    *,
    epoch_s: float | None = None,
    codes: Mapping[Any, str] | None = None,
    date_order: str | None = None,
    column: str | None = None,
) -> list[Interval]:
    """Read any known format. Equal neighbours are merged, and unscored time with no flag is left out.

    `column` chooses among several columns, scorers or animals. Whatever had to be guessed is logged as a warning.
    """
    try:
        options = ReadOptions(
            epoch_s, {str(code): state for code, state in (codes or {}).items()}, date_order, column=column
        )
        file = _read.read_scores(Path(path), options)
    except MissingOption as error:
        raise _as_argument(error) from None
    # What an Interval does not tell apart must not keep neighbours apart.
    held = {
        name: getattr(file.scores, name) for name in ("state", "artifact", "unsure", "source", "confidence")
    }
    scores = Scores.from_codes(
        file.scores.names, file.scores.onset_s, file.scores.end_s, recipe=file.scores.drafted, **held
    )
    for notice in file.notices if file.in_doubt else ():
        logging.getLogger("psiviewer").warning(notice)
    columns = (
        scores.onset_s.tolist(),
        snap(scores.end_s - scores.onset_s).tolist(),
        scores.state_names(),
        scores.artifact.tolist(),
        scores.unsure.tolist(),
        [SOURCES[source] for source in scores.source],
        [float(str(value)) if value == value else None for value in scores.confidence],
        scores.drafted.tolist(),
    )
    return [Interval(*row) for row in zip(*columns, strict=True)]


def write_scores(
    intervals: Iterable[Interval], path: _Path, *, format: str | None = None, epoch_s: float | None = None
) -> list[str]:
    """Write 'csv', 'accusleepy', 'visbrain', 'somnotate', 'bids' or 'edf'; by default, as the name's ending says.

    Tables get a row per `epoch_s`, or else per interval. Returns notices of what the format could not hold.
    """
    rows = sorted(intervals, key=lambda row: row.onset_s)
    onset_s, end_s = snap([row.onset_s for row in rows]), snap([row.onset_s + row.duration_s for row in rows])
    if (
        not ((onset_s >= 0) & (end_s > onset_s) & (end_s < 1e9)).all()
        or (onset_s[1:] < end_s[:-1] - 2e-6).any()
    ):
        raise PsiviewerError("Intervals must start at 0 or later, have a length, and not overlap.")
    if any(row.source not in SOURCES or not isinstance(row.state, str) for row in rows):
        raise PsiviewerError(f"An interval's state must be text, and its source one of {listing(SOURCES)}.")
    scores = Scores.build(
        onset_s,
        np.minimum(end_s, np.r_[onset_s[1:], np.inf][: len(rows)]),
        [row.state or UNSCORED for row in rows],
        artifact=[row.artifact for row in rows],
        unsure=[row.unsure for row in rows],
        source=[SOURCES.index(row.source) for row in rows],
        confidence=[np.nan if row.confidence is None else row.confidence for row in rows],
        recipe=[UNKNOWN_RECIPE if row.drafted else 0 for row in rows],
    )
    ReadOptions(epoch_s)  # checks its range
    # Intervals that are all alike are epochs, and keep a row each.
    grid = (
        EpochGrid(epoch_s)
        if epoch_s
        else infer_grid(onset_s, end_s)
        if len({row.duration_s for row in rows}) == 1
        else None
    )
    try:
        return _write.write_scores(
            scores, Path(path), format, grid=grid, length_s=float(end_s.max(initial=0))
        )
    except MissingOption as error:
        raise _as_argument(error) from None


def simulate(
    out: _Path, *, hours: float = 3.0, rate_hz: float = 5000.0, seed: int = 0, format: str | None = None
) -> Path:
    """Write a simulated mouse as 'edf' or 'rhd', and return the path of its true states."""
    return _writers.simulate(Mouse(hours, rate_hz, seed), Path(out), format)


def simulate_pulses(pulses: Sequence[Pulse], duration_s: float, rate_hz: float, *, seed: int = 0) -> Array:
    """A simulated mixture of pulses, scaled so that random arrivals give a variance of 1."""
    return _pulses.pulse_signal(pulses, duration_s, rate_hz, seed)


def expected_psi(pulses: Sequence[Pulse], rate_hz: float, *, max_delay_ms: float = 250.0) -> Array:
    """The Ψ that theory expects of `simulate_pulses`."""
    return _pulses.expected_psi(pulses, rate_hz, _delays(rate_hz, max_delay_ms))
