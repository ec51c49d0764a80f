"""A table of the times at which a video's frames were taken."""

import re
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._types import Array
from psiviewer.recording._zones import local_time
from psiviewer.tables._cells import cell_at, number
from psiviewer.tables._reading import Choices
from psiviewer.tables._sheets import read_sheet
from psiviewer.tables._stamps import looks_like_time, parse_times

SUFFIXES = (".csv", ".tsv", ".txt")
_ENDINGS = ("", *(mark + word for mark in "_-." for word in ("timestamps", "times", "frames", "frametimes")))
_SINCE_1970_S = (6e8, 4e9)


class FrameTable(NamedTuple):
    times_s: Array  # from the first
    starts: tuple[datetime, ...]
    first_s: float  # after midnight, or else from the recording's start
    is_of_day: bool


def table_beside(video: Path) -> Path | None:
    names = (video.with_name(video.stem + ending + suffix) for ending in _ENDINGS for suffix in SUFFIXES)
    return next((path for path in names if path.is_file()), None)


def read_frame_table(path: Path, length_s: float, zone: str | None) -> FrameTable:
    """Plain numbers are in the unit that makes them last about as long as the video."""
    rows = read_sheet(path, Choices(path.name)).rows
    is_data = [
        any(number(cell) is not None or looks_like_time(cell) for cell in cells) for _, cells in rows[:20]
    ]
    if True not in is_data or len(rows) - (first := is_data.index(True)) < 2:
        raise PsiviewerError(f"{path.name} is not a table of frame times.")
    header, (lines, body) = rows[first - 1][1] if first else [], zip(*rows[first:], strict=True)
    for column, cell in enumerate(body[0]):
        if looks_like_time(cell):
            times = parse_times([cell_at(cells, column) for cells in body], lines, path.name, None)
            starts = times.starts
            if times.utc and starts:
                starts = (
                    local_time((starts[0] - datetime(1970, 1, 1)).total_seconds(), path.name, zone, [])
                    or starts[0],
                )
            return _checked(path, FrameTable(times.offsets_s, starts, times.first_s, not times.elapsed))
    headed = [column for column, title in enumerate(header) if re.search("(?i)time|stamp|sec", title)]
    for column in headed or range(len(body[0]))[::-1]:
        values = np.array([number(cell_at(cells, column)) for cells in body], float)
        if values[-1] > values[0] and (headed or len(body[0]) == 1 or (np.diff(values) != 1).any()):
            unit_s = min(
                (1, 1e-3, 1e-6, 1e-9),
                key=lambda unit: abs(np.log((values[-1] - values[0]) * unit / length_s)),
            )
            first_s = float(values[0] * unit_s)
            start = (
                local_time(first_s, path.name, zone, [])
                if _SINCE_1970_S[0] < first_s < _SINCE_1970_S[1]
                else None
            )
            return _checked(
                path, FrameTable((values - values[0]) * unit_s, (start,) if start else (), first_s, False)
            )
    raise PsiviewerError(f"{path.name} has no column of frame times.")


def _checked(path: Path, table: FrameTable) -> FrameTable:
    if not (np.diff(table.times_s) >= 0).all():
        raise PsiviewerError(f"The times in {path.name} are incomplete, or go back.")
    return table
