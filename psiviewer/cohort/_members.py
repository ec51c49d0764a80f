"""The cohort's table: a row for each animal in each recording."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from psiviewer._clock import parse_time_of_day
from psiviewer._errors import PsiviewerError
from psiviewer._words import file_word, listing
from psiviewer.keeping._saved import known_grouping
from psiviewer.opening._request import Request
from psiviewer.recording._animals import Animal, Grouping
from psiviewer.recording._model import Recording
from psiviewer.recording._open import open_recording
from psiviewer.tables._cells import cell_at, find_column, from_text
from psiviewer.tables._reading import Choices
from psiviewer.tables._sheets import read_sheet

_COLUMNS = (
    ("path",),
    ("scores", "scorefile", "scoresfile"),
    ("eeg", "eegchannel"),
    ("emg", "emgchannel"),
    ("animal", "animalid"),
    ("group",),
    ("lightson",),
    ("column",),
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
    label: str = ""  # the row's own word for the animal
    notices: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return f"{self.name} (line {self.line})"


def _located(cell: str, table: Path) -> Path:
    """Relative to the table. One written on Windows may use backslashes."""
    path = table.absolute().parent / Path(cell).expanduser()
    other = table.absolute().parent / cell.replace("\\", "/")
    return other if other.exists() and not path.exists() else path


def _unique(stem: str, taken: set[str]) -> str:
    stem = file_word(stem, 80).strip("_") or "recording"
    name, count = stem + "_" * bool(_DEVICES.fullmatch(stem)), 1
    while name.casefold() in taken:
        name = f"{stem}-{(count := count + 1)}"
    taken.add(name.casefold())
    return name


def read_cohort(table: Path, shared: Request, notify: Callable[[str], None]) -> list[Member]:
    """`shared` holds the options that a row does not set."""
    sheet = read_sheet(table, choices := Choices(table.name))
    rows = sheet.rows
    for notice in (*sheet.notices, *choices.notices):
        notify(notice.removesuffix(" --column chooses."))
    at = next((i for i, (_, row) in enumerate(rows) if find_column(row, "path") is not None), None)
    if at is None or at == len(rows) - 1:
        raise PsiviewerError(f"{table.name} needs a column headed 'path', and a row per recording.")
    columns = [find_column(rows[at][1], *names) for names in _COLUMNS]
    if unused := [repr(title) for i, title in enumerate(rows[at][1]) if title and i not in columns]:
        notify(
            f"Ignoring {listing(unused)}: the columns are path, scores, eeg, emg, animal, group, lights_on and column."
        )
    members = []
    for line, row in rows[at + 1 :]:
        if row == rows[at][1]:
            continue
        path, scores, eeg, emg, label, group, lights_on, wanted = (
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
            reading=replace(shared.reading, column=wanted or shared.reading.column, animal=label or None),
            animal=None if eeg else shared.animal,
        )
        stem = Path(path.replace("\\", "/")).stem
        members.append(Member(request, stem, label, group or "All", line, problem, label))
    animals = _shared_animals(members)
    members = _named(_without_repeats(members, animals), animals)
    return _with_notices(members, animals, notify)


def request_for(member: Member, grouping: Grouping) -> Request:
    """Among several animals, the row's `animal` picks one. It is only a label beside an `eeg`, or with one animal."""
    if not member.label or member.request.eeg or not grouping.several:
        return member.request
    # EEG1, EMG1, EEG2 and EMG2 may be one animal's, whose row has always had a label of its own.
    is_weak = grouping.doubt or (grouping.guessed and grouping.names == "1 and 2")
    if (member.request.animal or is_weak) and not grouping.find(member.label):
        return member.request
    return replace(member.request, animal=member.label)


def _file_of(member: Member) -> Path:
    return member.request.paths[0].resolve()


def _shared_animals(members: list[Member]) -> dict[int, Animal]:
    """By line, the animals of rows that share a recording. Any trouble is left for the row's own turn."""
    counts, animals = Counter(map(_file_of, members)), {}
    opened: dict[Path, tuple[Recording, Grouping]] = {}
    for member in members:
        if member.problem or counts[path := _file_of(member)] == 1:
            continue
        with suppress(PsiviewerError):
            if path not in opened:
                recording = open_recording(member.request.paths, member.request.opening)
                opened[path] = recording, known_grouping(recording)
            recording, grouping = opened[path]
            request = request_for(member, grouping)
            animals[member.line] = grouping.choose(recording, request.animal, request.eeg)
    return animals


def _without_repeats(members: list[Member], animals: dict[int, Animal]) -> list[Member]:
    seen: dict[tuple[Path, str], int] = {}
    checked = []
    for member in members:
        first = member.line
        if animal := animals.get(member.line):
            first = seen.setdefault((_file_of(member), animal.eeg), member.line)
        problem = f"The same recording and EEG are on line {first}, and would count twice."
        checked.append(member if first == member.line else replace(member, problem=problem))
    return checked


def _named(members: list[Member], animals: dict[int, Animal]) -> list[Member]:
    """With their folders' names. 'WT' and 'wt' become one group, and likewise for animals."""
    taken, named = set[str](), []
    spellings: dict[tuple[int, str], str] = {}
    for member in members:
        animal = animals.get(member.line)
        is_picked = animal and not animal.alone and member.label and not member.request.eeg
        name = _unique(f"{member.name}-{animal.name}" if animal and is_picked else member.name, taken)
        label, group = (
            spellings.setdefault((i, text.casefold()), text)
            for i, text in enumerate((member.label or name, member.group))
        )
        named.append(replace(member, name=name, animal=label, group=group))
    return named


def _with_notices(
    members: list[Member], animals: dict[int, Animal], notify: Callable[[str], None]
) -> list[Member]:
    """About what only the rows together can show."""
    by_scores, by_cage, ungrouped = defaultdict(list), defaultdict(list), defaultdict(list)
    for member in members:
        if member.request.scores and not member.problem:
            by_scores[member.request.scores.resolve(), member.request.reading.column].append(member)
        animal = animals.get(member.line)
        if animal and animal.alone and member.request.saved_scores and not member.request.scores:
            ungrouped[_file_of(member)].append(member)
        if animal and not animal.alone and member.label and not member.request.eeg:
            by_cage[member.animal].append(member)

    def whose(member: Member) -> tuple[Path, str]:
        """Where the channels are not grouped, the rows' own labels tell the animals apart."""
        animal = animals.get(member.line)
        return _file_of(member), animal.name if animal and not animal.alone else member.animal

    def lines(some: list[Member]) -> str:
        return listing(str(member.line) for member in some)

    said = defaultdict(list)

    def warn(sharing: list[Member], what: str, remedy: str) -> None:
        if len({whose(member) for member in sharing}) > 1:
            notice = (
                f"{what} used for different animals or recordings, on lines {lines(sharing)}, "
                f"so their statistics may be the same. {remedy}"
            )
            notify(notice)
            for member in sharing:
                said[member.line].append(notice)

    for (path, _), sharing in by_scores.items():
        warn(
            sharing,
            f"The same score file, {path.name}, is",
            "Give each its own, a column of it, or use --saved-scores.",
        )
    for path, sharing in ungrouped.items():
        warn(
            sharing,
            f"The saved scores of {path.name} are",
            "Group its channels in the window, and score each animal.",
        )
    if pooled := [name for name, same in by_cage.items() if len(set(map(_file_of, same))) > 1]:
        notify(
            f"Rows of different recordings name the same animal, {listing(pooled)}, and are pooled as one. If those "
            "are different animals, rename them in the window, or choose by the column eeg and name them under animal."
        )
    return [replace(member, notices=tuple(said[member.line])) for member in members]
