"""Tags: intervals marked with a behaviour or a note. They may overlap."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._tables import (
    cell_at,
    find_column,
    from_text,
    is_comment,
    number,
    read_rows,
    refuse_unread_times,
    timed_column,
    without_grouping,
    write_table,
)
from psiviewer._types import Array

BEHAVIOURS = ("Active exploration", "Quiet wake", "Feeding", "Housekeeping", "Grooming")
_STARTS = ("onset", "start", "starttime", "begin", "time")
_LABELS = ("label", "tag", "behaviour", "behavior", "trialtype", "description", "event", "annotation")
_NOTES = ("note", "notes", "comment", "comments", "text")


class Tag(NamedTuple):
    onset_s: float
    duration_s: float
    label: str
    note: str = ""

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


class Tags:
    """Immutable, and sorted by time."""

    def __init__(self, tags: Iterable[Tag] = ()) -> None:
        self.items: Sequence[Tag] = sorted(tags)

    def __len__(self) -> int:
        return len(self.items)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tags) and self.items == other.items

    def lacking(self, tags: Iterable[Tag]) -> tuple[Tag, ...]:
        """Those of `tags` that are not here yet, each once and in order."""
        return tuple(sorted(set(tags) - set(self.items)))

    def changed(self, removed: Sequence[Tag], added: Sequence[Tag]) -> "Tags":
        if not removed and not added:
            return self
        items = list(self.items)
        for tag in removed:
            if (at := bisect_left(items, tag)) < len(items) and items[at] == tag:
                del items[at]
        for tag in added:
            insort(items, tag)
        return Tags(items)

    @cached_property
    def spans(self) -> Array:
        return np.array([(tag.onset_s, tag.end_s) for tag in self.items]).reshape(-1, 2)

    @cached_property
    def labels(self) -> list[str]:
        return sorted({tag.label for tag in self.items})

    @cached_property
    def codes(self) -> Array:
        """Each tag's index in `labels`."""
        index = {label: i for i, label in enumerate(self.labels)}
        return np.array([index[tag.label] for tag in self.items], np.int64)

    def touching(self, start_s: float, stop_s: float) -> Array:
        return np.flatnonzero((self.spans[:, 0] <= stop_s) & (self.spans[:, 1] >= start_s))

    def covers(self, label: str, times_s: Array) -> Array:
        spans = self.spans[self.codes == (self.labels.index(label) if label in self.labels else -1)]
        return np.searchsorted(spans[:, 0], times_s, "right") > np.searchsorted(
            np.sort(spans[:, 1]), times_s, "right"
        )


def write_tags(tags: Tags, path: Path) -> None:
    columns = {field: [tag[i] for tag in tags.items] for i, field in enumerate(Tag._fields)}
    write_table(path, columns, keep_previous=True)


def _is_header(row: list[str]) -> bool:
    return timed_column(row, *_STARTS)[0] is not None and find_column(row, *_LABELS, *_NOTES) is not None


def read_tags(path: Path) -> list[Tag]:
    rows = read_rows(path)
    at = next((i for i, (_, row) in enumerate(rows[:200]) if _is_header(row)), None)
    if at is None:
        raise PsiviewerError(
            f"{path.name} is not a table of tags: it needs the columns onset_s, duration_s and label."
        )
    header = rows[at][1]
    onset, onset_unit = timed_column(header, *_STARTS)
    label, note = find_column(header, *_LABELS), find_column(header, *_NOTES)
    second, unit = timed_column(header, "duration", "length")
    if is_end := second is None:
        second, unit = timed_column(header, "end", "endtime", "stop", "stoptime", "offset")
    if second is None:
        refuse_unread_times(header, "duration|length|end|stop", path.name)
    body = [
        (line, row) for line, row in rows[at + 1 :] if row != header and not (onset == 0 and is_comment(row))
    ]
    columns = [[cell_at(row, column) for _, row in body] for column in (onset, second)]
    times = without_grouping(columns, [line for line, _ in body], path.name)
    tags = []
    for (line, row), first, last in zip(body, *times, strict=True):
        onset_s, length = _seconds(first, onset_unit), _seconds(last, unit)
        if last.casefold() in ("", "n/a", "na", "nan"):
            length = 0.0
        elif is_end:
            length -= onset_s
        if not (length >= 0 and abs(onset_s) + length <= 1e9):
            raise PsiviewerError(f"{path.name}, line {line}: a tag needs its onset and duration in seconds.")
        texts = from_text(cell_at(row, label)) or "Note", from_text(cell_at(row, note))
        tags.append(Tag(round(onset_s, 6), round(length, 6), *texts))
    return tags


def _seconds(cell: str, unit_s: float) -> float:
    return np.nan if (value := number(cell)) is None else value * unit_s
