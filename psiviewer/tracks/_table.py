"""Tracks from the columns of a table."""

import re
from pathlib import Path

import numpy as np

from psiviewer._datetimes import looks_like_time, parse_times
from psiviewer._errors import PsiviewerError
from psiviewer._tables import cell_at, find_column, from_text, number, read_rows, without_grouping
from psiviewer._types import Array
from psiviewer.recording._model import Recording
from psiviewer.scoring.formats._entries import ReadOptions
from psiviewer.tracks._track import ExtraTrack, clock_offset_s

MAX_TRACKS_PER_FILE = 8
_TIME = re.compile(r"(?i)(t|times?|onset|elapsed|datetime|timestamp|seconds|minutes|hours|days)(?![a-z])")
_UNITS_S = {"ms": 0.001} | dict.fromkeys(("min", "mins", "minutes"), 60.0) | {"d": 86400.0, "days": 86400.0}
_UNITS_S |= dict.fromkeys(("h", "hr", "hrs", "hours"), 3600.0)
_BLANKS = ("", "nan", "na", "n/a")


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


def table_tracks(path: Path, recording: Recording, options: ReadOptions) -> list[ExtraTrack]:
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
        times_s = times.offsets_s + clock_offset_s(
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
