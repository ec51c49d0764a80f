"""The cohort's table: a row per recording."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from psiviewer._clock import parse_time_of_day
from psiviewer._errors import PsiviewerError
from psiviewer._tables import cell_at, find_column, from_text, read_rows
from psiviewer._words import listing
from psiviewer.opening._request import Request

_COLUMNS = (
    ("path",),
    ("scores", "scorefile", "scoresfile"),
    ("eeg", "eegchannel"),
    ("emg", "emgchannel"),
    ("animal", "animalid"),
    ("group",),
    ("lightson",),
)
_DEVICES = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")  # names that Windows refuses


@dataclass(frozen=True)
class Member:
    request: Request
    name: str  # of its folder; unique whatever the case
    animal: str
    group: str
    line: int
    problem: str = ""  # with its row, which fails it alone

    @property
    def title(self) -> str:
        return f"{self.name} (line {self.line})"


def _located(cell: str, table: Path) -> Path:
    """Relative to the table. One written on Windows may use backslashes."""
    path = table.absolute().parent / Path(cell).expanduser()
    other = table.absolute().parent / cell.replace("\\", "/")
    return other if other.exists() and not path.exists() else path


def _unique(stem: str, taken: set[str]) -> str:
    stem = re.sub(r"[^\w-]+", "_", stem)[:80].strip("_") or "recording"
    name, count = stem + "_" * bool(_DEVICES.fullmatch(stem)), 1
    while name.casefold() in taken:
        name = f"{stem}-{(count := count + 1)}"
    taken.add(name.casefold())
    return name


def read_cohort(table: Path, shared: Request, notify: Callable[[str], None]) -> list[Member]:
    """`shared` holds the options that a row does not set."""
    rows = read_rows(table)
    at = next((i for i, (_, row) in enumerate(rows) if find_column(row, "path") is not None), None)
    if at is None or at == len(rows) - 1:
        raise PsiviewerError(f"{table.name} needs a column headed 'path', and a row per recording.")
    columns = [find_column(rows[at][1], *names) for names in _COLUMNS]
    if unused := [repr(title) for i, title in enumerate(rows[at][1]) if title and i not in columns]:
        notify(
            f"Ignoring {listing(unused)}: the columns are path, scores, eeg, emg, animal, group and lights_on."
        )
    members, taken, seen = [], set[str](), dict[tuple[Path, str], int]()
    spellings: dict[tuple[int, str], str] = {}
    for line, row in rows[at + 1 :]:
        if row == rows[at][1]:
            continue
        path, scores, eeg, emg, animal, group, lights_on = (
            from_text(cell_at(row, column)) for column in columns
        )
        problem, lights_on_s = "" if path else "The row has no path.", shared.lights_on_s
        try:
            lights_on_s = parse_time_of_day(lights_on) if lights_on else lights_on_s
        except PsiviewerError as error:
            problem = str(error)
        request = replace(
            shared,
            paths=(_located(path, table),),
            scores=_located(scores, table) if scores else None,
            eeg=eeg or shared.eeg,
            emg=emg or shared.emg,
            lights_on_s=lights_on_s,
        )
        if (first := seen.setdefault((request.paths[0].resolve(), eeg), line)) != line and path:
            problem = f"The same recording and EEG are on line {first}, and would count twice."
        name = _unique(Path(path.replace("\\", "/")).stem, taken)
        # 'WT' and 'wt' are one group, and likewise for animals.
        animal, group = (
            spellings.setdefault((i, text.casefold()), text)
            for i, text in enumerate((animal or name, group or "All"))
        )
        members.append(Member(request, name, animal, group, line, problem))
    return members
