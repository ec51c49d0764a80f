"""The cohort table as text: a row for each animal in each recording. A study in the window is saved as one."""

import glob
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from psiviewer._errors import PsiviewerError
from psiviewer._words import listing
from psiviewer.recording._text import TEXT_SUFFIXES, first_rows
from psiviewer.tables._cells import cell_at, find_column, from_text
from psiviewer.tables._reading import Choices
from psiviewer.tables._sheets import read_sheet
from psiviewer.tables._writing import write_table

SAVED = "saved"  # under `scores`: whatever the window shows for that animal
FILE_SEPARATOR = " | "  # between the files of a split recording, where no pattern names just those
_HEADINGS = {
    "path": ("path",),
    "scores": ("scores", "scorefile", "scoresfile"),
    "eeg": ("eeg", "eegchannel"),
    "emg": ("emg", "emgchannel"),
    "animal": ("animal", "animalid"),
    "group": ("group",),
    "condition": ("condition",),
    "lights_on": ("lightson",),
    "start_time": ("starttime",),
    "use_from": ("usefrom",),
    "use_to": ("useto",),
    "column": ("column",),
}
_ALWAYS_WRITTEN = ("path", "scores", "animal", "group", "condition")
_LARGEST_WORKBOOK_BYTES = 2_000_000  # a larger one holds scores


@dataclass(frozen=True)
class Row:
    path: str = ""
    scores: str = ""
    eeg: str = ""
    emg: str = ""
    animal: str = ""
    group: str = ""
    condition: str = ""
    lights_on: str = ""
    start_time: str = ""  # by the clock, for a file that states none
    use_from: str = ""  # from the recording's start
    use_to: str = ""
    column: str = ""
    line: int = 0
    others: Mapping[str, str] = field(default_factory=dict)  # the user's own columns, which are kept


def _is_header(cells: Sequence[str]) -> bool:
    found = {name for name, spellings in _HEADINGS.items() if find_column(cells, *spellings) is not None}
    return "path" in found or {"scores", "animal", "group"} <= found


def is_cohort_table(path: Path) -> bool:
    with suppress(OSError, PsiviewerError):
        if path.suffix.lower() in TEXT_SUFFIXES:
            return any(map(_is_header, first_rows(path)[:20]))
        if path.suffix.lower() in (".xlsx", ".xls") and path.stat().st_size < _LARGEST_WORKBOOK_BYTES:
            return any(_is_header(cells) for _, cells in read_sheet(path, Choices(path.name)).rows[:20])
    return False


def _other_columns(
    header: Sequence[str], body: Sequence[Sequence[str]], known: Collection[int | None]
) -> dict[str, int]:
    """The user's own, by heading. Saving would lose one whose heading is missing or repeated, so it gets one."""
    others: dict[str, int] = {}
    for i in range(max(map(len, (header, *body)))):
        title = cell_at(header, i)
        if i in known or not (title or any(cell_at(cells, i) for cells in body)):
            continue
        if not title or title in others or title in _HEADINGS:
            title = f"{title or 'untitled'} (column {i + 1})"
        others[title] = i
    return others


def read_rows(table: Path, notify: Callable[[str], None]) -> list[Row]:
    sheet = read_sheet(table, choices := Choices(table.name))
    for notice in (*sheet.notices, *choices.notices):
        notify(notice.removesuffix(" --column chooses."))
    at = next((i for i, (_, cells) in enumerate(sheet.rows) if _is_header(cells)), None)
    if at is None or at == len(sheet.rows) - 1:
        raise PsiviewerError(f"{table.name} needs a column headed 'path', and a row per recording.")
    header = sheet.rows[at][1]
    columns = {name: find_column(header, *spellings) for name, spellings in _HEADINGS.items()}
    body = [(line, cells) for line, cells in sheet.rows[at + 1 :] if cells != header]
    if unused := _other_columns(header, [cells for _, cells in body], columns.values()):
        notify(f"Ignoring {listing(map(repr, unused))}: the columns are {listing(_HEADINGS)}.")
    return [
        Row(
            **{name: from_text(cell_at(cells, column)) for name, column in columns.items()},
            line=line,
            others={title: from_text(cell_at(cells, column)) for title, column in unused.items()},
        )
        for line, cells in body
    ]


def write_rows(table: Path, rows: Sequence[Row]) -> None:
    names = [name for name in _HEADINGS if name in _ALWAYS_WRITTEN or any(getattr(row, name) for row in rows)]
    columns = {name: [getattr(row, name) for row in rows] for name in names}
    for title in dict.fromkeys(title for row in rows for title in row.others):
        columns[title] = [row.others.get(title, "") for row in rows]
    write_table(table, columns, keep_previous=True)


def numbered(rows: Sequence[Row]) -> list[Row]:
    """With the lines that they have once they are written."""
    return [replace(row, line=line) for line, row in enumerate(rows, 2)]


def located(cell: str, folder: Path) -> Path:
    """Relative to the table's folder. One written on Windows may use backslashes."""
    path, other = folder / Path(cell).expanduser(), folder / cell.replace("\\", "/")
    return other if other.exists() and not path.exists() else path


def _matching(pattern: str, folder: Path) -> list[Path]:
    """Square brackets are first taken as part of a name, as in 'mice [2024]', and only then as a choice."""
    for each in (pattern.replace("[", "[[]"), pattern):
        if names := glob.glob(each, root_dir=folder):  # noqa: PTH207
            return [folder / name for name in sorted(names)]
    return []


def files_of(cell: str, folder: Path) -> tuple[Path, ...]:
    """A file or folder, several with bars between them, or a pattern such as mouse1_*.rhd."""
    files: list[Path] = []
    for part in cell.split(FILE_SEPARATOR) if cell else ():
        path = located(part, folder)
        is_pattern = "*" in part and not os.path.lexists(path)
        found = _matching(part.replace("\\", "/"), folder) if is_pattern else []
        files += found or [path]
    return tuple(files)


def relative(path: Path, folder: Path) -> str:
    """So that the study can be moved with its files. Another drive can only be named in full."""
    with suppress(ValueError):
        return Path(os.path.relpath(path, folder)).as_posix()
    return path.as_posix()


def moved(row: Row, old_folder: Path, folder: Path) -> Row:
    """For a table that is saved in another folder."""

    def anew(cell: str) -> str:
        return FILE_SEPARATOR.join(
            relative(located(part, old_folder), folder) for part in cell.split(FILE_SEPARATOR)
        )

    return replace(
        row,
        path=row.path and anew(row.path),
        scores=row.scores if row.scores.casefold() in ("", SAVED) else anew(row.scores),
    )
