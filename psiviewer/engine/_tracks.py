"""Other time series beside the EEG: columns of a table, and actigraphy from time-lapse pictures."""

import hashlib
import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from psiviewer._datetimes import date_order_question, looks_like_time, offset_from, parse_times
from psiviewer._errors import MissingOption, PsiviewerError
from psiviewer._files import reading
from psiviewer._tables import cell_at, find_column, from_text, number, read_rows, without_grouping
from psiviewer._types import Array, Progress, unwatched
from psiviewer._words import count_text
from psiviewer.analysis._settings import Settings
from psiviewer.engine._cache import Cache
from psiviewer.recording._model import Recording
from psiviewer.scoring.formats._entries import ReadOptions

MAX_TRACKS_PER_FILE = 8
_PICTURES = (".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff")
_FRAMES_PER_CHUNK = 600
_STAMP = re.compile(
    r"(?<!\d)((?:19|20)?\d\d)\D?(\d\d)\D?(\d\d)\D{0,4}(\d\d)\D?(\d\d)\D?(\d\d)(?:\D?(\d{3}))?(?!\d)"
)
_TIME = re.compile(r"(?i)(t|times?|onset|elapsed|datetime|timestamp|seconds|minutes|hours|days)(?![a-z])")
_UNITS_S = {"ms": 0.001} | dict.fromkeys(("min", "mins", "minutes"), 60.0) | {"d": 86400.0, "days": 86400.0}
_UNITS_S |= dict.fromkeys(("h", "hr", "hrs", "hours"), 3600.0)
_BLANKS = ("", "nan", "na", "n/a")


@dataclass(frozen=True, eq=False)
class ExtraTrack:
    name: str
    unit: str
    path: Path
    times_s: Array  # sorted
    values: Array
    frames: list[str] = field(default_factory=list)  # for actigraphy, each sample's picture in `path`
    notices: tuple[str, ...] = ()

    def per_epoch(self, settings: Settings, epochs: int) -> Array:
        """The mean over each epoch; actigraphy takes the epoch's whole window. Slow series are interpolated."""
        known = np.isfinite(self.values)
        times_s, values = self.times_s[known], self.values[known]
        margin_s = settings.overlap_s if self.frames else 0.0
        onsets_s = np.arange(epochs) * settings.epoch_s
        first = np.searchsorted(times_s, onsets_s - margin_s)
        stop = np.searchsorted(times_s, onsets_s + settings.epoch_s + margin_s)
        sums = np.r_[0, np.cumsum(values, dtype=float)]
        means = (sums[stop] - sums[first]) / np.where(stop > first, stop - first, np.nan)
        if len(times_s) > 1:
            steps_s = np.diff(times_s)
            bridged = np.r_[False, steps_s <= 2.5 * np.median(steps_s), False][first] & (stop == first)
            means[bridged] = np.interp(onsets_s[bridged] + settings.epoch_s / 2, times_s, values)
        return np.asarray(means)

    def frame_at(self, start_s: float, stop_s: float) -> Path | None:
        """The picture nearest the middle of a stretch, if one was taken in it."""
        first, stop = np.searchsorted(self.times_s, [start_s, stop_s])
        return self.path / self.frames[(first + stop) // 2] if self.frames and stop > first else None


def _offset_s(
    name: str,
    starts: tuple[datetime, ...],
    first_s: float,
    length_s: float,
    recording: Recording,
    options: ReadOptions,
) -> float:
    if options.align == "start":
        return 0.0
    start = recording.start
    offsets = offset_from(start, starts, first_s, length_s + 1, recording.duration_s) if start else []
    if len(offsets) > 1:
        raise date_order_question(name, f"{starts[0]:%d/%m/%Y}")
    if not offsets:
        cause = f"{name} lies outside the recording" if start else "the recording has no start time"
        raise MissingOption("align", f"By the clock, {cause}", "--align start to line up their beginnings")
    return offsets[0]


def _headings(above: list[list[str]]) -> list[str]:
    """The row above the samples. If the one above that is as wide, the lower holds units."""
    if not above or len(above[-1]) < 2:
        return []
    if (
        len(above) < 2
        or len(above[-2]) != len(above[-1])
        or any(len(unit) > 8 for unit in above[-1])
        or _TIME.match(above[-1][0])
    ):
        return above[-1]
    return [
        f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in zip(*above[-2:], strict=True)
    ]


def _table_tracks(path: Path, recording: Recording, options: ReadOptions) -> list[ExtraTrack]:
    rows = read_rows(path)

    def is_sample(row: list[str]) -> bool:
        return len(row) > 1 and any(number(cell) is not None or looks_like_time(cell) for cell in row[:2])

    at = next((i for i, (_, row) in enumerate(rows) if is_sample(row)), None)
    if at is None:
        raise PsiviewerError(
            f"{path.name} is not a time series: it needs a column of times and one of values."
        )
    header, body = _headings([row for _, row in rows[:at]]), rows[at:]
    lines = [line for line, _ in body]

    def numbers(column: int) -> Array:
        cells = [cell_at(row, column) for _, row in body]
        if any("," in cell for cell in cells):
            # Only the first column's order counts as evidence of what '1,200' means, and values have no order.
            cells = without_grouping(
                [cells if column == time else [""] * len(cells), cells], lines, path.name
            )[1]
        values = [np.nan if cell.casefold() in _BLANKS else number(cell) for cell in cells]
        if None in values:
            bad = values.index(None)
            raise PsiviewerError(f"{path.name}, line {lines[bad]}: {cells[bad][:40]!r} is not a number.")
        return np.array(values)

    # A first column with no heading is a table's own row numbers.
    first = int(len(header) > 2 and not header[0])
    time = next((i for i, title in enumerate(header) if _TIME.match(title)), first)
    if looks_like_time(cell_at(body[-1][1], time)) or looks_like_time(cell_at(body[0][1], time)):
        dates = find_column(header, "date") if time else None
        stamps = [f"{cell_at(row, dates)} {cell_at(row, time)}".strip() for _, row in body]
        times = parse_times(stamps, lines, path.name, options.date_order)
        length_s = float(times.offsets_s.max())
        times_s = times.offsets_s + _offset_s(
            path.name, times.starts, times.first_s, length_s, recording, options
        )
    else:
        words = re.findall("[a-z]+", cell_at(header, time).lower())
        times_s = numbers(time) * next((_UNITS_S[word] for word in words if word in _UNITS_S), 1.0)
    if not ((times_s >= 0) & (times_s < recording.duration_s)).any():
        raise PsiviewerError(
            f"No time in {path.name} lies in the recording: give seconds from its start, or clock times."
        )
    order = np.argsort(times_s, kind="stable")[: np.isfinite(times_s).sum()]
    tracks = []
    for column in range(first, max(len(row) for _, row in body[:100])):
        if column != time and any(number(cell_at(row, column)) is not None for _, row in body[:100]):
            title = from_text(cell_at(header, column)) or path.stem
            unit = re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", title)
            name, unit_text = unit.groups() if unit else (title, "")
            tracks.append(ExtraTrack(name, unit_text, path, times_s[order], numbers(column)[order]))
    if not 0 < len(tracks) <= MAX_TRACKS_PER_FILE:
        raise PsiviewerError(
            f"{path.name} has {len(tracks)} columns of values: keep 1 to {MAX_TRACKS_PER_FILE}."
        )
    return tracks


def _time_in(name: str) -> datetime | None:
    if found := _STAMP.search(name):
        year, month, day, hour, minute, second, ms = (int(part or 0) for part in found.groups())
        with suppress(ValueError):
            return datetime(year + 2000 * (year < 100), month, day, hour, minute, second, 1000 * ms)
    found = re.search(r"(?<!\d)[12]\d{9}(?!\d)", name)  # seconds since 1970
    return datetime.fromtimestamp(int(found[0])) if found else None


def _grey(path: Path) -> Array | None:
    from PIL import Image

    try:
        with Image.open(path) as picture:
            if picture.mode in ("L", "I", "I;16", "F"):
                return np.asarray(picture, np.float32)
            return np.asarray(picture.convert("RGB")).mean(axis=2, dtype=np.float32)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None


def _movement(paths: list[Path], progress: Progress) -> Array:
    """The summed absolute change of each picture after the first; NaN beside one that cannot be used."""
    sums, before = np.full(len(paths), np.nan, np.float32), None
    for i, path in enumerate(paths):
        progress(i / len(paths))
        now = _grey(path)
        if now is not None and before is not None and now.shape == before.shape:
            sums[i] = np.abs(now - before).sum(dtype=float)
        before = now
    return sums[1:]


def _actigraphy(folder: Path, recording: Recording, options: ReadOptions, progress: Progress) -> ExtraTrack:
    with reading(folder), os.scandir(folder) as entries:
        pictures = {
            e.name: e.stat() for e in entries if e.name.lower().endswith(_PICTURES) and e.name[0] != "."
        }
    dated = sorted((time, name) for name in pictures if (time := _time_in(name)))
    if len(dated) < 2:
        raise PsiviewerError(
            f"{folder.name} needs pictures with the time in their names, such as cam_20260105_163000.jpg."
        )
    times_s = np.array([(time - dated[0][0]).total_seconds() for time, _ in dated])
    times_s += _offset_s(folder.name, (dated[0][0],), 0.0, times_s[-1], recording, options)
    first, stop = np.searchsorted(times_s, [-10, recording.duration_s + 10])
    names, times_s = [name for _, name in dated[first:stop]], times_s[first:stop]
    cache, values = Cache(), [np.full(min(1, len(names)), np.nan, np.float32)]
    for at in range(0, len(names) - 1, _FRAMES_PER_CHUNK):
        batch = names[at : at + _FRAMES_PER_CHUNK + 1]
        facts = (
            "actigraphy",
            1,
            [(name, pictures[name].st_size, pictures[name].st_mtime_ns) for name in batch],
        )
        key = hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]

        def share(fraction: float, at: int = at, count: int = len(batch)) -> None:
            progress((at + fraction * count) / len(names))

        if not (parts := cache.read(key, 0, ["movement"])):
            cache.write(key, 0, parts := {"movement": _movement([folder / name for name in batch], share)})
        values.append(parts["movement"])
    movement = np.concatenate(values)
    unusable = int(np.isnan(movement[1:]).sum())
    notices = (
        f"{count_text(unusable, 'step')} between the pictures in {folder.name} could not be measured.",
    )
    return ExtraTrack("Actigraphy", "", folder, times_s, movement, names, notices if unusable else ())


def read_tracks(
    path: Path, recording: Recording, options: ReadOptions, progress: Progress = unwatched
) -> list[ExtraTrack]:
    """A track per column of a table, or the actigraphy of a folder of pictures."""
    if path.is_dir():
        return [_actigraphy(path, recording, options, progress)]
    return _table_tracks(path, recording, options)
