"""Tags: intervals marked with a behaviour or a note. They may overlap."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._tables import cell_at, find_column, from_text, number, read_rows, write_table
from psiviewer._types import Array

BEHAVIOURS = ("Active exploration", "Quiet wake", "Feeding", "Housekeeping", "Grooming")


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
        spans = self.spans[self.codes == self.labels.index(label)]
        return np.searchsorted(spans[:, 0], times_s, "right") > np.searchsorted(
            np.sort(spans[:, 1]), times_s, "right"
        )


def write_tags(tags: Tags, path: Path) -> None:
    columns = {field: [tag[i] for tag in tags.items] for i, field in enumerate(Tag._fields)}
    write_table(path, columns, keep_previous=True)


def read_tags(path: Path) -> list[Tag]:
    rows = read_rows(path)
    starts = ("onsets", "onset", "starts", "start", "times", "time")
    at = next(
        (i for i, (_, row) in enumerate(rows) if len(row) > 1 and find_column(row, *starts) is not None), None
    )
    header = rows[at or 0][1]
    onset = find_column(header, *starts)
    duration, end = (
        find_column(header, "durations", "duration"),
        find_column(header, "ends", "end", "stops", "stop"),
    )
    label = find_column(header, "label", "tag", "behaviour", "behavior", "trialtype", "description", "event")
    note = find_column(header, "note", "notes", "comment", "text")
    if at is None or (label is None and note is None):
        raise PsiviewerError(
            f"{path.name} is not a table of tags: it needs the columns onset_s, duration_s and label."
        )
    tags = []
    for line, row in rows[at + 1 :]:
        onset_s = number(cell_at(row, onset))
        length = number(cell_at(row, end if duration is None else duration).replace("n/a", "") or "0")
        if onset_s is not None and length and duration is None:
            length -= onset_s
        if onset_s is None or length is None or length < 0 or abs(onset_s) + length > 1e9:
            raise PsiviewerError(f"{path.name}, line {line}: a tag needs its onset and duration in seconds.")
        tags.append(
            Tag(
                onset_s,
                round(length, 6),
                from_text(cell_at(row, label)) or "Note",
                from_text(cell_at(row, note)),
            )
        )
    return tags
